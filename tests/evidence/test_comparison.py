import pytest
import statsmodels.api as sm
from numpy.testing import assert_array_equal
from scipy import stats

import rwl_core as rwl
from tests import trials

TRIAL = trials.trial("count", 60)


@pytest.fixture(scope="module")
def comparison():
    return rwl.compare(TRIAL, ["poisson", "l1-pls", "poisson"], seed=3, paper_repeats=2, workers=1)


def test_methods_share_their_folds_and_get_what_evaluate_gives(comparison):
    first, second = comparison.evidence.values()
    assert_array_equal(first.held_out.fold_of, second.held_out.fold_of)
    assert (first.held_out.fold_of[0] != first.held_out.fold_of[1]).any()
    assert first.fixed == second.fixed
    assert first == rwl.evaluate(TRIAL, "poisson", seed=3, workers=1)


def test_the_table_has_each_method_then_each_fixed_arm(comparison):
    table, evidence = comparison.table.set_index("policy"), comparison.evidence["poisson"]
    assert list(table.index) == ["poisson", "l1-pls", "old for all", "new for all"]
    assert table.loc["poisson", "low"] == evidence.value.low
    assert table.loc["poisson", "gain"] == pytest.approx(
        table["value"].iloc[2:].min() - table.loc["poisson", "value"]
    )


def test_the_papers_table(comparison):
    table, response = comparison.paper_table.set_index("policy"), TRIAL.response
    assert list(table["allocation"].iloc[2:]) == ["60 : 0", "0 : 60"]
    glm = sm.GLM(
        response.y, sm.add_constant(1.0 * TRIAL.arm), sm.families.Poisson(), exposure=response.time
    ).fit(tol=1e-12)
    expected = stats.norm.cdf(glm.tvalues[1])
    assert table.loc["new for all", "median_p"] == pytest.approx(expected, rel=1e-5)
    assert table.loc["poisson", "mean_value"] < table["mean_value"].iloc[2:].min()
    assert table.loc["poisson", "share_significant"] == 1


def test_selection_and_its_refit_are_rows_of_their_own():
    trial, names = (
        trials.trial(n=100, covariates=trials.NUMBERS),
        ["rwl-vs-linear", "rwl-vs-linear+refit"],
    )
    found = rwl.compare(trial, names, repeats=1, paper_repeats=1, workers=1)
    assert found.table.policy[:2].tolist() == found.paper_table.policy[:2].tolist() == names
    alone = rwl.evaluate(trial, names[0], refit=True, repeats=1, workers=1)
    assert found.evidence[names[1]].value == alone.value != found.evidence[names[0]].value
    with pytest.raises(rwl.InputError, match="A refit follows"):
        rwl.compare(trial, ["auto+refit"])
