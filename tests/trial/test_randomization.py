import numpy as np
import pytest
from scipy import stats

from benchmarks.hard_trials import HARD, NAMES
from benchmarks.mediators import draw
from rwl_core.columns.roles import Roles
from rwl_core.evidence.evaluation import evaluate
from rwl_core.rules.settings import Settings
from rwl_core.trial.build import build_trial
from rwl_core.trial.randomization import IMBALANCED, remedies
from rwl_core.trial.unadjusted import plain_gain


def build(frame, covariates=NAMES, **roles):
    return build_trial(
        frame,
        Roles(treatment="arm", outcome="y", covariates=tuple(covariates), better="higher", **roles),
    )


def verdict(trial):
    return evaluate(trial, Settings("rwl-linear", params={"lam": 0.1}), 1, workers=1)


def kinds(trial):
    return {caution.kind.name: caution.columns for caution in trial.cautions}


def test_a_mediator_is_named_with_the_plain_difference_and_can_be_left_out():
    frame = draw(np.random.default_rng(0), shift=1.0)
    trial = build(frame, frame.columns[:10])
    (caution,) = trial.cautions
    assert (caution.kind, caution.columns) == (IMBALANCED, ("k7",))
    plain = stats.ttest_ind(frame.y[frame.arm == 1], frame.y[frame.arm == 0]).confidence_interval()
    found = plain_gain(trial, 1, 0)
    assert (found.low, found.high) == pytest.approx(tuple(plain), abs=0.005)
    assert str(found) in str(caution) and verdict(trial).verdict.startswith(str(caution))
    without, vouched = (build_trial(frame, remedy.roles) for remedy in remedies(trial))
    assert not without.cautions and not vouched.cautions
    assert verdict(without).lead.low > 0.3 > verdict(vouched).lead.estimate


def test_a_best_arm_that_the_plain_comparison_contradicts_says_so():
    frame = draw(np.random.default_rng(0), shift=2.0)
    frame["y"] += frame.k7 - 1.5 * frame.arm
    evidence = verdict(build(frame, frame.columns[:10], vouched=("k7",)))
    assert evidence.better_arm == 0
    assert "without adjustment for covariates points the other way" in evidence.verdict


def test_sound_trials_are_seldom_doubted():
    frames = (draw(np.random.default_rng(seed), shift=0.0) for seed in range(60))
    assert sum(bool(build(frame, frame.columns[:10]).cautions) for frame in frames) <= 2


@pytest.mark.parametrize(
    ("name", "kind", "role"),
    [
        ("30 clusters", "undeclared cluster", {"cluster": "unit"}),
        ("allocation by site", "undeclared strata", {"strata": ("site",)}),
    ],
)
def test_an_undeclared_design_is_asked_about_and_no_claim_is_made_meanwhile(name, kind, role):
    frame = HARD[name].table(np.random.default_rng(2))
    frame["y"] += 2 * frame.arm
    trial = build(frame)
    assert kinds(trial) == {kind: (frame.columns[5],)}
    evidence = verdict(trial)
    assert evidence.lead.low > 0 and evidence.better_arm is None
    declared = build_trial(frame, next(remedies(trial)).roles)
    assert declared.roles == build(frame, **role).roles
    assert kind not in kinds(declared) and verdict(declared).better_arm == 1
