"""Coverage of `validate`, and the power of planned trials:  python -m benchmarks.confirmation

A rule is learned once for each outcome type, and then judged in fresh trials. Every other one is
from a shifted population. An interrupted run resumes.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from benchmarks.common import MONITOR, RUNS, print_table
from rwl_core.arrays import Floats
from rwl_core.evidence.matching import Match
from rwl_core.evidence.nested import hold_out
from rwl_core.evidence.planning import Assumptions, plan
from rwl_core.evidence.validation import validate
from rwl_core.methods.fitting import learn
from rwl_core.monitor import SILENT
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.simulation.journal import Row, run_journal
from rwl_core.simulation.scenario import Events, Harm, Lifetimes, Noise, Population, Rng, Scenario
from rwl_core.trial.trial import Trial

SEED, PLANNING_SEED, P = 1717, 3717, 4


class _Grades(Noise):
    """Four levels. The value is the chance of beating a patient of a 1 : 1 trial."""

    def draw(self, linear: Floats, rng: Rng) -> dict[str, Floats]:
        return {"outcome": 1.0 * np.digitize(linear + rng.logistic(size=len(linear)), (-1, 0, 1))}

    def mean(self, linear: Floats) -> Floats:
        below = 1 / (1 + np.exp(linear[..., None] - np.array([-np.inf, -1, 0, 1, np.inf])))
        shares = np.diff(below).mean(axis=(0, 1))
        return 100 * np.diff(below) @ (np.cumsum(shares) - shares / 2)

    def roles(self) -> dict[str, object]:
        return {"outcome_type": "ordinal", "better": "higher"}


NOISES = {
    "continuous": Noise(),
    "binary": Harm(),
    "count": Events(),
    "survival": Lifetimes(),
    "ordinal": _Grades(),
}


def _shifted(n: int, p: int, rng: Rng) -> Floats:
    return 2 * rng.beta(2, 1.2, (n, p)) - 1


@cache
def _scenario(kind: str, shifted: bool = False, null: bool = False) -> tuple[Scenario, Population]:
    scenario = Scenario(
        kind,
        kind,
        lambda x: 0.7 * x[:, 2],
        lambda x: (0.5 * x[:, 0] + 0.06) * (not null),
        NOISES[kind],
    )
    scenario = replace(scenario, covariates=_shifted) if shifted else scenario
    return scenario, scenario.population(P, 2**15)


@cache
def _learned(kind: str, seed: int) -> tuple[Rule, Trial]:
    trial = _scenario(kind)[0].trial(1500, P, np.random.default_rng(seed))
    return learn(trial, Settings(), workers=1).rule, trial


@cache
def _gain(kind: str, seed: int, shifted: bool) -> float:
    """The rule's true gain over arm 1, which is the better one."""
    rule, population = _learned(kind, seed)[0], _scenario(kind, shifted)[1]
    return rule.endpoint.sign * (population.assess(rule).value - population.means[:, 1].mean())


@cache
def _planned(kind: str) -> int:
    rule, trial = _learned(kind, PLANNING_SEED)
    given = Assumptions(_gain(kind, PLANNING_SEED, False), usual=1)
    return plan(rule, hold_out(trial, 0, None, 1, SILENT, 1), given).patients["arms"]


@dataclass(frozen=True)
class Case:
    kind: str
    question: str
    replication: int


def measure(case: Case) -> Row:
    planned, null = case.question == "power when planned for 80%", case.question == "false claims"
    shifted = case.replication % 2 == 1 and not planned
    seed = PLANNING_SEED if planned else SEED
    rng = np.random.default_rng([seed, case.replication, null, planned])
    trial = _scenario(case.kind, shifted, null)[0].trial(
        _planned(case.kind) if planned else 300, P, rng
    )
    found = validate(_learned(case.kind, seed)[0], trial, Match(), "", case.replication, workers=1)
    covered = found.gain[1].low <= _gain(case.kind, seed, shifted) <= found.gain[1].high
    return {"share": found.confirmed if planned or null else covered}


def main() -> None:
    counts = {"gain covered": 500, "false claims": 200, "power when planned for 80%": 300}
    cases = [
        Case(kind, question, k)
        for k in range(500)
        for question, count in counts.items()
        for kind in NOISES
        if k < count
    ]
    results = run_journal(cases, measure, RUNS / "confirmation.csv", MONITOR, None)
    table = results.pivot_table("share", "kind", "question", sort=False).map("{:.1%}".format)
    print_table(table.assign(planned=list(map(_planned, table.index))).reset_index())


if __name__ == "__main__":
    from benchmarks import confirmation  # workers find a cached function by its module's name

    confirmation.main()
