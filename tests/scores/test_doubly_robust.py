import numpy as np
import pytest
from numpy.testing import assert_allclose

from rwl_core.scores.doubly_robust import doubly_robust_scores
from tests import trials

FOLDS = np.arange(120) % 5


def scored(trial, expected):
    scores = doubly_robust_scores(trial, FOLDS[None], expected[None])
    return trial.endpoint.sign * scores.totals[0], scores.time


def test_scores_are_the_papers_augmented_estimator():
    """With the arms' shares as propensities, the weights need no normalising."""
    frame = trials.table(n=200)
    frame = frame[(frame["arm"] == "new") | (frame.index % 2 == 0)][:120]
    trial = trials.build(frame)
    totals, weights = scored(trial, trial.raw[:, 1:] * [0.3, 2.0])
    for arm, (label, model) in enumerate([("old", 0.3 * frame.marker), ("new", 2 * frame.noise)]):
        given = (frame["arm"] == label).to_numpy() * 1.0
        pi = given.mean()
        assert_allclose(totals[:, arm], given / pi * frame["y"] - (given - pi) / pi * model)
    assert_allclose(weights, 1)


@pytest.mark.parametrize("kind", ["continuous", "binary", "count"])
def test_with_a_constant_outcome_model_each_arm_gets_its_plain_estimate(kind):
    trial = trials.trial(kind, propensity={"old": 0.45, "new": 0.55})
    totals, weights = scored(trial, np.full((120, 2), 0.7))
    plain = [
        trial.endpoint.measure.value(trial.response, 1.0 * (trial.arm == arm)) for arm in (0, 1)
    ]
    assert_allclose(totals.sum(axis=0) / weights.sum(), plain)
