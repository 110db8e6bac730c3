"""From a SAS, Stata, SPSS, R or Dataset-JSON file to columns of text, with value labels applied."""

import os
import pickle
import subprocess
import sys
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import lifeline, wording
from rwl_core.cautions import Kind
from rwl_core.columns.strings import STRING
from rwl_core.errors import InputError
from rwl_core.tables import (
    completeness,
    dataset_json,
    decoding,
    limits,
    packing,
    r_child,
    readstat_child,
    stored_dates,
    value_labels,
)
from rwl_core.tables.grid import Remarks, shown, spell
from rwl_core.tables.layout import NESTED, unique_names
from rwl_core.tables.options import ReadOptions

# Each kind's name, and its reader in pyreadstat.
PACKAGES = {
    "xpt": ("a SAS transport file", "read_xport"),
    "sas7bdat": ("a SAS data set", "read_sas7bdat"),
    "dta": ("a Stata data set", "read_dta"),
    "sav": ("an SPSS data set", "read_sav"),
    "r": ("R data", ""),
    "json": ("CDISC Dataset-JSON", ""),
}
_MOST_SECONDS = 300
_LABELS_ABSENT = Kind(
    "labels-absent",
    "The file names value labels for {columns} but does not hold them, so the codes were kept. "
    "It may be incomplete.",
)
_PARTLY_LABELLED = Kind(
    "partly-labelled",
    "Only some values are labelled in {columns} ({labels}), so the codes were kept. If one means "
    "'unknown', declare it a missing-value code.",
)
_NO_DATES = Kind(
    "impossible-dates",
    "{columns} is formatted as a date, but has values that no date could have, so its numbers "
    "were kept.",
)


def read_dataset(content: bytes, kind: str, options: ReadOptions, remarks: Remarks) -> pd.DataFrame:
    """Return the cells as text under unique names, indexed by row from 1."""
    remarks.notes.append(f"The file is {PACKAGES[kind][0]}.")
    loaded = _load(content, kind, options, remarks)
    limits.check_shape(*loaded["shape"])
    if 0 in loaded["shape"]:
        raise InputError("The data set has no rows, or is incomplete. Export it again.")
    if kind == "dta" and loaded["unlabelled"] and not content.startswith(b"<"):
        remarks.cautions.append(_LABELS_ABSENT(*loaded["unlabelled"]))
    if loaded.get("nested"):
        remarks.cautions.append(NESTED(*loaded["nested"]))
    headers = (str(column["name"] or "") for column in loaded["columns"])
    named = dict(
        zip(unique_names(dict(enumerate(headers)), remarks), loaded["columns"], strict=True)
    )
    if declared := [name for name, column in named.items() if column.get("missing")]:
        remarks.notes.append(
            f"The missing values that the file declares for {wording.quoted(declared)} were "
            "read as missing."
        )
    table = {name: _cells(name, column, kind, remarks) for name, column in named.items()}
    if worded := [name for name in remarks.categories if named[name].get("labels")]:
        remarks.notes.append(f"Value labels replace the codes in {wording.quoted(worded)}.")
    for name in dict.fromkeys([*remarks.value_labels, *remarks.file_codes]):
        remarks.notes.append(_how_scored(name, remarks))
    return pd.DataFrame(table, pd.RangeIndex(1, loaded["shape"][0] + 1))


def _how_scored(name: str, remarks: Remarks) -> str:
    words, codes = remarks.value_labels.get(name), remarks.file_codes.get(name)
    if words and codes:
        own, coded = (f"{min(each):g} to {max(each):g}" for each in (codes, codes.values()))
        return f"'{name}' was read as its labels, {own}, and not as its codes, {coded}."
    if words:
        low, high = (f"{code:g} = {words[code]}" for code in (min(words), max(words)))
        return f"'{name}' was read as its codes, from {low} to {high}."
    if order := remarks.level_order.get(name):
        return f"The codes of '{name}' are out of order, so it was read as {' < '.join(order)}."
    return f"'{name}' is coded alphabetically, so the order of its levels is unknown."


def _cells(name: str, column: dict[str, Any], kind: str, remarks: Remarks) -> Any:
    """Return a column's cells, and add what the file says of it to the remarks."""
    codes, distinct = pd.factorize(pd.Series(column["values"], dtype=object))
    # Stata keeps 70.1 in single precision, which is 70.0999985 in double.
    values = [float(str(np.float32(v))) for v in distinct] if column.get("single") else [*distinct]
    title = remarks.labels[name] = str(column.get("title") or "")
    text, spans = any(isinstance(value, str) for value in values), column.get("missing", ())
    missing = {
        code
        for code in (*values, *column.get("labels", ()))
        if isinstance(code, str) != text or any(low <= code <= high for low, high in spans)
    }  # Stata's .a to .z are text among numbers
    labels = {
        code: " ".join(label.split()) or shown(code)
        for code, label in column.get("labels", {}).items()
        if code not in missing
    }
    present, meant = [value for value in values if value != "" and value not in missing], values
    if "levels" in column:
        remarks.category(name, column["levels"], column["ordinal"])
    elif any(value in labels for value in present):
        meaning = value_labels.meaning(f"{name} {title}", labels, present, column.get("ordinal"))
        meant = [meaning.values.get(value, value) for value in values]
        _note_meaning(name, meaning, {code: labels.get(code) for code in present}, remarks)
    else:
        try:
            meant = stored_dates.convert(values, str(column.get("format") or ""), kind)
        except (OverflowError, ValueError):
            remarks.cautions.append(_NO_DATES(name))
    absent = missing if spans else set()
    spellings = [
        "" if old in absent else spell(new) for old, new in zip(values, meant, strict=True)
    ]
    return pd.array([*spellings, ""], dtype=STRING).take(codes)


def _note_meaning(
    name: str, meaning: value_labels.Meaning, seen: dict[Any, str | None], remarks: Remarks
) -> None:
    if meaning.words:
        remarks.value_labels[name] = meaning.words
    elif meaning.values:
        remarks.categories[name] = tuple(meaning.values.values())
    else:
        pairs = (f"{shown(code)} = {label}" for code, label in seen.items() if label)
        remarks.cautions.append(_PARTLY_LABELLED(name, labels=wording.listing(pairs, 3)))
    if meaning.order:
        remarks.level_order[name] = meaning.order
    if meaning.miscoded:
        remarks.file_codes[name] = {value: code for code, value in meaning.values.items()}


def _load(content: bytes, kind: str, options: ReadOptions, remarks: Remarks) -> dict[str, Any]:
    """Return the file's shape and columns, in the form that `readstat_child.load` gives."""
    encoding = options.encoding
    if kind == "json":
        return dataset_json.load(decoding.decode(content, encoding or "utf-8", remarks))
    if kind == "r":
        loaded = _run(r_child, content, None, encoding)
        if not (frames := loaded["parts"]):
            raise InputError("The R file holds no data frame. Save the trial's data frame alone.")
        if len(frames) > 1 and not remarks.sheets:
            name = packing.choose(frames, options.sheet, frames, remarks)
            return loaded if name == frames[0] else _run(r_child, content, name, encoding)
        if len(frames) > 1:
            raise InputError("That R file holds several data frames. Unpack the archive first.")
        return loaded
    if kind == "xpt":
        limits.check_shape(*completeness.transport_shape(content))
    elif kind == "dta":
        completeness.check_stata(content)
    elif kind == "sav":
        completeness.check_spss(content, remarks)
    most = (limits.MOST_ROWS, limits.MOST_COLUMNS, limits.MOST_CELLS)
    return _run(readstat_child, content, PACKAGES[kind][1], encoding, most)


def _run(script: ModuleType, content: bytes, part: str | None, *more: Any) -> dict[str, Any]:
    """Return what the script's `load` returns. The bytes go through a pipe, never to the disk."""
    child = subprocess.run(
        [sys.executable, "-P", lifeline.__file__, str(os.getpid()), str(script.__file__)],
        input=pickle.dumps((content, part, *more)),
        capture_output=True,
        timeout=_MOST_SECONDS,
        check=True,
    )
    loaded: dict[str, Any] = pickle.loads(child.stdout)
    error = loaded.get("error", "")
    if error.startswith(("ImportError", "ModuleNotFoundError")):
        raise ImportError(error)
    if error.startswith("MemoryError"):
        raise limits.too_large("the memory that reading may take")
    if error.startswith("UnicodeDecodeError") or "encoding" in error:
        raise InputError(
            "The file's text is not valid in the encoding that was used. Set the "
            "encoding (--encoding), such as cp1252 for Western text."
        )
    if error:
        raise ValueError(error)
    return loaded
