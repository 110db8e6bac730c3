import numpy as np
import pytest
from scipy.special import expit

import rwl_core as rwl
from tests import trials


def registry(slope, n=1500):
    """Older patients get "new" more often and do worse, though the arms do not differ."""
    rng, table = np.random.default_rng(0), trials.patients(n)
    chance = expit(slope * (table.age - 50) / 20)
    table["arm"] = np.where(rng.random(n) < chance, "new", "old")
    table["y"] = -np.exp((table.age - 50) / 15) + 0.5 * rng.standard_normal(n)
    return table, chance


def test_estimates_follow_the_truth_and_remove_the_confounding():
    table, chance = registry(1.5)
    naive, trial = trials.build(table), trials.build(table, estimate_propensity=True)
    assert np.abs(trial.overlap[:, 1] - chance).mean() < 0.03

    def difference(trial):
        old, new = (
            trial.endpoint.measure.value(trial.response, (trial.arm == k) / trial.propensity)
            for k in (0, 1)
        )
        return new - old

    # The standard error of the difference is about 0.06.
    assert difference(naive) < -0.6 and abs(difference(trial)) < 0.15
    assert "no unmeasured confounding" in trials.evaluate(trial).verdict
    assert "confounding" not in trials.evaluate(naive).verdict


def test_clipping_is_counted():
    trial = trials.build(registry(4.5)[0], estimate_propensity=True)
    clipped = np.sum(trial.overlap[np.arange(trial.n_used), trial.arm] < 0.025)
    assert clipped > 0 and trial.propensity.min() == 0.025
    assert any(f"clipped at 0.025 for {clipped} patient" in warning for warning in trial.warnings)


def test_no_overlap_is_refused():
    with pytest.raises(rwl.InputError, match="cannot be compared"):
        trials.build(registry(15)[0], estimate_propensity=True)
