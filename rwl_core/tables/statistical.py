"""From a SAS, Stata or SPSS file to columns of text, with value labels applied."""

import os
import pickle
import subprocess
import sys
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import lifeline, wording
from rwl_core.cautions import Kind
from rwl_core.errors import InputError
from rwl_core.tables import completeness, limits, readstat_child, value_labels
from rwl_core.tables.grid import Remarks, shown, spell
from rwl_core.tables.layout import unique_names

# Each kind's name, and its reader in pyreadstat.
PACKAGES = {
    "xpt": ("a SAS transport file", "read_xport"),
    "sas7bdat": ("a SAS data set", "read_sas7bdat"),
    "dta": ("a Stata data set", "read_dta"),
    "sav": ("an SPSS data set", "read_sav"),
}
_MOST_SECONDS = 300
_LABELS_ABSENT = Kind(
    "labels-absent",
    "The file names value labels for {columns} but does not hold them, so the codes were kept. "
    "It may be incomplete.",
)
_PARTLY_LABELLED = Kind(
    "partly-labelled",
    "Only some values are labelled in {labels}, so the codes were kept. If one means 'unknown', "
    "declare it a missing-value code.",
)


def read_dataset(content: bytes, kind: str, encoding: str | None, remarks: Remarks) -> pd.DataFrame:
    """Return the cells as text under unique names, indexed by row from 1."""
    remarks.notes.append(f"The file is {PACKAGES[kind][0]}.")
    if kind == "xpt":
        limits.check_shape(*completeness.transport_shape(content))
    elif kind == "dta":
        completeness.check_stata(content)
    elif kind == "sav":
        completeness.check_spss(content, remarks)
    loaded = _load(content, kind, encoding)
    limits.check_shape(*loaded["shape"])
    if 0 in loaded["shape"]:
        raise InputError("The data set has no rows, or is incomplete. Export it again.")
    if kind == "dta" and loaded["unlabelled"] and not content.startswith(b"<"):
        remarks.cautions.append(_LABELS_ABSENT(*loaded["unlabelled"]))
    if declared := loaded["declared"]:
        remarks.notes.append(
            f"The missing values that the file declares for {wording.quoted(declared)} were "
            "read as missing."
        )
    names = unique_names(dict(enumerate(str(name or "") for name in loaded["columns"])), remarks)
    columns, partly = {}, {}
    for name, (key, column) in zip(names, loaded["columns"].items(), strict=True):
        codes, distinct = pd.factorize(pd.Series(column, dtype=object))
        values = list(distinct)
        # Stata keeps 70.1 in single precision, which is 70.0999985 in double.
        single = loaded["types"].get(key) == "float"
        spellings = [spell(np.float32(value) if single else value) for value in values]
        title = remarks.labels[name] = loaded["titles"].get(key) or ""
        labels = _usable_labels(loaded["labels"].get(key, {}), values, declared.get(key, []))
        present = {value: labels[value] for value in values if value in labels}
        ordinal = loaded["measures"].get(key) == "ordinal"
        if present and value_labels.is_score(f"{name} {title}", labels, ordinal):
            remarks.value_labels[name] = dict(sorted(labels.items()))
        elif present and all(value in labels or value == "" for value in values):
            levels = value_labels.level_names(labels)
            spellings = [levels.get(value, "") for value in values]
            remarks.level_order[name] = tuple(levels.values())
        elif present:
            pairs = (f"{shown(value)} = {label}" for value, label in present.items())
            partly[name] = f"'{name}' ({wording.listing(pairs, 3)})"
        columns[name] = pd.array([*spellings, ""], dtype="str").take(codes)
    if labelled := remarks.level_order:
        remarks.notes.append(f"Value labels replace the codes in {wording.quoted(labelled)}.")
    if scores := remarks.value_labels:
        remarks.notes.append(f"Labelled scores keep their numbers: {wording.quoted(scores)}.")
    if partly:
        remarks.cautions.append(_PARTLY_LABELLED(*partly, labels=wording.listing(partly.values())))
    return pd.DataFrame(columns, pd.RangeIndex(1, loaded["shape"][0] + 1))


def _load(content: bytes, kind: str, encoding: str | None) -> dict[str, Any]:
    """Return what `readstat_child.load` returns. The bytes go through a pipe, never to the disk."""
    most = (limits.MOST_ROWS, limits.MOST_COLUMNS, limits.MOST_CELLS)
    request = (content, PACKAGES[kind][1], encoding, most)
    child = subprocess.run(
        [sys.executable, "-P", lifeline.__file__, str(os.getpid()), readstat_child.__file__],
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


def _usable_labels(
    labels: dict[Any, str], values: list[Any], missing: list[dict[str, Any]]
) -> dict[Any, str]:
    """Return the labels without those of declared missing ranges, or of Stata's .a to .z."""
    text = any(isinstance(value, str) for value in values)
    return {
        code: " ".join(label.split()) or shown(code)
        for code, label in labels.items()
        if isinstance(code, str) == text
        and not any(span["lo"] <= code <= span["hi"] for span in missing if values)
    }
