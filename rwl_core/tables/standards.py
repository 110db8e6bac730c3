"""Entries that CDISC ADaM and REDCap write where nothing was observed, or leave blank for no."""

import re

import numpy as np
import pandas as pd

from rwl_core.arrays import Mask
from rwl_core.columns import cells

_FLAG = re.compile(r"[A-Z][A-Z0-9_]*FL", re.IGNORECASE)
#: The flags that choose rows. The others describe the patient.
ROW_FLAG = re.compile(r"(ANL\d\d|ABL|ONTRT|LVOT)F[LN]", re.IGNORECASE)
# A form's status and its checkboxes, in an export of raw data and in an export of labels.
_STATUS = re.compile(r"\w+_complete|Complete\?( \(\d+\)|\.\d+)?")
_CHECKBOX = re.compile(r"\w+___\w+|.*\(choice=.*\)")
_STRUCTURE = re.compile(r"redcap_\w+|\w+_timestamp|Event Name|Repeat Inst\w+|Data Access Group")


def is_yes_or_blank(name: str, column: pd.Series) -> bool:
    """Return whether the column is an ADaM flag that has Y in some rows and nothing in the rest."""
    if not _FLAG.fullmatch(name):
        return False
    levels = cells.read_levels(column)
    return levels.keys == ("y",) and bool((levels.codes < 0).any())


def with_no(flag: pd.Series) -> pd.Series:
    return flag.astype(object).mask(cells.is_missing(flag), "N")


def without_unopened(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Mask]]:
    """Return a REDCap export with blanks for the checkboxes of forms that were never filled in.

    The rows that were blanked are returned too, by column. A form's columns end with its status.
    """
    names = [str(name) for name in table.columns]
    ends = [at for at, name in enumerate(names) if _STATUS.fullmatch(name)]
    blanked = {}
    for start, end in zip([0, *ends], ends, strict=False):
        form = [at for at in range(start + 1, end) if not _STRUCTURE.fullmatch(names[at])]
        if not (boxes := [at for at in form if _CHECKBOX.fullmatch(names[at])]):
            continue
        unsaved = _is_only(table.iloc[:, end], "0", "incomplete")
        if unsaved.all() and form == boxes:  # nothing tells "none of these" from "not asked"
            continue
        for at in form:
            unsaved &= _is_only(table.iloc[:, at], *(("0", "unchecked") if at in boxes else ()))
        for at in boxes:
            if (rows := unsaved & ~cells.is_missing(table.iloc[:, at])).any():
                table, blanked[names[at]] = table.copy(deep=False), rows
                table.isetitem(at, table.iloc[:, at].mask(rows))
    return table, blanked


def _is_only(column: pd.Series, *keys: str) -> Mask:
    """Return which cells are blank, or hold one of these values."""
    levels = cells.read_levels(column)
    return np.array([*(key in keys for key in levels.keys), True])[levels.codes]
