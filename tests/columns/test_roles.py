import pandas as pd
import pytest

from rwl_core.columns.picking import pick_columns
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"covariates": ()}, "at least one"),
        ({"covariates": ("arm",)}, "one role"),
        ({"categorical": ("sex",)}, "not a covariate"),
        ({"missing": "drop"}, "'impute' or 'exclude'"),
    ],
)
def test_contradictory_roles(changes, message):
    usual = {"treatment": "arm", "outcome": "y", "covariates": ("age",), "better": "higher"}
    with pytest.raises(InputError, match=message):
        Roles(**usual | changes).check()


def test_columns_are_picked_by_name_and_rows_numbered_from_one():
    table = pd.DataFrame([[1, 2, 3, 4]], columns=[0, "Age", "x", "x"], index=["a"])
    assert pick_columns(table, ["0"]).to_dict() == {"0": {1: 1}}
    with pytest.raises(InputError, match="Did you mean 'Age'"):
        pick_columns(table, ["agee"])
    with pytest.raises(InputError, match="Several columns"):
        pick_columns(table, ["x"])


def test_a_name_may_differ_in_case_unless_that_is_ambiguous():
    table = pd.DataFrame({"AGE": [1], "T": [2], "Sex": [3], "SEX": [4]})
    assert pick_columns(table, ["age", "SEX"]).to_dict("list") == {"age": [1], "SEX": [4]}
    for names in (["sex"], ["t", "T"]):
        with pytest.raises(InputError, match=f"no column '{names[0]}'"):
            pick_columns(table, names)
    assert Roles(
        treatment="arm",
        outcome="y",
        covariates=("age",),
        better="higher",
        missing_codes={"AGE": (99,)},
    ).codes("age") == (99,)
