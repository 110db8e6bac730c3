"""Display names and units from a data dictionary: REDCap's, or any table with a row per column."""

import re

import pandas as pd

from rwl_core.errors import InputError
from rwl_core.prepare.redcap import dictionary_step, is_dictionary
from rwl_core.prepare.table import named
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.units import split_label

_NAME = ("variable", "variable name", "column", "column name", "name", "field", "field name")
_LABEL = ("label", "variable label", "description", "display name", "definition")
_VALUES = ("values", "levels", "codes", "coding", "value labels", "choices")
_PAIR = re.compile(r"\s*([^=,:]+?)\s*[=,:]\s*(.+?)\s*")


def read_codebook(book: pd.DataFrame, dataset: Dataset) -> tuple[dict[str, str], dict[str, str]]:
    """Return this dataset's `labels` and `units`, in the form that `Trial.from_frame` takes."""
    headers = {str(header).casefold(): str(header) for header in dataset.table.columns}
    labels: dict[str, str] = {}
    units: dict[str, str] = {}
    for name, label, unit, levels in _entries(book, dataset):
        if (column := headers.get(name.casefold())) is not None:
            label, unit = (label, unit) if unit else split_label(label)
            labels |= {column: label} | {f"{column}={level}": text for level, text in levels}
            units[column] = unit
    if not any([*labels.values(), *units.values()]):
        raise InputError(
            "That dictionary describes none of the table's columns. Is it this file's?"
        )
    return {k: text for k, text in labels.items() if text}, {k: u for k, u in units.items() if u}


def _entries(
    book: pd.DataFrame, dataset: Dataset
) -> list[tuple[str, str, str, list[tuple[str, str]]]]:
    if is_dictionary(book):
        step = dictionary_step(book, dataset)
        labels, coded = step.get("labels", {}), step.get("choices", {}) | step.get("scores", {})
        for name, pairs in step.get("numbers", {}).items():  # the table still has the codes
            coded[name] = [(code, dict(coded[name])[number]) for code, number in pairs]
        return [(name, labels.get(name, ""), "", coded.get(name, [])) for name in labels | coded]
    columns = [named(book, *names) for names in (_NAME, _LABEL, ("unit", "units"), _VALUES)]
    if columns[0] is None or not any(columns[1:]):
        raise InputError(
            "A data dictionary needs a column 'variable', and any of 'label', 'unit' and 'values' "
            "(such as 0 = no; 1 = yes). REDCap's is taken too."
        )
    cells = (
        book[header].fillna("").astype(str).str.strip() if header else [""] * len(book)
        for header in columns
    )
    return [
        (name, label, unit, [(m[1], m[2]) for m in map(_PAIR.fullmatch, _split(values)) if m])
        for name, label, unit, values in zip(*cells, strict=True)
    ]


def _split(values: str) -> list[str]:
    return re.split(r"[;|\n]|,(?=\s*[^=,]+=)" if "=" in values else r"[;|\n]", values)
