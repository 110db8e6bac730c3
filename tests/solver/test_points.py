"""The points search against a planted score."""

import numpy as np
import pytest

from rwl_core.solver.points import PointsSearch


def treated(score, answers):
    return answers[:, list(score.questions)] @ np.array(score.weights) >= score.threshold


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_score_is_found_and_a_limit_is_kept(seed):
    answers = 1.0 * (np.random.default_rng(seed).random((600, 15)) < 0.5)
    benefit = answers[:, :4] @ [3, -2, 1, 1] - 1.5
    shares = np.full(600, 1 / 600)
    free, capped = (
        PointsSearch(answers, benefit, shares, (0, most), 0.5).path(6) for most in (2, 0.2)
    )
    assert (treated(free[6], answers) == (benefit > 0)).all() and len(free[6].questions) <= 4
    for size, score in [*enumerate(free), *enumerate(capped)]:
        assert len(score.questions) <= size
        assert score.value == pytest.approx(benefit @ treated(score, answers))
    assert max(treated(score, answers).mean() for score in capped) <= 0.2
    # The planted score, with its threshold raised until it keeps the limit.
    assert capped[6].value >= benefit[benefit > np.sort(benefit)[-121]].sum()
