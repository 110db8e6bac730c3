import numpy as np

from rwl_core.simulation import lessons


def test_the_common_effect_moves_outcomes_but_not_residuals():
    small, large = lessons.residual_lesson(0.0), lessons.residual_lesson(10.0)
    assert large.trial.response.y.std() > 4 * small.trial.response.y.std()
    np.testing.assert_allclose(large.pairs[0].residuals, small.pairs[0].residuals, atol=1e-6)


def test_a_shift_moves_owl_and_leaves_rwl():
    first, last = (lessons.shift_lesson(shift) for shift in (lessons.SHIFTS[0], lessons.SHIFTS[-1]))
    assert (first["RWL"].recommended == last["RWL"].recommended).all()
    assert np.mean(first["OWL"].recommended != last["OWL"].recommended) > 0.15
    assert last["OWL"].rule.matching_factor > first["OWL"].rule.matching_factor + 0.15
