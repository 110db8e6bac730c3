"""Every choice of an analysis, as one value that can be saved. It holds no patient's row."""

import dataclasses
import hashlib
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from rwl_core.analysis.conditions import Condition, WrittenRule
from rwl_core.analysis.lock import Lock, Locking, digest_of
from rwl_core.columns.cells import label_key
from rwl_core.columns.roles import FOR_CLINICIANS, Roles, from_stages
from rwl_core.errors import InputError
from rwl_core.evidence.guideline import Guideline
from rwl_core.evidence.planning import Assumptions
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.options import SWITCH, WHOLE, Form, Option, cleaned, option, options_of, suggestion
from rwl_core.prepare.catalogue import parse_all, plain
from rwl_core.rules.provenance import versions
from rwl_core.rules.settings import Settings
from rwl_core.storage import envelope, schema
from rwl_core.storage.saved_options import read_options, write_options
from rwl_core.tables import ReadOptions


class _Steps(Form):
    def clean(self, value: Any, name: str) -> Any:
        return tuple(map(plain, parse_all(value)))

    def write(self, value: Any) -> list[str]:
        return [json.dumps(step, ensure_ascii=False) for step in value]


@dataclass(frozen=True)
class Preparing:
    """The options that turn the files into a row for each patient."""

    steps: tuple[dict[str, Any], ...] = option(
        (), _Steps("JSON"), "The preparing steps, which docs/preparing.md lists.", flag="step"
    )


@dataclass(frozen=True)
class Evaluation:
    """The options that say what is done with the rule once it is learned."""

    evaluate: bool = option(
        True, SWITCH, "Say whether the rule beats giving everyone the same arm."
    )
    repeats: int = option(
        REPEATS, WHOLE, "The number of different ways in which the evaluation splits the patients."
    )
    hold_out: str | None = option(
        None,
        Condition("CONDITION"),
        "Learn the rule without these patients, such as 'site=C,D' or 'year>=2020', and then "
        "confirm it on them.",
    )
    against: Guideline | None = option(
        None,
        WrittenRule("'ARM if CONDITION and CONDITION else ARM'"),
        "A written rule to compare the learned rule with, such as 'new if age>65 else old'. It "
        "may use 'and' or 'or', but not both.",
        of="treatment",
    )
    plan: bool = option(False, SWITCH, "Give the size of a trial that would confirm the rule.")


#: The records that make up an analysis, by their names in it and in its file.
PARTS: dict[str, type] = {
    "reading": ReadOptions,
    "preparing": Preparing,
    "roles": Roles,
    "settings": Settings,
    "evaluation": Evaluation,
    "planning": Assumptions,
    "locking": Locking,
}
OPTIONS: dict[str, Option] = {
    name: entry for record in PARTS.values() for name, entry in options_of(record).items()
}
#: These options describe the rule or use its evidence, so a change to them needs no new fit.
AFTERWARDS = ("against", "plan", *options_of(Assumptions), *FOR_CLINICIANS)
# These options change how a result is shown or what is added to it, but not the result.
_NO_NEW_TRY = ("labels", "units", "simulated", "reference", "evaluate", *AFTERWARDS)
_NO_NEW_TRY += ("vouched", *options_of(Locking))
# A lock leaves those free, except the three that are part of what the analysis claims.
_UNLOCKED = tuple(name for name in _NO_NEW_TRY if name not in ("reference", "against", "vouched"))


@dataclass(frozen=True, init=False, repr=False)
class Analysis:
    """Every choice of an analysis. It may be unfinished until it is given to `run`.

    It takes the options of `read_table`, `Trial.from_frame`, `fit`, `evaluate` and `plan`, and
    also `steps`, `stages`, `evaluate`, `hold_out`, `against`, `plan` and `hide_arms`. Each option
    can be read as an attribute.
    """

    reading: ReadOptions
    preparing: Preparing
    roles: Roles
    settings: Settings
    evaluation: Evaluation
    planning: Assumptions
    locking: Locking

    def __init__(self, **options: Any) -> None:
        if (stages := options.pop("stages", None)) is not None:
            options = from_stages(stages, options)
        if "treatment" in options:  # it is the whole of the treatment, whatever that was before
            options.setdefault("crossed", ())
        for name in options.keys() - OPTIONS.keys() - PARTS.keys():
            close = suggestion(name, OPTIONS)
            hint = " Give it to `run`." if name in ("workers", "progress", "cancel") else close
            raise TypeError(f"An analysis has no option '{name}'.{hint}")
        for name, record in PARTS.items():
            part = options.get(name) or record()
            object.__setattr__(self, name, dataclasses.replace(part, **cleaned(record, options)))

    def __getattr__(self, name: str) -> Any:
        for part, record in PARTS.items():
            if name in options_of(record):
                return getattr(getattr(self, part), name)
        raise AttributeError(f"An analysis has no option '{name}'.")

    def __hash__(self) -> int:
        return hash(tuple(self.chosen))

    def __repr__(self) -> str:
        return f"Analysis({', '.join(f'{name}={value!r}' for name, value in self.chosen.items())})"

    def replace(self, **options: Any) -> "Analysis":
        """A copy of this analysis with some options changed."""
        return dataclasses.replace(self, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the analysis as JSON, for `load_analysis`, the dashboard or the command."""
        envelope.write_atomically(path, analysis_to_bytes(self))

    def lock(self) -> "Analysis":
        """This analysis, locked and with its arms shown. Its report will list every departure."""
        return self.replace(locked=lock_of(self), hide_arms=False)

    @property
    def digest(self) -> str:
        """The SHA-256 of every choice that can change a result, to give to a registry."""
        return digest_of(locked_choices(self))

    @property
    def chosen(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = {name: getattr(self, name) for name in OPTIONS}
        return {name: value for name, value in values.items() if value != OPTIONS[name].default}


def without(analysis: Analysis, names: tuple[str, ...]) -> Analysis:
    """The analysis with these options back at their defaults."""
    return analysis.replace(**{name: OPTIONS[name].default for name in names})


def locked_choices(analysis: Analysis) -> dict[str, tuple[str, ...]]:
    """The choices that a lock fixes, as text that is the same from the library and the command."""
    return {
        name: tuple(
            re.sub(r"(?<=\d)\.0(?![\w.])", "", text) for text in OPTIONS[name].form.write(value)
        )
        for name, value in without(analysis, _UNLOCKED).chosen.items()
    }


def named_after_the_lock(analysis: Analysis) -> list[str]:
    """The modifiers that a lock does not have, or has with another direction."""
    if analysis.locked is None:
        return []
    locked = OPTIONS["modifiers"].form.read("".join(analysis.locked.choices.get("modifiers", ())))
    return [
        name
        for name, side in analysis.modifiers.items()
        if name not in locked or label_key(locked[name]) != label_key(side)
    ]


def lock_of(analysis: Analysis, earlier: int = 0) -> Lock:
    """Today's lock on a finished analysis, after the results of so many `earlier` ones."""
    analysis.roles.check()
    today, release = date.today().isoformat(), versions()["rwl-dashboard"]
    return Lock(locked_choices(analysis), today, analysis.hide_arms, earlier, release)


def choices_digest(analysis: Analysis, also: tuple[str, ...] = ()) -> str:
    """A digest that two analyses share if they count as one try at the same file.

    It covers the options that make a new try, and `also` these.
    """
    ignored = tuple(name for name in _NO_NEW_TRY if name not in also)
    saved = {name: value for part in _content(analysis).values() for name, value in part.items()}
    chosen = {name: saved[name] for name in without(analysis, ignored).chosen}
    return hashlib.sha256(json.dumps(chosen, sort_keys=True).encode()).hexdigest()


def _content(analysis: Analysis) -> dict[str, dict[str, Any]]:
    return {name: write_options(getattr(analysis, name)) for name in PARTS}


def analysis_to_bytes(analysis: Analysis) -> bytes:
    if not isinstance(analysis.residuals, str | None):
        raise InputError(
            "An analysis whose residual model is your own regressor cannot be saved. Name one of "
            "the built-in models, or save the rule alone."
        )
    content = _content(analysis)
    content["steps"] = content.pop("preparing")["steps"]
    return envelope.wrap("analysis", schema.ANALYSIS_VERSION, schema.Analysis, content)


def analysis_from_bytes(data: bytes, name: str, older: Mapping[str, Any] = {}) -> Analysis:
    """Return the saved analysis. A file that predates the evaluation's options gets `older`."""

    def read(saved: schema.Analysis) -> Analysis:
        parts: dict[str, Any] = {
            part: read_options(record, getattr(saved, part))
            for part, record in PARTS.items()
            if record is not Preparing
        }
        return Analysis(**parts, steps=saved.steps, **({} if saved.evaluation else older))

    return envelope.unwrap(data, name, "analysis", schema.ANALYSIS_VERSION, schema.Analysis, read)


def load_analysis(path: str | os.PathLike[str]) -> Analysis:
    """Open an analysis that `Analysis.save`, the dashboard or `rwl fit` saved."""
    return analysis_from_bytes(envelope.read_bytes(path), Path(path).name)
