"""From a SAS, Stata or SPSS file to columns of text, with value labels applied."""

import pickle
import subprocess
import sys
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.errors import InputError
from rwl_core.tables import limits, readstat_child
from rwl_core.tables.grid import STORED, Remarks, spell
from rwl_core.tables.layout import unique_names

# Each kind's name, and its reader in pyreadstat.
PACKAGES = {
    "xpt": ("a SAS transport file", "read_xport"),
    "sas7bdat": ("a SAS data set", "read_sas7bdat"),
    "dta": ("a Stata data set", "read_dta"),
    "sav": ("an SPSS data set", "read_sav"),
}
_MOST_SECONDS = 300
_SAS_MEMBERS = (b"HEADER RECORD*******MEMBER ", b"HEADER RECORD*******MEMBV8 ")


def read_dataset(content: bytes, kind: str, encoding: str | None, remarks: Remarks) -> pd.DataFrame:
    """The cells as text under unique names, indexed by row from 1."""
    remarks.notes.append(f"The file is {PACKAGES[kind][0]}.")
    if kind == "xpt" and sum(map(content.count, _SAS_MEMBERS)) > 1:
        raise InputError("The transport file holds several data sets. Export only the trial's.")
    loaded = _load(content, kind, encoding)
    limits.check_shape(*loaded["shape"])
    if 0 in loaded["shape"]:
        raise InputError("The data set has no rows. Export it again with the patients.")
    if declared := loaded["declared"]:
        remarks.notes.append(
            f"The missing values that the file declares for {wording.quoted(declared)} were "
            "read as missing."
        )
    columns, labelled, partly = [], [], []
    for name, column in loaded["columns"].items():
        codes, found = pd.factorize(pd.Series(column, dtype=object))
        values = list(found)
        # Stata keeps 70.1 in single precision, which is 70.0999985 in double.
        single = loaded["types"].get(name) == "float"
        spellings = [spell(np.float32(value) if single else value) for value in values]
        labels = loaded["labels"].get(name, {})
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
    names = unique_names(dict(enumerate(str(name or "") for name in loaded["columns"])), remarks)
    return pd.DataFrame(
        dict(zip(names, columns, strict=True)), pd.RangeIndex(1, len(columns[0]) + 1)
    )


def _load(content: bytes, kind: str, encoding: str | None) -> dict[str, Any]:
    """What `readstat_child.load` returns. The bytes go through a pipe, never to the disk."""
    request = (content, PACKAGES[kind][1], encoding, limits.MOST_ROWS, limits.MOST_CELLS)
    child = subprocess.run(
        [sys.executable, "-P", readstat_child.__file__],
        input=pickle.dumps(request),
        capture_output=True,
        timeout=_MOST_SECONDS,
        check=True,
    )
    loaded: dict[str, Any] = pickle.loads(child.stdout)
    error = loaded.get("error", "")
    if error.startswith(("ImportError", "ModuleNotFoundError")):
        raise ImportError(error)
    if error.startswith("UnicodeDecodeError") or "encoding" in error:
        raise InputError(
            f"The file's text is not valid {encoding or 'in the encoding that it states'}. Set the "
            "encoding (--encoding), such as cp1252 for Western text."
        )
    if error:
        raise ValueError(error)
    return loaded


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
