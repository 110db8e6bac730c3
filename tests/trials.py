"""Small simulated trials with a known truth, shared by the tests of the numerical core."""

import numpy as np
import pandas as pd
from scipy.special import expit

import rwl_core as rwl
from rwl_core.analysis.running import Patients, complete
from rwl_core.analysis.source import File, Source
from rwl_core.api.rule import public
from rwl_core.monitor import SILENT
from rwl_core.tables import ReadOptions

KINDS = ("continuous", "binary", "count", "survival")
NUMBERS = ["age", "marker", "noise"]
EVERYTHING = [*NUMBERS, "sex", "site"]
ROLES = {
    "continuous": {"better": "higher"},
    "binary": {"better": "lower"},
    "count": {"better": "lower", "exposure": "years"},
    "survival": {"better": "higher", "event": "died", "event_value": 1, "horizon": 1.5},
}
#: A middling setting for each named method, for tests in which tuning is not the point.
PARAMS = {
    "rwl-linear": {"lam": 0.05},
    "rwl-gaussian": {"lam": 0.02, "sigma": 0.5},
    "rwl-vs-linear": {"lam1": 0.1, "lam2": 0.05},
    "rwl-vs-gaussian": {"lam1": 0.15, "lam2": 0.05},
    "rwl-polynomial": {"lam": 0.3, "degree": 2},
    "rwl-interactions": {"lam": 0.2, "order": 3},
    "owl-linear": {"lam": 0.05},
    "owl-gaussian": {"lam": 0.02, "sigma": 0.5},
    "l1-pls": {"lam": 0.05},
    "poisson": {},
    "l1-poisson": {"lam": 0.05},
    "tree": {"depth": 2},
    "points": {"items": 3},
}


def patients(n, seed=99):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "age": rng.uniform(30, 70, n),
            "marker": rng.uniform(0, 4, n),
            "noise": rng.uniform(-1, 1, n),
            "sex": rng.choice(["female", "male"], n),
            "site": rng.choice(["east", "north", "west"], n),
        }
    )


def common(table):
    return (table["marker"].to_numpy() - 2) / 4


def by_age(table):
    """Half the benefit of "new" over "old": "new" is the better arm above the age of 50."""
    return 1.5 * (table["age"].to_numpy() - 50) / 20


def table(kind="continuous", n=120, seed=0, contrast=by_age, gaps=False):
    """The linear predictor is common ± contrast, and a higher one is better for every kind."""
    rng = np.random.default_rng([seed, 1])
    frame = patients(n, seed)
    frame["arm"] = rng.permutation(np.resize(["old", "new"], n))
    linear = common(frame) + np.where(frame["arm"] == "new", 1, -1) * contrast(frame)
    if kind == "continuous":
        frame["y"] = linear + 0.5 * rng.standard_normal(n)
    elif kind == "binary":
        frame["y"] = (rng.random(n) < expit(-2 * linear)).astype(int)
    elif kind == "count":
        frame["years"] = rng.uniform(0.5, 2.5, n)
        frame["y"] = rng.poisson(frame["years"] * np.exp(-linear))
    else:
        time, censored = rng.exponential(np.exp(linear)), rng.uniform(0, 4, n)
        frame["y"], frame["died"] = np.minimum(time, censored), (time <= censored).astype(int)
    if gaps:
        for name in ("marker", "site"):
            frame.loc[rng.random(n) < 0.1, name] = None
    return frame


def build(frame, kind="continuous", **roles):
    defaults = {"covariates": NUMBERS, "arms": ["old", "new"], "outcome_type": kind, **ROLES[kind]}
    return rwl.Trial.from_frame(frame, treatment="arm", outcome="y", **{**defaults, **roles})


def trial(kind="continuous", n=120, seed=0, contrast=by_age, gaps=False, **roles):
    return build(table(kind, n, seed, contrast, gaps), kind, **roles)


def three_arm_means(frame):
    """Arms a, b and c suit the young, the middle-aged and the old."""
    slope = 3 * (frame["age"].to_numpy() - 50) / 20
    return np.column_stack([-slope, np.ones(len(frame)), slope])


def three_arm_trial(n=150, arms=("a", "b", "c")):
    rng, frame = np.random.default_rng(1), patients(n, 0)
    arm = rng.permutation(np.arange(n) % 3)
    frame["arm"] = np.array(["a", "b", "c"])[arm]
    frame["y"] = three_arm_means(frame)[np.arange(n), arm] + 0.3 * rng.standard_normal(n)
    return build(frame, arms=arms)


def fit(trial, method="rwl-linear", **settings):
    """A rule at the method's middling setting, unless `params` says otherwise."""
    return rwl.fit(trial, method, **{"params": PARAMS.get(method), "workers": 1, **settings})


def tune(trial, method="rwl-linear", **settings):
    return rwl.fit(trial, method, **{"folds": 3, "workers": 1, **settings})


def evaluate(trial, method="rwl-linear", **settings):
    defaults = {"params": PARAMS.get(method), "workers": 1, "repeats": 1}
    return rwl.evaluate(trial, method, **{**defaults, **settings})


def results(trial, settings, name=""):
    """The results of a trial that is already built, evaluated on one split."""
    source = Source((File.of(pd.DataFrame(), name),), ReadOptions())
    analysis = rwl.Analysis(roles=trial.roles, settings=settings, repeats=1)
    return complete(analysis, Patients(source, trial, source.dataset), SILENT, workers=1)


def share_right(rule, contrast=by_age):
    """The share of new patients whom the rule gives their better arm."""
    new = patients(400)
    return np.mean((public(rule).recommend(new) == "new") == (contrast(new) > 0))


def raw(rule, frame):
    return rule.encoding.parse(frame)
