import numpy as np

from rwl_core.simulation import lessons, pitfalls


def test_the_common_effect_moves_outcomes_but_not_residuals():
    small, large = lessons.residual_lesson(0.0), lessons.residual_lesson(10.0)
    assert large.trial.response.y.std() > 4 * small.trial.response.y.std()
    np.testing.assert_allclose(large.pairs[0].residuals, small.pairs[0].residuals, atol=1e-6)


def test_a_shift_moves_owl_and_leaves_rwl():
    first, last = (lessons.shift_lesson(shift) for shift in (lessons.SHIFTS[0], lessons.SHIFTS[-1]))
    assert (first["RWL"].recommended == last["RWL"].recommended).all()
    assert np.mean(first["OWL"].recommended != last["OWL"].recommended) > 0.15
    assert last["OWL"].rule.matching_factor > first["OWL"].rule.matching_factor + 0.15


def test_birth_months_differ_only_by_chance():
    gains = [gain for seed in range(6) for gain in pitfalls.by_birth_month(seed)[0].values()]
    assert sum(gain.low < pitfalls.BENEFIT < gain.high for gain in gains) / len(gains) > 0.85
    assert any(gain.low > 0 for gain in gains[:12]) and any(g.estimate < 0 for g in gains[:12])


def test_one_risk_ratio_gives_benefits_that_follow_the_risk():
    effects, truth = pitfalls.one_relative_effect(0.6)
    estimates = zip(effects.by_risk["treatment"], truth, strict=True)
    assert all(abs(gain.estimate - true) < 1.5 * gain.margin for gain, true in estimates)
    lowest, *_, highest = effects.by_risk["treatment"]
    assert highest.low > 3 * lowest.high
    assert all(ratio.low < 0.6 < ratio.high for ratio in effects.ratio_by_risk["treatment"])


def test_a_later_marker_hides_its_share_of_the_benefit():
    (sound, flawed), warnings = (found := pitfalls.later_measurement(0.75))[0].values(), found[1]
    assert sound.low < pitfalls.BENEFIT < sound.high and flawed.high < sound.low
    assert "'marker'" in warnings[0] and not pitfalls.later_measurement(0.0)[1]
