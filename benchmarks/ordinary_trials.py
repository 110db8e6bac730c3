"""Each patient's benefit in ordinary trials:  python -m benchmarks.ordinary_trials

Every trial has a known truth, and a subgroup in which a wrong answer would matter most. `auto` is
set beside `l1-pls`, and beside a linear regression that keeps the interactions which pass
Bonferroni's correction. An interrupted run resumes.
"""

import argparse
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr, ndtri

from benchmarks.common import MONITOR, RUNS, print_table
from rwl_core.advice.benefit import expect
from rwl_core.arrays import Floats, Mask
from rwl_core.columns.roles import Roles
from rwl_core.methods.fitting import learn
from rwl_core.rules.settings import Settings
from rwl_core.simulation.journal import Row, run_journal
from rwl_core.simulation.scenario import Rng
from rwl_core.trial.build import build_trial
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.trial import Trial

# Kept for the reported figures: develop with `--seed`.
SEED = 3131
METHODS = ("auto", "l1-pls", "regression")
NEW_PATIENTS = 2000

#: A function of the patients' standard normal traits z, from which their covariates are made.
OfTraits = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Outcome:
    """The true `mean` and a random `draw`, given the traits and 1 for the treated."""

    mean: Callable[[Floats, Floats], Floats]
    draw: Callable[[Floats, Floats, Rng], dict[str, Floats]]
    roles: dict[str, object] = field(default_factory=dict)


def risk(z: Floats) -> Floats:
    """Prognosis, with a mean of 0 and a spread near 1."""
    return 0.65 * z[:, 0] + 0.45 * z[:, 1] + 0.35 * z[:, 2] + 0.6 * ((z[:, 8] > 0) - 0.5)


def measurement(
    benefit: Callable[[Floats], Floats | float],
    spread: Callable[[Floats, Floats], Floats | float] = lambda z, treated: 1.0,
    freedom: float = 1e6,
) -> Outcome:
    def mean(z: Floats, treated: Floats) -> Floats:
        return -0.7 * risk(z) + treated * benefit(z)

    def draw(z: Floats, treated: Floats, rng: Rng) -> dict[str, Floats]:
        return {"y": mean(z, treated) + spread(z, treated) * rng.standard_t(freedom, len(z))}

    return Outcome(mean, draw)


def event(chance: Callable[[Floats, Floats], Floats]) -> Outcome:
    return Outcome(
        lambda z, treated: 100 * chance(z, treated),
        lambda z, treated, rng: {"y": 1.0 * (rng.random(len(z)) < chance(z, treated))},
        {"outcome_type": "binary", "better": "lower"},
    )


def days_at_home() -> Outcome:
    """Of 90 days, with 0 for those who die. Treatment adds a day's stay, and saves 3 in 100."""

    def stay(z: Floats, treated: Floats) -> Floats:
        return 12 * np.exp(0.15 * risk(z)) + treated

    def draw(z: Floats, treated: Floats, rng: Rng) -> dict[str, Floats]:
        alive = rng.random(len(z)) > 0.05 - 0.03 * treated
        return {"y": alive * (90 - rng.gamma(16, stay(z, treated) / 16))}

    return Outcome(lambda z, treated: (0.95 + 0.03 * treated) * (90 - stay(z, treated)), draw)


def costs() -> Outcome:
    """Treatment costs 600, and in half of the patients it prevents most bills of about 30,000."""

    def large(z: Floats, treated: Floats) -> Floats:
        return 0.07 - 0.05 * treated * (z[:, 3] > 0)

    def draw(z: Floats, treated: Floats, rng: Rng) -> dict[str, Floats]:
        bill = (rng.random(len(z)) < large(z, treated)) * rng.gamma(10, 3000, len(z))
        return {"y": rng.gamma(4, 500, len(z)) + 600 * treated + bill}

    return Outcome(
        lambda z, treated: 2000 + 600 * treated + 30_000 * large(z, treated),
        draw,
        {"better": "lower"},
    )


def ceiling() -> Outcome:
    """A score that two patients in five have at its top, so that the well have less to gain."""

    def centre(z: Floats, treated: Floats) -> Floats:
        return -0.6 - risk(z) + 0.5 * treated

    def mean(z: Floats, treated: Floats) -> Floats:
        at = centre(z, treated)
        return at * ndtr(-at) - np.exp(-(at**2) / 2) / np.sqrt(2 * np.pi)

    def draw(z: Floats, treated: Floats, rng: Rng) -> dict[str, Floats]:
        return {"y": np.minimum(centre(z, treated) + rng.standard_normal(len(z)), 0)}

    return Outcome(mean, draw)


def amounts(log_ratio: OfTraits, zeros: float, spread: float) -> Outcome:
    """Log-normal amounts, of which a share are 0 instead."""

    def mean(z: Floats, treated: Floats) -> Floats:
        return np.exp(0.4 * risk(z) + treated * log_ratio(z))

    def draw(z: Floats, treated: Floats, rng: Rng) -> dict[str, Floats]:
        factor = rng.lognormal(-(spread**2) / 2, spread, len(z)) * (rng.random(len(z)) > zeros)
        return {"y": mean(z, treated) * factor / (1 - zeros)}

    return Outcome(mean, draw, {"better": "lower"})


def counts(log_ratio: OfTraits) -> Outcome:
    """Negative binomial counts, with a variance of μ + 1.5μ²."""

    def mean(z: Floats, treated: Floats) -> Floats:
        return 2 * np.exp(0.4 * risk(z) + treated * log_ratio(z))

    def draw(z: Floats, treated: Floats, rng: Rng) -> dict[str, Floats]:
        return {"y": 1.0 * rng.poisson(mean(z, treated) * rng.gamma(1 / 1.5, 1.5, len(z)))}

    return Outcome(mean, draw, {"outcome_type": "count", "better": "lower"})


def cure() -> Outcome:
    """Treatment moves the odds of a cure. The others have a hazard of 1, and the horizon is 3."""

    def cured(z: Floats, treated: Floats) -> Floats:
        return expit(-0.5 - 0.7 * risk(z) + treated * (0.3 + 0.5 * z[:, 3]))

    def draw(z: Floats, treated: Floats, rng: Rng) -> dict[str, Floats]:
        time = np.where(rng.random(len(z)) < cured(z, treated), np.inf, rng.exponential(1, len(z)))
        censored = rng.uniform(1, 7, len(z))
        return {"y": np.minimum(time, censored), "event": 1.0 * (time <= censored)}

    return Outcome(
        lambda z, treated: 3 * cured(z, treated) - np.expm1(-3) * (1 - cured(z, treated)),
        draw,
        {"outcome_type": "survival", "event": "event", "event_value": 1, "horizon": 3.0},
    )


def level(trait: Floats, count: int) -> Floats:
    """One of so many equally common levels."""
    return np.minimum(count * ndtr(trait), count - 1).astype(int)


def diagnosis(z: Floats) -> Floats:
    return np.array(list("ABCDEFGHIJKLMNO"), dtype=object)[level(z[:, 9], 15)]


def untested(z: Floats) -> Mask:
    """A quarter of the patients, by a trait that is no covariate."""
    return z[:, -1] > ndtri(0.75)


@dataclass(frozen=True)
class Ordinary:
    """Covariates are the traits, but x9 is a flag, x10 has four levels, and some are `recorded`."""

    name: str
    n: int
    outcome: Outcome
    subgroup: Callable[[Floats], Mask]
    recorded: dict[str, OfTraits] = field(default_factory=dict)
    treated: float = 0.5
    p: int = 10
    correlation: float = 0.1

    def patients(self, n: int, rng: Rng) -> tuple[Floats, pd.DataFrame]:
        shared = np.sqrt(self.correlation) * rng.standard_normal((n, 1))
        z = shared + np.sqrt(1 - self.correlation) * rng.standard_normal((n, self.p + 1))
        table = pd.DataFrame(z[:, :-1], columns=[f"x{j + 1}" for j in range(self.p)])
        table = table.assign(x9=1.0 * (z[:, 8] > 0), x10=np.array(list("ABCD"))[level(z[:, 9], 4)])
        return z, table.assign(**{name: make(z) for name, make in self.recorded.items()})

    def trial(self, rng: Rng) -> Trial:
        z, table = self.patients(self.n, rng)
        treated = 1 * (rng.permutation(self.n) < self.treated * self.n)
        roles = {"outcome_type": "continuous", "better": "higher"} | self.outcome.roles
        return build_trial(
            table.assign(arm=treated, **self.outcome.draw(z, treated, rng)),
            Roles(treatment="arm", outcome="y", covariates=tuple(table), **roles),  # type: ignore[arg-type]
        )


def _differing(
    name: str, n: int, subgroup: Callable[[Floats], Mask], inside: float, outside: float, **more
) -> Ordinary:
    """A measurement with one benefit inside the subgroup, and another outside it."""
    outcome = measurement(lambda z: np.where(subgroup(z), inside, outside))
    return Ordinary(name, n, outcome, subgroup, **more)


def _sloping(name: str, n: int, benefit: OfTraits, **more) -> Ordinary:
    """A measurement whose subgroup is those who are harmed."""
    return Ordinary(name, n, measurement(benefit), lambda z: benefit(z) < 0, **more)


def _sickest(z: Floats) -> Mask:
    return risk(z) > 1


def _low_x4(z: Floats) -> Mask:
    return z[:, 3] < -1


_TEST = {"x4": lambda z: np.where(untested(z), np.nan, z[:, 3])}
_GRADE = {"x10": lambda z: np.where(untested(z), None, np.array(list("ABC"))[level(z[:, 9], 3)])}
_MARKER = {"x4": lambda z: np.exp(z[:, 3])}
TRIALS = {
    trial.name: trial
    for trial in (
        _differing("the untested are harmed", 3000, untested, -0.2, 0.65, recorded=_TEST),
        _differing("the ungraded are harmed", 2000, untested, -0.25, 0.4, recorded=_GRADE),
        Ordinary(
            "gaps that mean nothing",
            1500,
            measurement(lambda z: 0.1 + 0.3 * z[:, 3] * ~untested(z)),
            untested,
            _TEST,
        ),
        Ordinary("days at home", 2000, days_at_home(), _sickest),
        Ordinary("rare large bills", 4000, costs(), lambda z: z[:, 3] > 0),
        _differing("the lowest 8% are harmed", 1500, lambda z: z[:, 3] < ndtri(0.08), -0.3, 0.3),
        _differing(
            "3 of 15 diagnoses are harmed",
            2000,
            lambda z: level(z[:, 9], 15) % 5 == 2,
            -0.3,
            0.3,
            recorded={"x10": diagnosis},
        ),
        Ordinary(
            "4:1, noisier control",
            1500,
            measurement(lambda z: 0.35, lambda z, treated: 2.5 - 1.5 * treated),
            _sickest,
            treated=0.8,
        ),
        _sloping("one linear modifier", 1000, lambda z: 0.13 + 0.2 * z[:, 3]),
        _sloping("a large benefit that slopes", 1000, lambda z: 0.28 + 0.25 * z[:, 3]),
        _sloping(
            "a log-normal marker", 1000, lambda z: 0.3 - 0.13 * np.exp(z[:, 3]), recorded=_MARKER
        ),
        Ordinary(
            "relative benefit, fixed harm",
            3000,
            event(lambda z, t: (1 - 0.35 * t) * expit(1.1 * risk(z) - 1.5) + 0.045 * t),
            lambda z: risk(z) < -0.5,
        ),
        Ordinary("a ceiling", 1000, ceiling(), lambda z: risk(z) < -1),
        Ordinary(
            "zero inflation", 1500, amounts(lambda z: -0.2 - 0.3 * z[:, 3], 0.6, 0.6), _low_x4
        ),
        Ordinary("skewed amounts", 1000, amounts(lambda z: -0.3 + 0 * z[:, 3], 0, 1), _sickest),
        Ordinary("overdispersion", 1000, counts(lambda z: -0.2 - 0.3 * z[:, 3]), _low_x4),
        Ordinary("a cure fraction", 1000, cure(), _low_x4),
        Ordinary(
            "rare events", 3000, event(lambda z, t: expit(0.8 * risk(z) - 3.6 - 0.6 * t)), _sickest
        ),
        Ordinary(
            "one odds ratio", 2000, event(lambda z, t: expit(risk(z) - 0.8 - 0.5 * t)), _sickest
        ),
        _sloping(
            "correlated modifiers", 1000, lambda z: 0.1 + 0.1 * z[:, 3:6].sum(1), correlation=0.6
        ),
        Ordinary("80 patients, one benefit", 80, measurement(lambda z: 0.6), _sickest),
        _sloping("80 patients, a modifier", 80, lambda z: 0.3 + 0.8 * z[:, 3]),
        Ordinary("no effect", 1000, measurement(lambda z: 0.0), _sickest),
        Ordinary("a common benefit", 1000, measurement(lambda z: 0.3), _sickest),
        Ordinary("a common benefit, 3,000", 3000, measurement(lambda z: 0.3), _sickest),
        Ordinary("a small common benefit", 600, measurement(lambda z: 0.2), _sickest),
        _sloping("both ends are harmed", 1500, lambda z: 0.35 - 0.2 * z[:, 3] ** 2),
        _differing(
            "a rare flag is harmed",
            2000,
            lambda z: z[:, 7] > 1.28,
            -0.3,
            0.3,
            recorded={"x8": lambda z: 1.0 * (z[:, 7] > 1.28)},
        ),
        _differing("a corner gains", 2000, lambda z: (z[:, 3] > 0) & (z[:, 4] > 0), 0.4, -0.1),
        Ordinary(
            "heavy tails", 1000, measurement(lambda z: 0.1 + 0.4 * z[:, 3], freedom=2.5), _low_x4
        ),
        Ordinary(
            "the sicker are noisier",
            1000,
            measurement(lambda z: 0.35, lambda z, treated: np.exp(0.4 * risk(z))),
            _sickest,
        ),
        _sloping("30 covariates", 500, lambda z: 1.2 * ndtr(2 * z[:, 3]) - 0.4, p=30),
        _sloping("300 covariates", 300, lambda z: 0.1 + 0.55 * z[:, 3], p=300, correlation=0),
    )
}
#: In these, `auto` has two and a half times as many replications.
CLOSELY_MEASURED = {
    "the untested are harmed",
    "days at home",
    "the lowest 8% are harmed",
    "4:1, noisier control",
    "one linear modifier",
    "a log-normal marker",
    "relative benefit, fixed harm",
}


@cache
def population(name: str) -> tuple[pd.DataFrame, Floats, Mask]:
    """New patients, how far treatment moves each one's mean outcome, and who is in the subgroup."""
    ordinary = TRIALS[name]
    z, table = ordinary.patients(NEW_PATIENTS, np.random.default_rng(0))
    treated, control = (ordinary.outcome.mean(z, np.full(len(z), arm)) for arm in (1, 0))
    return table, treated - control, ordinary.subgroup(z)


def regression(trial: Trial, patients: pd.DataFrame) -> Floats:
    """Each patient's benefit and its 95% interval, by least squares with robust (HC1) errors."""
    encoding, measure = Encoding.learn(trial.covariates, trial.raw), trial.endpoint.measure
    x, new = encoding.transform(trial.raw), encoding.transform(encoding.parse(patients))
    x, new, arm = x - x.mean(axis=0), new - x.mean(axis=0), trial.arm - trial.arm.mean()
    y = measure.scale * measure.reward(trial.response)
    common = np.column_stack([np.ones(len(x)), x][: 1 + (x.shape[1] < len(x) / 3)])

    def fit(modifiers: Floats) -> tuple[Floats, Floats, Floats]:
        design = np.column_stack([common, arm, arm[:, None] * modifiers])
        inverse = np.linalg.pinv(design, rcond=1e-10)
        left = (y - design @ (inverse @ y)) * np.sqrt(len(y) / (len(y) - design.shape[1]))
        own = inverse[common.shape[1] :]
        return own @ y, own * left, left

    products = (arm * fit(x[:, :0])[2])[:, None] * x
    z = products.sum(axis=0) / np.linalg.norm(products, axis=0)
    kept = np.abs(z) > ndtri(1 - 0.025 / len(z))
    coef, influence, _ = fit(x[:, kept])
    rows = np.column_stack([np.ones(len(new)), new[:, kept]])
    error = np.sqrt(np.sum(rows @ (influence @ influence.T) * rows, axis=1))
    return (rows @ coef)[:, None] + np.outer(error, [0, -1.96, 1.96])


@dataclass(frozen=True)
class Case:
    trial: str
    method: str
    replication: int
    seed: int

    def draw(self) -> Trial:
        key = [self.seed, zlib.crc32(self.trial.encode()), self.replication]
        return TRIALS[self.trial].trial(np.random.default_rng(key))


def measure(case: Case) -> Row:
    """ "Missed" is a share of the gain over the best single arm or, if none, of that arm's own."""
    trial, (patients, change, subgroup) = case.draw(), population(case.trial)
    truth = trial.endpoint.measure.sign * change
    bounds = np.full((len(truth), 3), np.nan)
    if case.method == "regression":
        bounds = regression(trial, patients)
        treated = bounds[:, 0] > 0
    else:
        rule = learn(trial, Settings(case.method, case.replication), workers=1).rule
        raw = rule.encoding.parse(patients)
        treated = rule.arm_scores(raw).argmax(axis=1) == 1
        if case.method == "auto":  # every method's intervals come from the same outcome model
            bounds = expect(rule, raw).benefit(1, 0)
    gain, loss = np.maximum(truth, 0).mean(), np.maximum(-truth, 0).mean()
    regret = gain - np.mean(treated * truth)
    row = {
        "missed": regret / (min(gain, loss) or max(gain, loss) or np.nan),
        "personalised": float(np.ptp(1 * treated)),
    }
    _, low, high = bounds.T
    side = 1.0 * (low > 0) - (high < 0) + 0 * low
    each = {
        "covered": ((low <= truth) & (truth <= high)) + 0 * low,
        "wrong": np.abs(side) * (side != np.sign(truth)),
        "clear": np.abs(side) * (side == np.sign(truth)),
        "width": high - low,
    }
    row |= {name: values.mean() for name, values in each.items()}
    return row | {f"{name} in subgroup": values[subgroup].mean() for name, values in each.items()}


def report(results: pd.DataFrame) -> None:
    """Print what every method misses, and then the intervals of those that give any."""
    by = results.groupby(["method", "trial"], sort=False)
    means, errors = 100 * by.mean(numeric_only=True), 100 * by.missed.sem()
    cells = means.missed.map("{:.0f}".format) + errors.map(" ({:.0f})".format)
    cells = cells.where(means.missed.notna(), "")
    methods = list(dict.fromkeys(results.method))
    print("Per cent missed (standard error)\n")
    table = pd.DataFrame({method: cells[method] for method in methods})
    table.insert(0, "n", [f"{TRIALS[name].n:,}" for name in table.index])
    print_table(table.reset_index())
    for method in (method for method in methods if method != "l1-pls"):
        own = means.loc[method].map("{:.0f}".format)
        table = own[["personalised", "clear"]].copy()
        for name in ("covered", "wrong"):
            table[name] = own[name] + " / " + own[f"{name} in subgroup"]
        print(f"{method}, per cent: all patients / the subgroup\n")
        print_table(table.reset_index())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=40, help="replications of each")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--only", nargs="+", choices=TRIALS, default=TRIALS, metavar="NAME")
    options = parser.parse_args()
    cases = [
        Case(name, method, replication, options.seed)
        for replication in range(int(2.5 * options.trials))
        for name in options.only
        for method in options.methods
        if replication < options.trials or (method == "auto" and name in CLOSELY_MEASURED)
    ]
    report(run_journal(cases, measure, RUNS / "ordinary_trials.csv", MONITOR, options.workers))


if __name__ == "__main__":
    main()
