"""The command line that repeats an analysis."""

import csv
import io
import json
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import fields

from rwl_core.columns.roles import Outcome, Roles, Stage
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.rules.settings import Settings
from rwl_core.storage.analysis_file import Analysis

_FLAGS = {"outcome_type": "type"}


def joined(items: Iterable[object]) -> str:
    """A comma-separated list, in which an item that has a comma is quoted as in CSV."""
    buffer = io.StringIO()
    csv.writer(buffer).writerow(items)
    return buffer.getvalue().removesuffix("\r\n")


def _described(other: Outcome) -> tuple[str, ...]:
    """The column, then NAME=VALUE for each of its other roles; a list repeats its name."""
    roles = [(name, value) for name, value in vars(other).items() if value is not None][1:]
    listed = (
        f"{_FLAGS.get(name, name).replace('_', '-')}={one}"
        for name, value in roles
        for one in (value if isinstance(value, tuple) else [value])
    )
    return (other.outcome, *listed)


def _stage(stage: Stage) -> tuple[str, ...]:
    return (stage.treatment, *stage.covariates, *(f"arm={arm}" for arm in stage.arms or ()))


def changed_flags(before: Roles, after: Roles) -> str:
    """The flags that turn one set of columns into another."""
    words = []
    for name, value in vars(after).items():
        if name == "later" and value != before.later:
            words += [word for stage in value for word in ("--then", joined(_stage(stage)))]
        elif value != getattr(before, name):
            words += [f"--{name}", joined(value) if isinstance(value, tuple) else value]
    return shlex.join(words)


def reproducing_command(file_name: str, analysis: Analysis, repeats: int | None) -> str:
    """For a POSIX shell. Every name is quoted, so that none can act as a command or a flag.

    `repeats` is the evaluation's number of splits, or None if there was no evaluation.
    """
    words = ["rwl", "fit", f"./{file_name}" if file_name.startswith("-") else file_name]

    def add(name: str, value: object) -> None:
        flag = "--" + _FLAGS.get(name, name).replace("_", "-")
        if value is True and name in ("refit", "estimate_propensity"):
            words.append(flag)
        elif isinstance(value, Mapping):
            add(name, tuple(f"{key}={item}" for key, item in value.items()))
        else:
            text = joined(value) if isinstance(value, tuple) else str(value)
            words.extend([f"{flag}={text}"] if text.startswith("-") else [flag, text])

    for step in analysis.steps:
        words += ["--step", json.dumps(step, ensure_ascii=False)]
    for record in (analysis.reading, analysis.roles, analysis.settings):
        for field in fields(record):
            name, value = field.name, getattr(record, field.name)
            if name == "missing_codes":
                for column, codes in value.items():
                    add(name, (column, *codes))
            elif name == "other_outcomes":
                for other in value:
                    add("other_outcome", _described(other))
            elif name == "later":
                for stage in value:
                    add("then", _stage(stage))
            elif name in ("labels", "units"):
                for key, text in value.items():
                    add(name, json.dumps({key: text}) if "=" in text else f"{key}={text}")
            elif name == "simulated":
                words += {True: ["--simulated"], False: ["--no-simulated"], None: []}[value]
            elif name == "scale":
                words += [] if value else ["--no-scale"]
            elif name == "propensity" and isinstance(value, Mapping):
                add("allocation", value)
            elif value != field.default or (
                isinstance(record, Settings) and name in ("method", "seed")
            ):
                add(name, value)
    if repeats is not None:
        words.append("--evaluate")
    if repeats not in (None, REPEATS):
        add("repeats", repeats)
    return shlex.join(words)
