import numpy as np
import pandas as pd
import pytest

from rwl_core import Trial


@pytest.fixture
def table():
    """A sound trial of 200 patients."""
    rng, n = np.random.default_rng(0), 200
    age = rng.integers(30, 80, n)
    return pd.DataFrame(
        {
            "arm": ["old", "new"] * (n // 2),
            "age": age,
            "sex": rng.choice(["female", "male"], n),
            "weight": rng.normal(70, 10, n).round(1),
            "cd4": rng.normal(400 - age, 50).round(2),
        }
    )


@pytest.fixture
def build():
    """Make a trial of such a table, with `extra` covariates or other roles."""

    def from_frame(table, *extra, **roles):
        covariates = ["age", "sex", "weight", *extra]
        usual = {"treatment": "arm", "outcome": "cd4", "better": "higher", "covariates": covariates}
        return Trial.from_frame(table, **usual | roles)

    return from_frame
