from itertools import product

import numpy as np
from numpy.testing import assert_allclose

from rwl_core.methods.auto.sampler import Menu, Moments, Sampler
from rwl_core.rules.scorers import KernelScorer, LinearScorer
from tests import trials


def test_the_sampler_reaches_the_posterior_mean_found_by_listing_every_model():
    rng = np.random.default_rng(0)
    z = np.column_stack([np.ones(30), rng.standard_normal((30, 4))])
    y = z @ [0.5, 0.5, 0.3, 0.2, 0] + rng.standard_normal(30)
    groups = [np.array([1]), np.array([2, 3]), np.array([4])]
    prior, sizes = np.array([0.2, 0.1, 0.15]), np.array([0.1, 1.0])
    options = [(np.zeros(5), 1 - prior.sum())] + [
        (size * np.isin(np.arange(5), group), chance / 2)
        for group, chance in zip(groups, prior, strict=True)
        for size in sizes
    ]
    weights, means = [], []
    for (first, one), (second, other) in product(options, repeat=2):
        variance = first + second + [10, 0, 0, 0, 0]
        covariance = np.eye(30) + z * variance @ z.T
        solved = np.linalg.solve(covariance, y)
        weights.append(one * other * np.linalg.det(covariance) ** -0.5 * (y @ solved) ** -15)
        means.append(variance * (solved @ z))
    sampler = Sampler(
        Moments(z.T @ z, y @ z, y @ y, 30),
        [Menu(groups, prior, sizes, 2)],
        np.array([0]),
        np.array([10.0]),
    )
    # Monte Carlo error is about 0.05 / √4000.
    assert_allclose(sampler.average(2000, 10, rng), np.average(means, 0, weights), atol=0.004)


def automatic(contrast, n=160):
    return trials.fit(trials.trial(n=n, contrast=contrast, covariates=trials.EVERYTHING), "auto")


def test_a_line_gets_a_linear_rule_in_its_one_covariate():
    rule = automatic(trials.by_age)
    assert isinstance(rule.pair_rules[0].scorer, LinearScorer)
    assert rule.selected == ["age"]
    assert rule.remarks[0].startswith("A linear rule in age")
    assert trials.share_right(rule) > 0.95


def test_a_pure_interaction_gets_a_curved_rule():
    def contrast(table):
        return trials.by_age(table) * table["noise"].to_numpy() * 2

    rule = automatic(contrast)
    assert isinstance(rule.pair_rules[0].scorer, KernelScorer)
    assert set(rule.selected) == {"age", "noise"}
    assert trials.share_right(rule, contrast) > 0.85


def test_an_effect_in_one_level_of_a_category_is_found():
    def contrast(table):
        return np.where(table["site"] == "north", 0.6, -0.6)

    assert trials.share_right(automatic(contrast), contrast) == 1


def test_the_same_benefit_for_all_gets_one_arm_and_no_covariates():
    rule = automatic(lambda table: np.full(len(table), 0.5))
    assert (rule.selected, rule.one_arm) == ([], "new")
    assert rule.remarks[0].startswith("The same arm was chosen for everyone")
