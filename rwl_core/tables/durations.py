"""Lengths of time, as numbers."""

import pandas as pd

# One unit whatever the values, so that new patients are on the same scale as the trial's.
UNIT = "days"
_ONE_DAY = pd.Timedelta(days=1)
#: As pandas and Python write them, or as hours. A bare "7 days" is as likely the name of an arm.
WRITTEN = r"(?:-?[0-9]{1,5} days?,? \+?[0-9]{1,2}|-?[0-9]{1,6})(?::[0-5][0-9]){2}(?:\.[0-9]+)?"
_TIME_OF_DAY = r"(?:[01]?\d|2[0-3]):.*|24:00:00"


def from_text(cells: pd.Series) -> pd.Series | None:
    """Cells that are all `WRITTEN` or missing, as numbers; None if they may be times of day."""
    if cells.dropna().str.fullmatch(_TIME_OF_DAY).all():
        return None
    return pd.to_timedelta(cells.str.replace(",", "").astype(object)) / _ONE_DAY


def count_in(frame: pd.DataFrame) -> dict[str, str]:
    """Turn the frame's columns of durations into numbers, and give their unit by name."""
    units = {}
    for at, dtype in enumerate(frame.dtypes):
        if dtype.kind == "m" or (
            pd.api.types.is_object_dtype(dtype)
            and pd.api.types.infer_dtype(frame.iloc[:, at].dropna()) == "timedelta"
        ):
            frame.isetitem(at, frame.iloc[:, at].astype("timedelta64[us]") / _ONE_DAY)
            units[str(frame.columns[at])] = UNIT
    return units
