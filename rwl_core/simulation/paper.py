"""The paper's five scenarios (section 5), and the figures that it printed for them."""

from functools import cache
from importlib.resources import files

import pandas as pd

from rwl_core.arrays import Floats
from rwl_core.simulation.scenario import Scenario


def linear_common(x: Floats) -> Floats:
    return 1 + x[:, 0] + x[:, 1] + 2 * x[:, 2] + 0.5 * x[:, 3]


def _radius_squared(x: Floats) -> Floats:
    return x[:, 0] ** 2 + x[:, 1] ** 2


PAPER_SCENARIOS = (
    Scenario(
        "0",
        "one arm is best for all",
        linear_common,
        lambda x: 0.4 * (x[:, 1] - 0.25 * x[:, 0] ** 2 - 1),
    ),
    Scenario("1", "a line", linear_common, lambda x: 1.8 * (0.3 - x[:, 0] - x[:, 1])),
    Scenario("2", "a parabola", linear_common, lambda x: 1.3 * (x[:, 1] - 2 * x[:, 0] ** 2 + 0.3)),
    Scenario(
        "3", "a circle", lambda x: linear_common(x**2), lambda x: 3.8 * (0.8 - _radius_squared(x))
    ),
    Scenario(
        "4",
        "a ring",
        lambda x: 1 + _radius_squared(x) + 2 * x[:, 2] ** 2,
        lambda x: 10 * (1 - _radius_squared(x)) * (_radius_squared(x) - 0.2),
    ),
)


@cache
def paper_tables() -> pd.DataFrame:
    """Return Tables 1 to 3 of Zhou, Mayer-Hamblett, Khan and Kosorok, by setting and method."""
    with files(__package__).joinpath("paper_tables.csv").open() as file:
        return pd.read_csv(file, dtype={"scenario": str})
