"""REDCap's export and its data dictionary."""

import html
import re
from dataclasses import dataclass

import pandas as pd

from rwl_core.columns import cells
from rwl_core.errors import InputError
from rwl_core.prepare.catalogue import parse_all, plain
from rwl_core.prepare.dictionary import Dictionary
from rwl_core.prepare.levels import is_repeatable
from rwl_core.prepare.step import Plain
from rwl_core.prepare.table import named
from rwl_core.prepare.widen import Widen
from rwl_core.tables import value_labels
from rwl_core.tables.dataset import Dataset

_FIELD = ("variable / field name", "field_name")
_TYPE = ("field type", "field_type")
_LABEL = ("field label", "field_label")
_CHOICES = ("choices, calculations, or slider labels", "select_choices_or_calculations")
_FIXED_CHOICES = {"yesno": "0, No | 1, Yes", "truefalse": "0, False | 1, True"}
_TAG = re.compile(r"</?[a-zA-Z][^<>]*>")


@dataclass(frozen=True)
class Export:
    """The columns by which an export has several rows for a record."""

    record: str
    event: str | None
    instrument: str | None
    instance: str | None

    @property
    def widening(self) -> Plain:
        return plain(Widen(self.record, self.event or (), self.instrument, self.instance))


def read_export(table: pd.DataFrame) -> Export | None:
    """Return a REDCap export's structure, or None. Its record column precedes the event's."""
    event = named(table, "redcap_event_name", "event name")
    instrument = named(table, "redcap_repeat_instrument", "repeat instrument")
    instance = named(table, "redcap_repeat_instance", "repeat instance")
    places = [at for at, name in enumerate(table) if name in (event, instrument, instance)]
    if not (event or instance) or places[0] == 0:
        return None
    # Other tables have an "Event name" too, but seldom just after their first column.
    if event and " " in event and places[0] != 1:
        return None
    return Export(str(table.columns[places[0] - 1]), event, instrument, instance)


def is_dictionary(table: pd.DataFrame) -> bool:
    return all(named(table, *names) for names in (_FIELD, _TYPE, _LABEL))


def dictionary_step(dictionary: pd.DataFrame, dataset: Dataset) -> Plain:
    """Return the step that applies a data dictionary, even to columns that were spread by visit."""
    if not is_dictionary(dictionary):
        raise InputError(
            "That is not a REDCap data dictionary, which has the columns 'Variable / Field Name', "
            "'Field Type' and 'Field Label'. Download it from the project's Dictionary page."
        )
    fields = _fields(dictionary)
    widened = [step for step in parse_all(dataset.steps) if isinstance(step, Widen)]
    labels, choices, scores, numbers = {}, {}, {}, {}
    for name in map(str, dataset.table.columns):
        sources = [name, *(old for step in widened for old in step.measured(name))]
        if (field := next((old for old in sources if old.casefold() in fields), None)) is None:
            continue
        label, listed = fields[field.casefold()]
        if label:
            visit = name[len(field) + 1 :].replace("_", " ")
            labels[name] = f"{label}, {visit}" if visit else label
        numbered = {float(code): text for code, text in listed.items() if cells.is_number(code)}
        meaning = value_labels.Meaning()
        if listed and len(numbered) == len(listed):
            # A label that is also a code cannot replace it twice, so it has to be a score's step.
            meaning = value_labels.meaning(
                f"{field} {label}", numbered, (), not is_repeatable(listed)
            )
        if meaning.words:
            scores[name] = tuple(meaning.words.items())
        elif listed and is_repeatable(listed):
            choices[name] = tuple(listed.items())
        elif numbered:
            scores[name] = tuple(sorted(numbered.items()))
        if meaning.words and meaning.values:
            numbers[name] = tuple(meaning.values.items())
    if not (labels or choices or scores):
        raise InputError(
            "No field of the dictionary is a column of the table. Use the same project's export "
            "of raw data, not of labels."
        )
    return plain(Dictionary(labels, choices, scores, numbers))


def _fields(dictionary: pd.DataFrame) -> dict[str, tuple[str, dict[str, str]]]:
    """Return each exported column's label and choices. A checkbox has a column for each choice."""
    headers = [named(dictionary, *names) for names in (_FIELD, _TYPE, _LABEL, _CHOICES)]
    columns = [dictionary[name] if name else [""] * len(dictionary) for name in headers]
    fields: dict[str, tuple[str, dict[str, str]]] = {}
    for row in zip(*columns, strict=True):
        field, kind, label, written = ("" if pd.isna(cell) else str(cell) for cell in row)
        listed = {}
        if kind in ("radio", "dropdown", "checkbox", *_FIXED_CHOICES):
            pairs = (part.partition(",") for part in _FIXED_CHOICES.get(kind, written).split("|"))
            listed = {a.strip(): _words(b) for a, _, b in pairs if cells.label_key(_words(b))}
        if kind == "checkbox":
            for code, choice in listed.items():
                ending = re.sub(r"\W", "_", code.casefold())
                fields[f"{field.casefold()}___{ending}"] = (f"{_words(label)}: {choice}", {})
        else:
            distinct = value_labels.level_names(listed)
            fields[field.casefold()] = (_words(label), {code: distinct[code] for code in listed})
    return fields


def _words(marked_up: str) -> str:
    spaced = re.sub(r"(?i)<(br|/p|/div)\b[^<>]*>", " ", marked_up)
    return " ".join(html.unescape(_TAG.sub("", spaced)).split())
