import numpy as np
import pytest
from numpy.testing import assert_allclose

from rwl_core.methods import ramp
from rwl_core.solver.kernels import Gaussian
from rwl_core.solver.low_rank import choose_centres, nystrom_map
from tests import trials

X = np.random.default_rng(0).uniform(-1, 1, (40, 3))
SCALES = np.array([1.5, 0.0, 0.3])


def test_nystrom_features_give_back_the_kernel_despite_repeated_centres():
    kernel, centres = Gaussian(SCALES), np.vstack([X, X[:5]])
    features = kernel(X, centres) @ nystrom_map(kernel, centres)
    # Eigenvalues below 1e-7 of the largest, which is under 45, are dropped.
    assert_allclose(features @ features.T, kernel(X, X), atol=5e-6)


@pytest.mark.parametrize("method", ["rwl-gaussian", "rwl-polynomial"])
def test_a_low_rank_rule_is_close_to_the_exact_one(method, monkeypatch):
    trial, new = trials.trial(n=200), trials.patients(200)
    exact = trials.fit(trial, method)
    monkeypatch.setattr(ramp, "MOST_EXACT_PATIENTS", 100)
    monkeypatch.setattr(ramp, "FINAL_CENTRES", 60)
    low_rank = trials.fit(trial, method)
    assert len(low_rank.pair_rules[0].scorer.centres) == 60
    assert "low-rank" in low_rank.remarks[0]
    # The same bar as for the reference fits.
    assert_allclose(low_rank.decision_function(new), exact.decision_function(new), atol=0.01)


@pytest.mark.parametrize(
    "shape", [lambda x: x[:, 0] ** 2 + x[:, 1] ** 2, lambda x: 2 * x[:, 2] * x[:, 3]]
)
def test_the_centres_span_a_curved_effect_among_many_covariates(shape):
    rng = np.random.default_rng(0)
    x, kernel = rng.uniform(-1, 1, (4000, 30)), Gaussian(np.full(30, 0.02))
    truth = shape(x)

    def explained(centres):
        design = np.column_stack([kernel(x, centres), np.ones(len(x))])
        return 1 - np.var(truth - design @ np.linalg.lstsq(design, truth)[0]) / truth.var()

    chosen = choose_centres(x, truth + rng.normal(0, 0.5, len(x)), kernel, 100, seed=0)
    # 100 random patients span about a fifth of the 495 lines and quadratics.
    assert explained(x[:100]) < 0.4 < 0.75 < explained(chosen)


@pytest.mark.parametrize("scales", [SCALES, np.zeros(3)])
def test_centres_need_no_effect_and_no_covariate(scales):
    centres = choose_centres(X, np.zeros(len(X)), Gaussian(scales), 20, seed=0)
    assert centres.shape == (20, 3) and np.isfinite(centres).all()
