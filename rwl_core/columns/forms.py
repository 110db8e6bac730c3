"""The forms of the options that name a table's columns, or their levels."""

import json
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

from rwl_core import wording
from rwl_core.columns.cells import Label, plain_label
from rwl_core.errors import InputError
from rwl_core.options import Form, Numbers, Renaming, joined, split

_MORE_THAN_ANY_FACTORS = 10
_NOT_VALUES = "Give `{}` as a column's name, and not as its values."


def several(values: Iterable[Label] | Label | None) -> tuple[Label, ...]:
    """A tuple of labels, from a list of them or from a single one."""
    if values is None:
        return ()
    listed = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return tuple(value if isinstance(value, str) else plain_label(value) for value in listed)


class Column(Form):
    def clean(self, value: Any, name: str) -> Any:
        if getattr(value, "ndim", 0):
            raise InputError(_NOT_VALUES.format(name))
        return str(value)

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        return renaming.column(value)


class Treatment(Column):
    """One column or, for a factorial trial, several."""

    def clean(self, value: Any, name: str) -> Any:
        names = tuple(map(str, several(value)))
        if len(set(names)) < len(names) and len(names) > _MORE_THAN_ANY_FACTORS:
            raise InputError(_NOT_VALUES.format(name))
        return names if len(names) > 1 else "".join(names)


class Level(Form):
    def clean(self, value: Any, name: str) -> Any:
        return plain_label(value)

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        levels = renaming.levels(column, [value])
        return levels[0] if len(levels) == 1 else None


class Levels(Form):
    def clean(self, value: Any, name: str) -> Any:
        return several(value)

    def read(self, text: str, earlier: Any = None) -> Any:
        return split(text)

    def write(self, value: Any) -> list[str]:
        return [joined(several(value))]

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        return renaming.levels(column, several(value))


class Columns(Levels):
    def clean(self, value: Any, name: str) -> Any:
        return tuple(map(str, several(value)))

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        return tuple(map(renaming.column, value))


class LevelsOrNone(Levels):
    def clean(self, value: Any, name: str) -> Any:
        return several(value) or None


class LevelOrLevels(Levels):
    def clean(self, value: Any, name: str) -> Any:
        levels = several(value)
        return levels[0] if len(levels) == 1 else levels or None


class ByArm(Numbers):
    """A number for each arm. As a propensity, it may be a column's name instead."""

    def clean(self, value: Any, name: str) -> Any:
        if not isinstance(value := super().clean(value, name), Mapping):
            return value
        return {plain_label(arm) if isinstance(arm, tuple) else arm: value[arm] for arm in value}

    def to_json(self, value: Any) -> Any:
        """Pairs, since JSON's keys would turn arm 1 into "1". An arm left out may have a NaN."""
        if not isinstance(value, Mapping):
            return value
        return [(arm, number) for arm, number in value.items() if math.isfinite(number)]

    def write(self, value: Any) -> list[str]:
        return super().write(value) if isinstance(value, Mapping) else [value]

    def from_json(self, saved: Any) -> Any:
        return dict(saved) if isinstance(saved, list) else saved

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        if not isinstance(value, Mapping):
            return renaming.column(value)
        return {new: value[arm] for arm in value for new in renaming.levels(column, [arm])} or None


class Worth(ByArm):
    """A number for each arm. One alone is for each unit of dose, and has the key `PER_UNIT`."""

    PER_UNIT = "per unit"

    def clean(self, value: Any, name: str) -> Any:
        alone = isinstance(value, Real) and not isinstance(value, bool)
        return super().clean({self.PER_UNIT: value} if alone else value, name)

    def read(self, text: str, earlier: Any = None) -> Any:
        return super().read(text if "=" in text else f"{self.PER_UNIT}={text}", earlier)


class Doses(ByArm):
    """Each arm's dose, or True if the arms' labels are the doses."""

    bare = "labels"

    def clean(self, value: Any, name: str) -> Any:
        if not isinstance(value, Mapping | bool):
            raise InputError(
                f"{name} must be True, or map each arm to its dose, as in {{'none': 0, 'low': 10}}."
            )
        return super().clean(value, name) or None

    def read(self, text: str, earlier: Any = None) -> Any:
        return text == self.bare or super().read(text, earlier if earlier is not True else None)

    def write(self, value: Any) -> list[str]:
        return super().write(self.bare if value is True else value)

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        return value is True or super().renamed(value, renaming, column)


class Codes(Form):
    """Some levels for each of several columns."""

    def clean(self, value: Any, name: str) -> Any:
        if not isinstance(value, Mapping):
            raise InputError(f"{name} must map each column's name to a list of values.")
        return {str(column): several(codes) for column, codes in value.items()}

    def read(self, text: str, earlier: Any = None) -> Any:
        column, *codes = split(text) or ("",)
        if not codes:
            raise InputError(f"Give a column and then its values, as in age,99,-1, not '{text}'.")
        earlier = earlier or {}
        return {**earlier, column: (*earlier.get(column, ()), *codes)}

    def write(self, value: Any) -> list[str]:
        return [joined([column, *codes]) for column, codes in value.items() if codes]

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        return {renaming.column(name): renaming.levels(name, value[name]) for name in value}


class Directions(Form):
    """For each of several columns, "higher", "lower", one of its levels, or None."""

    def clean(self, value: Any, name: str) -> Any:
        given = value if isinstance(value, Mapping) else dict.fromkeys(several(value))
        if any(len(several(direction)) > 1 for direction in given.values()):
            raise InputError(f"{name} takes 'higher', 'lower', one level or None for each column.")
        return {str(column): next(iter(several(given[column])), None) for column in given}

    def read(self, text: str, earlier: Any = None) -> Any:
        """The flag lists COLUMN[=DIRECTION], or is a JSON object if a name has an equals sign."""
        with suppress(ValueError):
            if isinstance(given := json.loads(text), dict):
                return {**(earlier or {}), **given}
        pairs = (item.partition("=") for item in split(text))
        return {**(earlier or {}), **{column: direction or None for column, _, direction in pairs}}

    def write(self, value: Any) -> list[str]:
        if any("=" in column for column in value):
            return [json.dumps(value)]
        return [joined(key if to is None else f"{key}={to}" for key, to in value.items())]

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        return {
            renaming.column(name): None if to is None else Level("").renamed(to, renaming, name)
            for name, to in value.items()
        }


class Texts(Form):
    """A text for each of several columns, or for a level under the key "column=level"."""

    def clean(self, value: Any, name: str) -> Any:
        if not isinstance(value, Mapping):
            raise InputError(f"{name} must map each column's name to its text.")
        texts: dict[str, Any] = {}
        for column, text in value.items():
            if isinstance(text, Mapping) and text:
                texts |= {f"{column}={level}": words for level, words in text.items()}
            else:
                texts[str(column)] = text
        if strays := [key for key, text in texts.items() if not isinstance(text, str)]:
            raise InputError(
                f"{name} must be text, which those of {wording.quoted(strays)} are not."
            )
        return texts

    def read(self, text: str, earlier: Any = None) -> Any:
        """The flag is KEY=TEXT, or a JSON object for a text that has an equals sign."""
        with suppress(ValueError):
            if isinstance(texts := json.loads(text), dict):
                return {**(earlier or {}), **{key: str(words) for key, words in texts.items()}}
        key, _, words = text.rpartition("=")
        if not key:
            raise ValueError(text)
        return {**(earlier or {}), key: words}

    def write(self, value: Any) -> list[str]:
        pairs = value.items()
        return [json.dumps({key: text}) if "=" in text else f"{key}={text}" for key, text in pairs]

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        texts = {}
        for key, text in value.items():
            name, _, level = key.rpartition("=")
            if not name or renaming.column(key) != key:
                texts[renaming.column(key)] = text
            elif len(levels := renaming.levels(name, [level])) == 1:
                texts[f"{renaming.column(name)}={levels[0]}"] = text
        return texts


class Prose(Form):
    """Text of at most `LONGEST` characters, so that it leaves room for the rest of a page."""

    LONGEST = 1000

    def clean(self, value: Any, name: str) -> Any:
        if not isinstance(value, str) or len(value) > self.LONGEST:
            raise InputError(f"The {name} must be text of at most {self.LONGEST:,} characters.")
        return value


class Line(Prose):
    LONGEST = 150


class Conversions(Form):
    """For each of several columns, another unit and the factor that turns it into the column's."""

    def clean(self, value: Any, name: str) -> Any:
        try:
            given = {str(column): (unit, float(size)) for column, (unit, size) in value.items()}
            usable = all(unit.strip() and 1e-12 < size < 1e12 for unit, size in given.values())
        except (AttributeError, TypeError, ValueError):
            usable = False
        if not usable:
            raise InputError(
                "Another unit needs a name and a factor above 0 that turns it into the trial's "
                "unit. For a weight in kg, that is 'lb' and 0.4536."
            )
        return given

    def read(self, text: str, earlier: Any = None) -> Any:
        column, unit, factor = split(text)
        return {**(earlier or {}), column: (unit, float(factor))}

    def write(self, value: Any) -> list[str]:
        return [joined([column, *conversion]) for column, conversion in value.items()]

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        return {renaming.column(name): conversion for name, conversion in value.items()}


COLUMN, COLUMNS = Column("COLUMN"), Columns("COLUMN,COLUMN")
