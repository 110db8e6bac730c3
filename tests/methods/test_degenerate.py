"""Trials that are legal but barely: once a trial is accepted, it must give a working rule."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, note, reject, settings
from hypothesis import strategies as st

import rwl_core as rwl
from rwl_core.advice.advice import advise
from rwl_core.methods import resampling
from rwl_core.methods.registry import METHODS, methods_for
from rwl_core.methods.residuals import RESIDUAL_MODELS
from tests import trials

pytestmark = pytest.mark.filterwarnings("error", "ignore::rwl_core.DataWarning")

COLUMNS = {
    "number": lambda n, rng: rng.standard_normal(n),
    "flag": lambda n, rng: rng.integers(2, size=n),
    "rare flag": lambda n, rng: (np.arange(n) == 0).astype(int),
    "rare level": lambda n, rng: ["rare", *rng.choice(["a", "b"], n - 1)],
    "constant": lambda n, rng: np.ones(n),
    "outlier": lambda n, rng: np.append(1e9, rng.standard_normal(n - 1)),
    "mostly unknown": lambda n, rng: np.append([1.0, 2.0, 4.0], np.full(n - 3, np.nan)),
    "huge": lambda n, rng: 1e90 * rng.standard_normal(n),
    "tiny": lambda n, rng: 1e-90 * rng.standard_normal(n),
    "far from zero": lambda n, rng: 1e12 + rng.integers(5, size=n),
}
PATTERNS = ("noise", "exact", "arm alone", "single event")
REFUSALS = "No covariate varies|gives away|is constant|no events|beyond the follow-up"
UNITS = (1.0, 1e-90, 1e90)


def degenerate(kind, per_arm, arms, columns, pattern, unit, seed):
    rng, n = np.random.default_rng(seed), per_arm * arms
    frame = pd.DataFrame({f"x{j}": COLUMNS[name](n, rng) for j, name in enumerate(columns)})
    covariates, arm = list(frame), np.arange(n) % arms
    first = frame["x0"] if columns[0] != "rare level" else frame["x0"] == "a"
    first = first.astype(float).fillna(2.0).to_numpy()
    signal = {
        "noise": rng.standard_normal(n),
        "exact": (first - first.mean()) / (np.ptp(first) or 1),
        "arm alone": arm - 0.5,
        "single event": (np.arange(n) == rng.integers(n)) * 1.0,
    }[pattern]
    frame["arm"], frame["years"] = arm, unit * rng.uniform(0.5, 2, n)
    frame["died"] = (signal > 0).astype(int)
    frame["y"] = {
        "continuous": unit * signal,
        "binary": frame["died"],
        "count": np.ceil(3 * np.maximum(signal, 0)),
        "survival": unit * np.exp(-signal) * (frame["years"] / unit if seed % 2 else 1),
    }[kind]
    horizon = {"horizon": None} if kind == "survival" else {}
    return frame, trials.build(frame, kind, covariates=covariates, arms=None, **horizon)


def check(frame, trial, method, residuals, path):
    chosen = {"folds": 2, "params": None, "residuals": None if method == "auto" else residuals}
    rule = trials.fit(trial, method, **chosen)
    scores = rule.decision_function(frame)
    assert np.isfinite(scores).all() and np.isfinite(rule.matching_factor)
    if method != "auto":
        chosen["params"] = rule.pair_rules[0].params
    rule = trials.fit(trial, method, **chosen)
    evidence = trials.evaluate(trial, method, **chosen)
    assert np.isfinite(evidence.held_out.decisions).all()
    for interval in (evidence.value, *evidence.gain.values()):
        assert -np.inf < interval.low <= interval.estimate <= interval.high < np.inf
    rule = rule.with_evidence(evidence)
    rule.save(path)
    return rule


@settings(
    max_examples=30,
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(st.randoms(use_true_random=True))
def test_a_degenerate_trial_gives_a_rule_or_an_input_error(tmp_path, monkeypatch, random):
    monkeypatch.setattr(resampling, "SPLITS", 1)
    kind = random.choice(trials.KINDS)
    case = (
        kind,
        random.randint(5, 10),
        random.choice([2, 2, 2, 3]),
        random.choices(list(COLUMNS), k=random.choice([1, 1, 2, 3])),
        random.choice(PATTERNS),
        random.choice(UNITS),
        random.randrange(1000),
    )
    method = random.choice([*methods_for(kind), "auto", "auto"])
    residuals = random.choice([name for name in RESIDUAL_MODELS if name != "forest"])
    residuals = None if METHODS[method].bedside else residuals
    if case[2] > (METHODS[method].most_arms or 3):
        reject()
    note(f"{case}, {method}, {residuals}")
    survives(case, method, residuals, tmp_path / "rule.json")


def survives(case, method, residuals, path):
    try:
        frame, trial = degenerate(*case)
    except rwl.InputError as error:
        assert re.search(REFUSALS, str(error)), error
        reject()  # so that only trials that were fitted count as examples
    rule = check(frame, trial, method, residuals, path)
    loaded = rwl.load_rule(path)
    np.testing.assert_array_equal(loaded.decision_function(frame), rule.decision_function(frame))
    advice = advise(loaded, frame)
    assert not np.isnan(advice.expected[advice.arm >= 0]).any()


@pytest.mark.parametrize("method", METHODS)
def test_with_no_covariate_that_varies_everyone_gets_the_better_arm(method):
    """As in a fold that lacks the one patient who differs."""
    frame = trials.table("count", 40, contrast=lambda table: 1).assign(age=[60] + [50] * 39)
    trial = trials.build(frame, "count", covariates=["age"]).take(np.arange(1, 40))
    rule = trials.tune(trial, method, folds=2)
    assert rule.selected == []
    assert set(rule.recommend(frame)) == {"new"}


@pytest.mark.parametrize("method", ["auto", "rwl-linear", "rwl-gaussian", "l1-pls"])
def test_an_exact_linear_outcome_leaves_only_rounding_and_no_claim(method, tmp_path, monkeypatch):
    monkeypatch.setattr(resampling, "SPLITS", 1)
    frame = trials.patients(20).assign(arm=["old", "new"] * 10)
    frame["y"] = frame["age"] / 20 + frame["marker"] / 2 - frame["noise"]
    rule = check(frame, trials.build(frame), method, "main-effects", tmp_path / "rule.json")
    assert not rule.evidence.rule_is_better
