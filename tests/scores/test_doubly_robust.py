import numpy as np
import pytest
from numpy.testing import assert_allclose

from rwl_core.scores import doubly_robust
from tests import trials

FOLDS = np.arange(120) % 5


def scored(trial):
    scores = doubly_robust.doubly_robust_scores(trial, FOLDS[None])
    return trial.endpoint.sign * scores.totals[0], scores.time


def test_scores_are_the_papers_augmented_estimator(monkeypatch):
    """With the arms' shares as propensities, the weights need no normalising."""
    monkeypatch.setattr(
        doubly_robust, "_outcome_model", lambda trial, *rest: trial.raw[rest[-1], 1:] * [0.3, 2.0]
    )
    frame = trials.table(n=200)
    frame = frame[(frame["arm"] == "new") | (frame.index % 2 == 0)][:120]
    trial = trials.build(frame)
    totals, weights = scored(trial)
    for arm, (label, model) in enumerate([("old", 0.3 * frame.marker), ("new", 2 * frame.noise)]):
        given = (frame["arm"] == label).to_numpy() * 1.0
        pi = given.mean()
        assert_allclose(totals[:, arm], given / pi * frame["y"] - (given - pi) / pi * model)
    assert_allclose(weights, 1)


@pytest.mark.parametrize("kind", ["continuous", "binary", "count"])
def test_with_a_constant_outcome_model_each_arm_gets_its_plain_estimate(kind, monkeypatch):
    monkeypatch.setattr(
        doubly_robust, "_outcome_model", lambda *given: np.full((given[-1].sum(), 2), 0.7)
    )
    trial = trials.trial(kind, propensity={"old": 0.45, "new": 0.55})
    totals, weights = scored(trial)
    plain = [
        trial.endpoint.measure.value(trial.response, 1.0 * (trial.arm == arm)) for arm in (0, 1)
    ]
    assert_allclose(totals.sum(axis=0) / weights.sum(), plain)


@pytest.mark.parametrize("kind", ["continuous", "binary", "count"])
def test_the_outcome_model_has_not_seen_the_patients_fold(kind):
    frame = trials.table(kind)
    before, _ = scored(trials.build(frame, kind))
    frame.loc[FOLDS == 0, "y"] = 1
    trial = trials.build(frame, kind)
    after, _ = scored(trial)
    moved = np.abs(after - before)[np.arange(120), 1 - trial.arm]  # the arm not received
    assert moved[FOLDS == 0].max() == 0 < moved[FOLDS != 0].min()
