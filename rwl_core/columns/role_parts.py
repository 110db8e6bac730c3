"""The roles that a trial can have several of: those of an outcome, and of a randomization."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rwl_core import wording
from rwl_core.columns import forms
from rwl_core.columns.cells import Label
from rwl_core.columns.forms import COLUMN, COLUMNS
from rwl_core.errors import InputError
from rwl_core.options import (
    NUMBER,
    TEXT,
    Form,
    Renaming,
    build,
    joined,
    option,
    options_of,
    renamed,
    split,
)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The roles that describe one outcome."""

    outcome: str = option("", COLUMN, "The outcome's column. For survival, it holds the time.")
    better: Label = option(
        "",
        forms.Level("higher|lower|LEVEL"),
        "'higher', 'lower', or the good level of a yes/no outcome. For survival, 'higher' means "
        "that a longer time to the event is better.",
        of="outcome",
    )
    outcome_type: str | None = option(
        None,
        TEXT,
        "'continuous', 'binary', 'count', 'survival' or 'ordinal'. It is inferred if absent.",
        flag="type",
    )
    exposure: str | None = option(None, COLUMN, "The column of a count's follow-up time.")
    event: str | None = option(
        None, COLUMN, "The column that says whether each time ended in the event or was censored."
    )
    event_value: Label | tuple[Label, ...] | None = option(
        None,
        forms.LevelOrLevels("LEVEL"),
        "The status that means that the event happened. Several make a composite: the time to the "
        "first of them.",
        of="event",
    )
    horizon: float | None = option(
        None,
        NUMBER,
        "Rules are valued by the mean time without the event, up to this time. It is in the "
        "outcome column's own unit.",
    )
    competing: tuple[Label, ...] | None = option(
        None,
        forms.LevelsOrNone("LEVEL,LEVEL"),
        "The statuses that rule the event out, as death rules out a relapse. Any other status is "
        "censored.",
        of="event",
    )
    levels: tuple[Label, ...] | None = option(
        None,
        forms.LevelsOrNone("LEVEL,LEVEL"),
        "An ordinal outcome's levels, from low to high.",
        of="outcome",
    )


@dataclass(frozen=True)
class Stage:
    """One randomization of several: its column, and the `covariates` that are new by then.

    A patient whose cell is empty, or is not among any `arms` given, was not randomized at it.
    """

    treatment: str = option(
        "",
        forms.Treatment("COLUMN"),
        "The column of the arm that each patient was randomized to. For a factorial trial, list "
        "the two or three factors' columns.",
    )
    covariates: Sequence[str] = option((), COLUMNS, "The columns measured before randomization.")
    arms: Sequence[Label] | None = option(
        None,
        forms.Levels("ARM,ARM"),
        "The arms to compare, in this order. Patients on other arms are left out. By default all "
        "are compared, in sorted order.",
        of="treatment",
    )


class _Records(Form):
    """Several records of a kind, each of which names its own columns."""

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        return tuple(
            build(type(record), renamed(record, renaming, options_of(type(record))))
            for record in value
        )


class Outcomes(_Records):
    """The form of a list of further outcomes."""

    def clean(self, value: Any, name: str) -> Any:
        if isinstance(value, tuple) and all(isinstance(other, Outcome) for other in value):
            return tuple(build(Outcome, vars(other)) for other in value)
        if not isinstance(value, Mapping):
            raise InputError(f"{name} must map each column's name to which way is better.")
        return tuple(_described(column, about) for column, about in value.items())

    def read(self, text: str, earlier: Any = None) -> Any:
        column, *items = split(text)
        declared = {entry.flag: entry for entry in options_of(Outcome).values()}
        about: dict[str, Any] = {}
        for key, _, value in (item.partition("=") for item in items):
            entry = declared.get(f"--{key}") or options_of(Outcome)[key]
            listed = isinstance(entry.form, forms.Levels)
            earlier_values = about.get(entry.name, ())
            about[entry.name] = (*earlier_values, value) if listed else entry.form.read(value)
        return (*(earlier or ()), _described(column, about))

    def write(self, value: Any) -> list[str]:
        described = list(options_of(Outcome).values())[1:]

        def items(other: Outcome) -> Iterator[str]:
            yield other.outcome
            for entry in described:
                for item in forms.several(getattr(other, entry.name)):
                    yield f"{entry.flag[2:]}={item}"

        return [joined(items(other)) for other in value]


def _described(column: str, about: Label | Mapping[str, Any]) -> Outcome:
    about = about if isinstance(about, Mapping) else {"better": about}
    known = [*options_of(Outcome)]
    if "better" not in about or set(about) - set(known[1:]):
        raise InputError(
            f"Describe the further outcome '{column}' by 'better', and by nothing but "
            f"{wording.quoted(known[2:], 10)}."
        )
    return build(Outcome, {"outcome": column, **about})


class Stages(_Records):
    """The form of a list of later randomizations."""

    def clean(self, value: Any, name: str) -> Any:
        stages: list[Any] = list(value) if isinstance(value, Iterable) else [value]
        if not all(isinstance(stage, Stage) for stage in stages):
            raise InputError("Give each stage as Stage(treatment=…, covariates=[…]).")
        stages = [build(Stage, vars(stage)) for stage in stages]
        return tuple(replace(stage, arms=stage.arms or None) for stage in stages)

    def read(self, text: str, earlier: Any = None) -> Any:
        treatment, *rest = split(text)
        arms = tuple(item.removeprefix("arm=") for item in rest if item.startswith("arm="))
        covariates = tuple(item for item in rest if not item.startswith("arm="))
        return (*(earlier or ()), Stage(treatment, covariates, arms or None))

    def write(self, value: Any) -> list[str]:
        return [
            joined(
                [stage.treatment, *stage.covariates, *(f"arm={arm}" for arm in stage.arms or ())]
            )
            for stage in value
        ]
