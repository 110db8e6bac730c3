"""A trial's files, and the table that an analysis makes of them."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rwl_core.analysis.analysis import Analysis
from rwl_core.cautions import Caution
from rwl_core.errors import InputError
from rwl_core.lazy import cached_property
from rwl_core.prepare.catalogue import parse, parse_all
from rwl_core.prepare.join import Join
from rwl_core.prepare.repair_dates import RepairDates
from rwl_core.prepare.running import apply_numbered, apply_step
from rwl_core.prepare.stack import Stack, stacking
from rwl_core.prepare.step import Plain, Result, same, several
from rwl_core.prepare.table import codes_are_settled
from rwl_core.tables import ReadOptions, TableFile, list_sheets, read_file
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.files import HALF_CONVERTED, content_of
from rwl_core.tables.packing import OTHER_SHEETS


@dataclass(frozen=True, eq=False)
class File:
    """A file in memory, or a user's `frame` in its place.

    If its rows are `independent`, as in a list of patients, one bad row does not refuse the file.
    """

    name: str
    content: bytes = field(repr=False)
    independent: bool = False
    frame: Dataset | None = field(default=None, repr=False)
    #: Where it was read from, if that is known.
    path: Path | None = None
    _tables: dict[ReadOptions, TableFile] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, given: Any, name: str = "") -> "File":
        """The file at a path, an open file, or a frame."""
        if is_file(given):
            content, own_name = content_of(given)
            path = (
                Path(given).expanduser().resolve() if isinstance(given, str | os.PathLike) else None
            )
            return cls(name or own_name, content, path=path)
        return cls(name, b"", frame=Dataset.of(given))

    def read(self, reading: ReadOptions) -> TableFile:
        if self.frame is not None:
            extra = np.zeros(len(self.frame.table), dtype=int)
            return TableFile(self.frame, self.name, (), (), (), None, "", extra, pd.DataFrame())
        if reading not in self._tables:
            self._tables[reading] = read_file(self.content, self.name, reading, self.independent)
        return self._tables[reading]

    @cached_property
    def sheets(self) -> tuple[str, ...]:
        return list_sheets(self.content)


@dataclass(frozen=True, eq=False)
class Source:
    """The `files`, of which the first is the trial's, as they are read, and each step's result."""

    files: tuple[File, ...]
    reading: ReadOptions
    results: tuple[Result, ...] = ()

    @cached_property
    def file(self) -> TableFile:
        return self.files[0].read(self.reading)

    @property
    def name(self) -> str:
        return self.files[0].name

    @property
    def dataset(self) -> Dataset:
        """The prepared table."""
        return self.results[-1].dataset if self.results else self.file.dataset

    @property
    def steps(self) -> tuple[Plain, ...]:
        """The steps as they were applied, with whatever the table settled in them."""
        return tuple(result.dataset.steps[-1] for result in self.results)

    @property
    def reading_cautions(self) -> list[Caution]:
        """What there is to check in how the trial's file was read, unless a step has settled it."""
        steps = parse_all(self.steps)
        repairs = (step.column for step in steps if isinstance(step, RepairDates))
        repaired = {name for columns in repairs for name in several(columns)}
        joined = any(isinstance(step, Join | Stack) and step.file is None for step in steps)
        return [
            caution
            for caution in self.file.cautions
            if not (caution.kind == HALF_CONVERTED and repaired.issuperset(caution.columns))
            and not (caution.kind == OTHER_SHEETS and joined)
        ]

    @property
    def cautions(self) -> list[Caution]:
        """What there is to check in how the files were read and prepared."""
        prepared = (caution for result in self.results for caution in result.cautions)
        return [*self.reading_cautions, *prepared]

    @property
    def in_use(self) -> tuple[File, ...]:
        """The trial's file, and the files that a step joins or stacks."""
        joins = [step for step in parse_all(self.steps) if isinstance(step, Join | Stack)]
        return tuple(
            dict.fromkeys([self.files[0], *(self._find(j.file, j.reading) for j in joins)])
        )

    def then(self, steps: Iterable[Plain], numbered: bool = True) -> "Source":
        """This source after more steps. If they are `numbered`, an error says which one failed."""
        source, apply = self, apply_numbered if numbered else apply_step
        for step in steps:
            result = apply(source.dataset, step, self._open)
            if isinstance(join := parse(step), Join | Stack):
                doubts = self._find(join.file, join.reading).read(join.reading).cautions
                result = replace(result, cautions=(*doubts, *result.cautions))
            source = replace(source, results=(*source.results, result))
        return source

    def following(self, analysis: Analysis) -> "Source":
        """The same files, read and prepared as the analysis says. No step is done twice."""
        steps = list(with_blanks(analysis))
        done = self.steps if analysis.reading == self.reading else ()
        kept = common_start(done, steps)
        if analysis.reading == self.reading and kept == len(done) == len(steps):
            return self
        return Source(self.files, analysis.reading, self.results[:kept]).then(steps[kept:])

    def joined(self, join: Join) -> Dataset:
        """The table that a step joins."""
        return self._open(join.file, join.reading)

    def _open(self, name: str | None, reading: ReadOptions) -> Dataset:
        return self._find(name, reading).read(reading).dataset

    def _find(self, name: str | None, reading: ReadOptions) -> File:
        """The file to join. With no name it is the trial's own, unless a frame is its sheet."""
        known = {file.name: file for file in self.files}
        if name is None:
            return known.get(str(reading.sheet), self.files[0])
        if name not in known:
            raise InputError(f"The file '{name}' is needed for a step. Give that file too.")
        return known[name]


def common_start(steps: Sequence[Plain], others: Sequence[Plain]) -> int:
    """The number of steps with which both lists begin."""
    differing = (at for at, (a, b) in enumerate(zip(steps, others, strict=False)) if a != b)
    return next(differing, min(len(steps), len(others)))


def with_blanks(analysis: Analysis) -> Iterator[Plain]:
    """The steps, each after any that blank the missing-value codes of the columns it measures."""
    done: list[Plain] = []
    for step in analysis.steps:
        for name in dict.fromkeys(parse(step).measures()):
            declared = analysis.missing_codes.items()
            codes = [code for column, listed in declared if same(column, name) for code in listed]
            if codes and not codes_are_settled(done, name):
                done.append({"step": "blank", "column": name, "codes": codes})
                yield done[-1]
        done.append(step)
        yield step


def joined_names(steps: Iterable[Plain]) -> list[str]:
    """The names of the files that these steps join or stack."""
    joins = (step for step in parse_all(steps) if isinstance(step, Join | Stack))
    return list(dict.fromkeys(join.file for join in joins if join.file))


def open_source(analysis: Analysis, data: Any) -> Source:
    """The source for `run`'s data. A joined file that is not given is sought beside the trial's.

    With a `study`, any further files are trials to stack, before the analysis's own steps.
    """
    given: list[tuple[Any, str]] = [(data, "")]
    if isinstance(data, Mapping):
        given = [(table, str(name)) for name, table in data.items()]
    elif isinstance(data, list | tuple):
        given = [(table, "") for table in data]
        if analysis.study and len(data) > 1:  # a frame has no name to call its trial by
            numbered = enumerate(data, 1)
            given = [(own, "" if is_file(own) else f"trial {at}") for at, own in numbered]
    if not given:
        raise InputError("Give the trial as a DataFrame, or as the path of its file.")
    needed = joined_names(analysis.steps)
    opened = [(File.of(table, name), table) for table, name in given]
    opened.sort(key=lambda pair: pair[0].name in needed)
    files, first = [file for file, _ in opened], opened[0][1]
    if analysis.study and not any(step["step"] == "stack" for step in analysis.steps):
        trials = [file.name for file in files if file.name not in needed]
        if len(set(trials)) < len(trials):
            raise InputError("Two trials' files have the same name. Give them as {name: file}.")
        analysis = analysis.replace(steps=[*stacking(analysis.study, trials), *analysis.steps])
    if isinstance(first, str | os.PathLike):
        lacking = (name for name in needed if name not in {file.name for file in files})
        files += [File.of(Path(first).with_name(Path(name).name), name) for name in lacking]
    source = Source(tuple(files), analysis.reading).following(analysis)
    if file := next((file for file in files if file not in source.in_use), None):
        raise InputError(
            f"No step joins {repr(file.name) if file.name else 'the second table'}. Add a step "
            "that does, with the table's name as its 'file', or leave the table out. To pool "
            "several trials, give `study` a name for the column that tells them apart."
        )
    return source


def is_file(given: object) -> bool:
    return isinstance(given, str | os.PathLike) or callable(getattr(given, "read", None))
