"""From a SAS, Stata or SPSS file to columns of text, with value labels applied."""

import io
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.data import limits
from rwl_core.data.reading.grid import STORED, Remarks, spell
from rwl_core.data.reading.layout import unique_names
from rwl_core.errors import InputError

# Each kind's name, and its reader in pyreadstat.
PACKAGES = {
    "xpt": ("a SAS transport file", "read_xport"),
    "sas7bdat": ("a SAS data set", "read_sas7bdat"),
    "dta": ("a Stata data set", "read_dta"),
    "sav": ("an SPSS data set", "read_sav"),
}
_SAS_MEMBERS = (b"HEADER RECORD*******MEMBER ", b"HEADER RECORD*******MEMBV8 ")


def read_dataset(content: bytes, kind: str, encoding: str | None, remarks: Remarks) -> pd.DataFrame:
    """The cells as text under unique names, indexed by row from 1."""
    remarks.notes.append(f"The file is {PACKAGES[kind][0]}.")
    if kind == "xpt" and sum(map(content.count, _SAS_MEMBERS)) > 1:
        raise InputError("The transport file holds several data sets. Export only the trial's.")
    try:
        data, meta, declared = _load(content, kind, encoding)
    except UnicodeDecodeError:
        raise InputError(
            f"The file's text is not {encoding or 'utf-8'}. Set the encoding (--encoding), "
            "such as cp1252 for Western text."
        ) from None
    if data.empty:
        raise InputError("The data set has no rows. Export it again with the patients.")
    if declared:
        remarks.notes.append(
            f"The missing values that the file declares for {wording.quoted(declared)} were "
            "read as missing."
        )
    columns, labelled, partly = [], [], []
    for name, column in data.items():
        codes, found = pd.factorize(column)
        values = list(found)
        # Stata keeps 70.1 in single precision, which is 70.0999985 in double.
        single = meta.readstat_variable_types.get(name) == "float"
        spellings = [spell(np.float32(value) if single else value) for value in values]
        labels = meta.variable_value_labels.get(name, {})
        present = {value: labels[value] for value in values if value in labels}
        if present and all(value in labels or value == "" for value in values):
            spellings = _labels(values, spellings, labels)
            labelled.append(name)
        elif present:
            pairs = (f"{_shown(value)} = {label}" for value, label in present.items())
            partly.append(f"'{name}' ({wording.listing(pairs, 3)})")
        columns.append(pd.array([*spellings, ""], dtype="str").take(codes))
    if labelled:
        remarks.notes.append(f"Value labels replace the codes in {wording.quoted(labelled)}.")
    if partly:
        remarks.warnings.append(
            f"Only some values are labelled in {wording.listing(partly)}, so the codes were kept. "
            "If one means 'unknown', declare it a missing-value code."
        )
    names = unique_names(dict(enumerate(str(name or "") for name in data.columns)), remarks)
    return pd.DataFrame(dict(zip(names, columns, strict=True)), pd.RangeIndex(1, len(data) + 1))


def _load(content: bytes, kind: str, encoding: str | None) -> tuple[pd.DataFrame, Any, list[str]]:
    """The data, their description, and the columns with declared missing values."""
    import pyreadstat

    read = getattr(pyreadstat, PACKAGES[kind][1])
    declaring = {"user_missing": True} if kind == "sav" else {}
    _, outline = read(io.BytesIO(content), metadataonly=True, encoding=encoding, **declaring)
    columns = max(1, outline.number_columns)
    limits.check_shape(outline.number_rows or 0, columns)
    # Some files do not state their length, so the reading itself is bounded too.
    most = min(limits.MOST_ROWS, limits.MOST_CELLS // columns)
    data, meta = read(io.BytesIO(content), encoding=encoding, row_limit=most + 1)
    limits.check_shape(len(data), columns)
    return data, meta, list(outline.missing_ranges)


def _labels(values: list[Any], spellings: list[str], labels: dict[Any, str]) -> list[str]:
    """Each value's label, with its code where two codes would otherwise become one level."""
    uses = Counter(label.strip().casefold() for label in labels.values())
    named = []
    for value, spelling in zip(values, spellings, strict=True):
        label = labels.get(value, "").strip()
        shared = label and uses[label.casefold()] > 1
        named.append(f"{label} ({_shown(value)})" if shared else label or spelling)
    return named


def _shown(value: object) -> str:
    return spell(value).removeprefix(STORED)
