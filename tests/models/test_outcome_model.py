import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RegularGridInterpolator

from rwl_core.models.outcome_model.averaging import Menu, Moments, Option, average
from rwl_core.models.surface import Axis, Table


def test_one_slot_reaches_the_posterior_mean_found_by_listing_every_model():
    rng = np.random.default_rng(0)
    z = np.column_stack([np.ones(60), rng.standard_normal((60, 4))])
    y = z @ [0.5, 0.3, 0.25, 0.2, 0] + rng.standard_normal(60)
    groups, prior, sizes = [[1], [2, 3], [4]], [0.2, 0.1, 0.2], np.array([0.1, 1.0])
    listed = [(np.zeros(5), 1 - sum(prior))] + [
        (size * np.isin(np.arange(5), group), chance / 2)
        for group, chance in zip(groups, prior, strict=True)
        for size in sizes
    ]
    weights, means = [], []
    for own, chance in listed:
        variance = own + 10 * np.eye(5)[0]
        covariance = np.eye(60) + z * variance @ z.T
        solved = np.linalg.solve(covariance, y)
        weights.append(chance * np.linalg.det(covariance) ** -0.5 * (y @ solved) ** -30)
        means.append(variance * (solved @ z))
    options = [Option(np.array([1, 4]), 0.2), Option(np.array([2, 3]), 0.1, np.eye(2))]
    menu, moments = Menu(options, sizes, np.full(2, 0.5)), Moments(z.T @ z, y @ z, y @ y, 60)
    found = average(moments, [menu], np.array([0]), np.array([10.0]))
    # The sum of squares without the slot is approximate, by a fraction of one patient's.
    assert_allclose(found.mean, np.average(means, 0, weights), atol=0.003)


def test_a_table_interpolates_as_scipy_does_and_is_flat_beyond_its_knots():
    rng = np.random.default_rng(0)
    knots, values = [np.sort(rng.normal(size=k)) for k in (5, 4)], rng.normal(size=(5, 4, 3))
    table, x = Table(tuple(map(Axis, np.c_[[0, 1]], knots)), values), 2 * rng.normal(size=(50, 2))
    inside = np.clip(x, [k[0] for k in knots], [k[-1] for k in knots])
    assert table(x) == pytest.approx(RegularGridInterpolator(knots, values)(inside))
