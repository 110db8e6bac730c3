import pandas as pd
import pytest

from rwl_core.data.roles import Roles, pick_columns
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
        Roles(**usual | changes)


def test_columns_are_picked_by_name_and_rows_numbered_from_one():
    table = pd.DataFrame([[1, 2, 3, 4]], columns=[0, "Age", "x", "x"], index=["a"])
    assert pick_columns(table, ["0"]).to_dict() == {"0": {1: 1}}
    with pytest.raises(InputError, match="Did you mean 'Age'"):
        pick_columns(table, ["age"])
    with pytest.raises(InputError, match="Several columns"):
        pick_columns(table, ["x"])
