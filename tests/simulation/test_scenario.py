import numpy as np
import pytest

from rwl_core.simulation.study import SCENARIOS


@pytest.mark.parametrize(
    ("name", "optimum"), [("0", 1.432), ("1", 2.276), ("2", 1.948), ("3", 3.903), ("4", 3.896)]
)
@pytest.mark.parametrize("p", [5, 50])
def test_the_papers_scenarios_have_their_exact_optimal_values(name, optimum, p):
    population = SCENARIOS[name].population(p)
    truth = population.judge(np.array(population.arms)[population.best])
    # The figures have three decimals, and 8,192 evenly spread patients add about as much error.
    assert truth.value == pytest.approx(optimum, abs=0.003)
    assert truth.regret == truth.misclassification == 0


def test_regret_and_misclassification_by_hand():
    """Arm −1 is the better one where x1 + x2 > 0.3, a triangle with legs of 1.7."""
    truth = SCENARIOS["1"].population(5).judge(np.full(8192, 1))
    share = 1.7**2 / 8
    assert truth.misclassification == pytest.approx(share, abs=0.003)
    assert truth.regret == pytest.approx(share * 3.6 * 1.7 / 3, abs=0.003)


@pytest.mark.parametrize("name", SCENARIOS)
def test_drawn_outcomes_agree_with_the_stated_truth(name):
    scenario = SCENARIOS[name]
    trial = scenario.trial(6000, scenario.fewest_covariates, np.random.default_rng(0))
    linear = scenario.linear(trial.raw)
    follows = trial.arm == linear.argmax(axis=1)
    truth = scenario.noise.mean(linear.max(axis=1))[follows].mean()
    measured = trial.endpoint.measure.measured(
        trial.response.take(follows), np.zeros(follows.sum(), int)
    )
    error = (
        trial.endpoint.measure.scale * (measured.y / measured.time).std() / np.sqrt(follows.sum())
    )
    assert trial.endpoint.measure.value(trial.response, 1.0 * follows) == pytest.approx(
        truth, abs=3 * error
    )
    assert trial.endpoint.sign * (truth - scenario.noise.mean(linear).mean()) > 0
    assert np.bincount(trial.arm) / 6000 == pytest.approx(scenario.allocation, abs=0.02)
