"""Each patient's benefit, and rules net of a worthwhile one:  python -m benchmarks.benefit

An interrupted run resumes.
"""

from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
from scipy.special import expit

from benchmarks import peers
from benchmarks.common import MONITOR, RUNS, print_table, sized
from rwl_core.advice.benefit import expect
from rwl_core.arrays import Floats
from rwl_core.evidence.evaluation import evaluate
from rwl_core.evidence.variation import varies_p
from rwl_core.methods.fitting import learn
from rwl_core.rules.settings import Settings
from rwl_core.simulation.journal import Row, run_journal
from rwl_core.simulation.scenario import Harm, Noise, Rng, Scenario, Surface
from rwl_core.simulation.wider import WIDER_SCENARIOS

SEED = 1515


def _normal(n: int, p: int, rng: Rng) -> Floats:
    return rng.standard_normal((n, p))


def _risk(x: Floats) -> Floats:
    return x[:, :5] @ [0.7, -0.5, 0.5, 0.3, 0.2]


class _Chance(Harm):
    """η is the chance of escaping the event."""

    def draw(self, linear: Floats, rng: Rng) -> dict[str, Floats]:
        return {"outcome": (rng.random(len(linear)) > linear).astype(float)}

    def mean(self, linear: Floats) -> Floats:
        return 100 * (1 - linear)


def _constant(name: str, half: float, noise: Noise, common: Surface = _risk) -> Scenario:
    return Scenario(name, name, common, lambda x: np.full(len(x), half), noise, _normal)


ODDS = _constant("odds ratio of 0.6", -np.log(0.6) / 2, Harm(), lambda x: 2 + _risk(x))
SAME = {
    scenario.name: scenario
    for scenario in (
        _constant("continuous", 0.15, Noise()),
        _constant("binary", 0.04, _Chance(), lambda x: 0.4 + 0.54 * expit(1.5 * _risk(x))),
    )
}
WIDER = {scenario.name: scenario for scenario in WIDER_SCENARIOS}


@dataclass(frozen=True)
class Case:
    scenario: str
    replication: int

    @property
    def rng(self) -> Rng:
        return np.random.default_rng([SEED, self.replication])


def net_gain(case: Case) -> Row:
    """The threshold is the average benefit."""
    population = ODDS.population(10)
    benefit = population.means[:, 0] - population.means[:, 1]
    rule = learn(ODDS.trial(4000, 10, case.rng), Settings(worthwhile={1: benefit.mean()})).rule
    treated = rule.arm_scores(rule.encoding.parse(population.patients)).argmax(axis=1)
    net = benefit - benefit.mean()
    return {"won": treated @ net / np.maximum(net, 0).sum()}


def same_benefit(case: Case) -> Row:
    """The threshold equals everyone's benefit, so no rule can gain."""
    scenario = SAME[case.scenario]
    threshold = float(np.ptp(scenario.population(8).means[0]))
    settings = Settings(seed=case.replication, worthwhile={1: threshold})
    evidence = evaluate(scenario.trial(sized(800, 100), 8, case.rng), settings, workers=1)
    varies = varies_p(evidence.held_out, case.replication) < 0.05
    return {"benefit varies": varies, "rule is better": evidence.rule_is_better}


def each_patient(case: Case) -> Row:
    """Errors are root mean squares, over the spread of the true benefit."""
    scenario = WIDER[case.scenario]
    trial, population = scenario.trial(400, 15, case.rng), scenario.population(15, 2048)
    truth = trial.endpoint.sign * np.diff(population.means)[:, 0]
    rule = learn(trial, Settings(), workers=1).rule
    raw = rule.encoding.parse(population.patients)
    estimate, low, high = expect(rule, raw).benefit(1, 0).T
    forest = np.full(len(truth), np.nan)
    if find_spec("econml"):
        forest = peers.econml(trial, population.patients, case.replication).effects
    return {
        "error": np.sqrt(np.mean((estimate - truth) ** 2)) / truth.std(),
        "EconML's error": np.sqrt(np.mean((forest - truth) ** 2)) / truth.std(),
        "covered": np.mean((low <= truth) & (truth <= high)),
        "sign agrees": np.mean((estimate > 0) == rule.arm_scores(raw).argmax(axis=1)),
    }


def main() -> None:
    for measure, names, count in (
        (net_gain, [ODDS.name], 40),
        (same_benefit, list(SAME), 200),
        (each_patient, list(WIDER), 10),
    ):
        cases = [Case(name, k) for k in range(count) for name in names]
        results = run_journal(cases, measure, RUNS / f"{measure.__name__}.csv", MONITOR, None)
        columns = results.columns[results.columns.get_loc("replication") + 1 :]
        means = results.groupby("scenario", sort=False)[columns].mean()
        means.loc["mean"] = means.mean()
        print_table(means.map("{:.3f}".format).reset_index().assign(trials=count))


if __name__ == "__main__":
    main()
