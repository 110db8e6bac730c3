"""The columns of CDISC's analysis data sets, in lower case."""

import pandas as pd

from rwl_core.prepare.table import named

#: Columns whose meaning depends on the row's parameter.
VALUES = ("aval", "avalc", "chg", "pchg", "base")
#: Flags of the populations that keep to the randomization, the most usual first.
RANDOMIZED = ("ittfl", "fasfl", "mittfl", "randfl")


def parameter(table: pd.DataFrame) -> str | None:
    return named(table, "paramcd", "param")
