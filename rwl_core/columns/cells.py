"""What a cell means: missing, a number, or a level."""

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.errors import InputError

Label = str | int | float | bool
#: A factorial trial's arm has a level for each factor.
Arm = Label | tuple[Label, ...]

# "None" is absent on purpose: it is a real arm or level.
MISSING_WORDS = frozenset({"", ".", "na", "n/a", "#n/a", "nan", "<na>", "null"})
# These can also be a label's own words: North America, not applicable, the null genotype.
_ALSO_LEVELS = frozenset({"na", "n/a", "null"})
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII)
# Among so few levels, "0.5" and "0.50" are one dose. Among more, they are two identifiers.
_MOST_DOSES = 10
_ZERO_PADDED = re.compile(r"0\d+")
#: A number that loses part of its spelling when it is read: 1.10 or 1E3, but not 1.0.
LOSSY = r"[0-9]+[.,][0-9]*[1-9]0+|[0-9]+[eE][0-9]+"
_SUPERSCRIPT = re.compile("([0-9])([⁰¹²³⁴-⁹⁻])")


class Combination(tuple[Label, ...]):
    """An arm of a factorial trial: each factor's level. As text, they are joined by plus signs."""

    @classmethod
    def of(cls, arm: object) -> "Combination":
        return cls(arm if isinstance(arm, tuple) else (plain_label(arm),))

    def __str__(self) -> str:
        return "+".join(map(str, self))


def as_arm(saved: Any) -> Any:
    """Return an arm that a file holds, with a factorial trial's as a `Combination`."""
    return Combination(saved) if isinstance(saved, tuple) else saved


def plain_text(text: str) -> str:
    """Return the text with single spaces, and plain forms of full-width digits and the like."""
    if not text.isascii():
        # Normalising alone would turn 10³ into 103.
        text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"\1^\2", text))
        text = text.replace("\N{MINUS SIGN}", "-").replace("\N{ZERO WIDTH SPACE}", "")
    return " ".join(text.split())


def level_key(cell: object) -> str | None:
    """Return the form in which cells are compared, or None for a missing one.

    Case and spacing do not count, and 1, 1.0 and "1" agree; "007" is not 7.
    """
    key = label_key(cell)
    return None if key in _ALSO_LEVELS else key


def label_key(label: object) -> str | None:
    """Return the `level_key` of a value that is known to be a level, so "NA" is not missing."""
    if label is None or label is pd.NA or label is pd.NaT:
        return None
    if isinstance(label, tuple):
        return "+".join(str(label_key(level)) for level in label)
    text = plain_text(str(label)).casefold()
    if text in MISSING_WORDS and text not in _ALSO_LEVELS:
        return None
    if _NUMBER.fullmatch(text) and not _ZERO_PADDED.fullmatch(text):
        whole = text.lstrip("+-").isdigit() and len(text) < 40
        return str(int(text)) if whole else repr(float(text) + 0.0).removesuffix(".0")
    return text


def may_be_level(cell: object) -> bool:
    """Return whether the cell is a word such as "NA", which may be a level or mean missing."""
    return isinstance(cell, str) and plain_text(cell).casefold() in _ALSO_LEVELS


def plain_label(cell: object) -> Label:
    """Return the cell as a built-in value that prints and saves as the user wrote it."""
    if isinstance(cell, tuple):
        return str(Combination(map(plain_label, cell)))
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, int | np.integer):
        return int(cell)
    if isinstance(cell, Real) and math.isfinite(cell):
        return int(float(cell)) if float(cell).is_integer() else float(cell)
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


@dataclass(frozen=True)
class Levels:
    """A column as sorted levels. `codes` index `labels` and `keys`; -1 is missing."""

    labels: tuple[Label, ...]
    keys: tuple[str, ...]
    codes: Ints

    @property
    def counts(self) -> Ints:
        """The number of cells that hold each level."""
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.keys))

    def find(self, label: object) -> int | None:
        key = spelt if (spelt := str(label).strip().casefold()) in self.keys else label_key(label)
        return self.keys.index(key) if key in self.keys else None


def read_levels(
    column: pd.Series, missing_codes: Collection[Label] = (), known: Collection[Label] = ()
) -> Levels:
    """Group a column's cells into levels, each labelled by its most common spelling.

    "NA" is a level if it is among the `known` ones, or a categorical column's own.
    """
    if isinstance(column.dtype, pd.CategoricalDtype) and not known:
        known = column.dtype.categories.to_list()
    codes, distinct = factorize(column)
    spellings = list(distinct)
    absent = {None, *map(label_key, missing_codes)}
    absent |= _ALSO_LEVELS - {label_key(level) for level in known if may_be_level(level)}
    keys = [label_key(spelling) for spelling in spellings]
    if not holds_numbers(column):
        keys = _told_apart(spellings, keys)
    counts = np.bincount(codes[codes >= 0], minlength=len(keys))
    labels: dict[str, Label] = {}
    for index in np.argsort(-counts, kind="stable"):
        key = keys[index]
        if key is not None and key not in absent:
            labels.setdefault(key, plain_label(spellings[index]))
    order = sorted(labels, key=lambda key: (0, float(key), key) if is_number(key) else (1, 0, key))
    position: dict[str | None, int] = {key: index for index, key in enumerate(order)}
    recode = np.array([*(position.get(key, -1) for key in keys), -1])
    return Levels(tuple(labels[key] for key in order), tuple(order), recode[codes])


def _told_apart(spellings: list[object], keys: list[str | None]) -> list[str | None]:
    """Return the keys, with "1.1" and "1.10" apart if they are text among many such identifiers."""
    if len(keys) <= _MOST_DOSES or len(set(keys)) == len(keys):
        return keys
    texts = (str(spelling).strip().casefold() for spelling in spellings)
    return [
        text if re.fullmatch(LOSSY, text) else key for text, key in zip(texts, keys, strict=True)
    ]


def factorize(column: pd.Series) -> tuple[Ints, pd.Index]:
    """Return each cell's code, which is −1 if it is missing, and the distinct cells."""
    try:
        return pd.factorize(column)
    except TypeError:  # cells that cannot be hashed, such as lists
        return pd.factorize(column.astype(str))


def is_number(key: str) -> bool:
    return _NUMBER.fullmatch(key) is not None


def holds_numbers(column: pd.Series) -> bool:
    """Return whether the column's own type is numeric, so that no cell needs parsing."""
    return column.dtype.kind in "iuf"


def parse_numbers(column: pd.Series, missing_codes: Collection[Label] = ()) -> tuple[Floats, Mask]:
    """Return the column's numbers, with NaN for other cells, and a mask of the cells with text."""
    if holds_numbers(column):
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        for key in map(level_key, missing_codes):
            if key is not None and is_number(key):
                values[values == float(key)] = np.nan
        return values, np.zeros(len(values), dtype=bool)
    levels = read_levels(column, missing_codes)
    parsed = [float(key) if is_number(key) else np.nan for key in levels.keys]
    values = np.array([*parsed, np.nan])[levels.codes]
    return values, np.isnan(values) & (levels.codes >= 0)


def numbers_prevail(numbers: int, words: int, distinct_numbers: int, distinct_words: int) -> bool:
    """Return whether a column is one of numbers, going by its cells or by its distinct values."""
    return bool(numbers >= words or distinct_numbers > max(4, 2 * distinct_words))


def is_missing(column: pd.Series, missing_codes: Collection[Label] = ()) -> Mask:
    values, text = parse_numbers(column, missing_codes)
    return np.isnan(values) & ~text


# Squares of larger numbers overflow, and no measurement comes near.
LARGEST_NUMBER = 1e100


def read_numbers(column: pd.Series, missing_codes: Collection[Label] = ()) -> Floats:
    """Return the column's numbers, or refuse text and infinities, naming rows by the index."""
    values, text = parse_numbers(column, missing_codes)
    if text.any():
        raise InputError(
            f"Column '{column.name}' should hold numbers, but has "
            f"{wording.quoted(dict.fromkeys(map(str, column[text])), 3)} in "
            f"{wording.rows(column.index[text])}. Correct it, or declare it a missing-value code."
        )
    refuse_rows(column, np.abs(values) > LARGEST_NUMBER, "an infinite or absurdly large value")
    return values


def refuse_rows(
    column: pd.Series, bad: Mask, fault: str, remedy: str = "Correct it or leave it blank."
) -> None:
    if bad.any():
        raise InputError(
            f"Column '{column.name}' has {fault} in {wording.rows(column.index[bad])}. {remedy}"
        )
