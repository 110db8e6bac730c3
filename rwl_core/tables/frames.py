"""From any library's data frame to pandas."""

import pandas as pd

from rwl_core.errors import InputError

# One unit whatever the values, so that new patients are on the same scale as the trial's.
DURATION_UNIT = "days"
ONE_DAY = pd.Timedelta(days=1)


def to_pandas(table: object) -> pd.DataFrame:
    """A frame that can be changed without changing the user's."""
    if isinstance(table, pd.DataFrame):
        return table.copy(deep=False)
    import narwhals

    frame = narwhals.from_native(table, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        raise InputError(
            "Give the table as a DataFrame, of pandas, Polars, Arrow or the like; `read_table` "
            "reads a file."
        )
    return frame.to_pandas()


def count_durations(frame: pd.DataFrame) -> dict[str, str]:
    """Turn the frame's columns of durations into numbers, and give their unit by name."""
    units = {}
    for at, dtype in enumerate(frame.dtypes):
        if dtype.kind == "m" or (
            pd.api.types.is_object_dtype(dtype)
            and pd.api.types.infer_dtype(frame.iloc[:, at].dropna()) == "timedelta"
        ):
            frame.isetitem(at, frame.iloc[:, at].astype("timedelta64[us]") / ONE_DAY)
            units[str(frame.columns[at])] = DURATION_UNIT
    return units
