"""The type of a column of text."""

import numpy as np
import pandas as pd

#: Arrow text whose missing value is NaN. pandas 3 calls it "str", which in pandas 2 would turn a
#: missing value into the word "nan".
STRING = (
    pd.StringDtype("pyarrow_numpy")
    if pd.__version__.startswith("2.2.")
    else pd.StringDtype("pyarrow", na_value=np.nan)
)
#: The type that the installed pandas gives to text, and so that of the tables which users get.
USUAL_TEXT = pd.Series(["text"]).dtype


def matches(text: pd.Series, pattern: str) -> pd.Series:
    """Return which cells match as a whole. pandas 2.2 would anchor only the outer alternatives."""
    return text.str.fullmatch(f"(?:{pattern})")
