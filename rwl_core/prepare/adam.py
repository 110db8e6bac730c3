"""The columns of CDISC's analysis data sets, in lower case."""

import re

import pandas as pd

from rwl_core.columns import cells

#: Columns whose meaning depends on the row's parameter.
VALUES = ("aval", "avalc", "chg", "pchg", "base")
#: Flags of the populations that keep to the randomization, the most usual first.
RANDOMIZED = ("ittfl", "fasfl", "mittfl", "randfl")
#: Flags of the rows to analyse, where a patient has several for one visit.
ANALYSED = r"anl\d\dfl"
# These values of DTYPE mark a summary of what was observed. Any other marks an imputation.
_SUMMARY = re.compile(r"av(era)?ge?|mean|median|min(imum)?|max(imum)?|sum|total|derived|copy")


def row_flags(table: pd.DataFrame) -> list[str]:
    """Return the flags that mark some of the table's rows, but not all, as those to analyse."""
    named = (str(name) for name in table if re.fullmatch(ANALYSED, str(name).casefold()))
    return sorted(name for name in named if 0 < (table[name] == "Y").sum() < len(table))


def imputations(dtype: pd.Series) -> list[str]:
    """Return the values of a DTYPE column that mark imputed rows, such as LOCF."""
    labels = map(str, cells.read_levels(dtype).labels)
    return [label for label in labels if not _SUMMARY.fullmatch(label.casefold())]
