"""Lengths of time, as numbers."""

import pandas as pd

from rwl_core.columns.strings import matches

# One unit whatever the values, so that new patients are on the same scale as the trial's.
UNIT = "days"
_ONE_DAY = pd.Timedelta(days=1)
#: As pandas and Python write them, or as hours. A bare "7 days" is as likely the name of an arm.
WRITTEN = r"(?:-?[0-9]{1,5} days?,? \+?[0-9]{1,2}|-?[0-9]{1,6})(?::[0-5][0-9]){2}(?:\.[0-9]+)?"
_TIME_OF_DAY = r"(?:[01]?\d|2[0-3]):.*|24:00:00"


def from_text(cells: pd.Series) -> pd.Series | None:
    """Return durations that match `WRITTEN` as days, or None if they may be times of day."""
    if matches(cells.dropna(), _TIME_OF_DAY).all():
        return None
    return pd.to_timedelta(cells.str.replace(",", "").astype(object)) / _ONE_DAY


def as_numbers(frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return a copy of the frame with durations as numbers, and those columns' units by name."""
    frame, units = frame.copy(deep=False), {}
    for at, dtype in enumerate(frame.dtypes):
        if dtype.kind == "m" or (
            pd.api.types.is_object_dtype(dtype)
            and pd.api.types.infer_dtype(frame.iloc[:, at].dropna()) == "timedelta"
        ):
            frame.isetitem(at, frame.iloc[:, at].astype("timedelta64[us]") / _ONE_DAY)
            units[str(frame.columns[at])] = UNIT
    return frame, units
