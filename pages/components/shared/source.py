"""A visitor's files, and the table that their steps make of them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import pandas as pd

from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.guess.profile import ColumnProfile, profile_columns
from rwl_core.guess.reshaping import Offer, offers
from rwl_core.guess.reshaping_joins import Beside
from rwl_core.guess.suggest import Suggestion, suggest_from_profiles
from rwl_core.lazy import cached_property
from rwl_core.prepare import apply_step
from rwl_core.prepare.catalogue import parse_all
from rwl_core.prepare.dictionary import Dictionary
from rwl_core.prepare.join import Join
from rwl_core.prepare.redcap import is_dictionary
from rwl_core.prepare.running import apply_numbered
from rwl_core.prepare.step import Plain, Result
from rwl_core.samples import named_as_simulated
from rwl_core.tables import ReadOptions, TableFile, list_sheets, read_file
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.trial import Trial

# Other sheets are read unasked only where that is quick.
_MOST_SHEETS, _MOST_BYTES = 12, 5_000_000


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    content: bytes
    _files: dict[ReadOptions, TableFile] = field(default_factory=dict, init=False, repr=False)

    def read(self, reading: ReadOptions) -> TableFile:
        if reading not in self._files:
            self._files[reading] = read_file(self.content, self.name, reading)
        return self._files[reading]

    @cached_property
    def sheets(self) -> tuple[str, ...]:
        return list_sheets(self.content)

    @cached_property
    def table(self) -> pd.DataFrame:
        """As it is read with no options; empty if it needs some."""
        try:
            return self.read(ReadOptions()).table
        except InputError:
            return pd.DataFrame()


@dataclass(eq=False)
class Source:
    """An upload that has been read, the `others` that it may be joined to, and its steps so far."""

    upload: Upload
    reading: ReadOptions
    file: TableFile
    others: tuple[Upload, ...] = ()
    results: tuple[Result, ...] = ()
    _suggestions: dict[object, Suggestion] = field(default_factory=dict, init=False)

    @classmethod
    def read(
        cls,
        upload: Upload,
        reading: ReadOptions,
        independent: bool = False,
        others: Sequence[Upload] = (),
    ) -> "Source":
        if independent:
            return cls(upload, reading, read_file(upload.content, upload.name, reading, True))
        return cls(upload, reading, upload.read(reading), tuple(others))

    @property
    def dataset(self) -> Dataset:
        """The prepared table."""
        return self.results[-1].dataset if self.results else self.file.dataset

    @property
    def steps(self) -> tuple[Plain, ...]:
        return self.dataset.steps

    @property
    def files(self) -> dict[str, bytes]:
        """Those in use, the trial's first."""
        joined = (one for one in self.others if one.name not in self.unused)
        return {upload.name: upload.content for upload in (self.upload, *joined)}

    def origin(self, trial: Trial | None, roles: Roles | None = None) -> tuple[str, bool]:
        """A line that says whose results these are, and whether the data are simulated."""
        about = self.upload.name
        if trial is not None:
            about += f" · {trial.n_used:,} patients · aiming for {trial.endpoint.words.goal}"
        roles = trial.roles if trial else roles
        stated = roles.simulated if roles else None
        return about, named_as_simulated(self.upload.name) if stated is None else stated

    def then(self, steps: Iterable[Plain], numbered: bool = False) -> "Source":
        """This source after more steps. If they are `numbered`, an error says which one failed."""
        source, apply = self, apply_numbered if numbered else apply_step
        for step in steps:
            result = apply(source.dataset, step, self._open)
            source = replace(source, results=(*source.results, self._with_doubts(step, result)))
        return source

    def replaying(self, reading: ReadOptions, steps: Iterable[Plain]) -> "Source":
        """The same files, read and prepared as a saved analysis says."""
        return Source.read(self.upload, reading, others=self.others).then(steps, numbered=True)

    def undone(self) -> "Source":
        return replace(self, results=self.results[:-1])

    def adding(self, uploads: Sequence[Upload]) -> "Source":
        """With more files to join. One with the name of an earlier one takes its place."""
        others = {upload.name: upload for upload in (*self.others, *uploads)}
        added = replace(self, others=tuple(others.values()))
        stale = {upload.name for upload in uploads} & set(_joined_files(self.steps))
        return added.replaying(self.reading, self.steps) if stale else added

    def lacking(self, steps: Iterable[Plain]) -> list[str]:
        """The files that these steps join, and that have not been uploaded."""
        return [name for name in _joined_files(steps) if self.find(name) is None]

    @property
    def unused(self) -> list[str]:
        """The other files that no step joins. A dictionary is used once any has been applied."""
        labelled = any(isinstance(step, Dictionary) for step in parse_all(self.steps))
        idle = (upload for upload in self.others if upload.name not in _joined_files(self.steps))
        return [upload.name for upload in idle if not (labelled and is_dictionary(upload.table))]

    def find(self, name: str | None) -> Upload | None:
        known = {upload.name: upload for upload in (self.upload, *self.others)}
        return self.upload if name is None else known.get(name)

    @cached_property
    def offers(self) -> list[Offer]:
        beside = []
        for upload in (*self.others, self.upload):
            own = upload is self.upload
            sheets: Sequence[str | None] = [] if own else [None]
            if 1 < len(upload.sheets) <= _MOST_SHEETS and len(upload.content) <= _MOST_BYTES:
                sheets = [sheet for sheet in upload.sheets if not own or sheet != self.file.sheet]
            for sheet in sheets:
                with suppress(InputError):  # the join form says why, and has the controls
                    dataset = upload.read(ReadOptions(sheet)).dataset
                    beside.append(Beside(None if own else upload.name, sheet, dataset))
        return offers(self.dataset, beside)

    @cached_property
    def profiles(self) -> tuple[ColumnProfile, ...]:
        return profile_columns(self.dataset.table)

    def suggest(self, treatment: str | None = None, outcome: str | None = None) -> Suggestion:
        if (treatment, outcome) not in self._suggestions:
            found = suggest_from_profiles(self.dataset, self.profiles, treatment, outcome)
            self._suggestions[treatment, outcome] = self._suggestions[
                found.treatment, found.outcome
            ] = found
        return self._suggestions[treatment, outcome]

    def _open(self, name: str | None, reading: ReadOptions) -> Dataset:
        return self._joined(name, reading).dataset

    def _joined(self, name: str | None, reading: ReadOptions) -> TableFile:
        if (upload := self.find(name)) is None:
            raise InputError(f"'{name}' has not been uploaded. Add it, to join it.")
        return upload.read(reading)

    def _with_doubts(self, step: Plain, result: Result) -> Result:
        """A join's result, with what there is to check in how its file was read."""
        (parsed,) = parse_all([step])
        if not isinstance(parsed, Join):
            return result
        doubts = self._joined(parsed.file, parsed.reading).cautions
        return replace(result, cautions=(*doubts, *result.cautions))


def _joined_files(steps: Iterable[Plain]) -> list[str]:
    joins = (step for step in parse_all(steps) if isinstance(step, Join))
    return list(dict.fromkeys(join.file for join in joins if join.file))
