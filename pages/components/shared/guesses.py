"""What the app suggests about a table. A suggestion counts only once it is in the analysis."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from rwl_core import endpoints
from rwl_core.analysis.source import File, Source
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.picking import pick_columns
from rwl_core.columns.role_parts import Outcome
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.reader import EXTRA_ROLES
from rwl_core.errors import InputError
from rwl_core.guess.arm import likely_doses, likely_reference
from rwl_core.guess.profile import ColumnProfile, profile_columns
from rwl_core.guess.reshaping import Offer, offers
from rwl_core.guess.reshaping_joins import Beside
from rwl_core.guess.suggest import Suggestion, suggest_from_profiles
from rwl_core.lazy import cached_property
from rwl_core.options import build, options_of
from rwl_core.prepare.redcap import is_dictionary
from rwl_core.tables import ReadOptions
from rwl_core.trial.arms import read_arms

# Other sheets are read unasked only where that is quick.
_MOST_SHEETS, _MOST_BYTES = 12, 5_000_000


def plain_table(file: File) -> pd.DataFrame:
    """The file as it is read with no options. It is empty if the file needs some."""
    try:
        return file.read(ReadOptions()).table
    except InputError:
        return pd.DataFrame()


@dataclass(eq=False)
class Guesses:
    source: Source
    _suggestions: dict[object, Suggestion] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return list(self.source.dataset.table.columns)

    @cached_property
    def profiles(self) -> tuple[ColumnProfile, ...]:
        return profile_columns(self.flagged)

    @cached_property
    def flagged(self) -> pd.DataFrame:
        """The table as an analysis takes it, with N in the blanks of ADaM's flags."""
        return self.source.dataset.with_flags().table

    def levels(self, column: str | None, codes: Sequence[Label] = ()) -> tuple[Label, ...]:
        """The column's levels. It has none if it is not in the table."""
        table, header = self.flagged, self.header(column)
        return () if header is None else cells.read_levels(table[header], codes).labels

    def arms(self, roles: Roles) -> tuple[Label, ...]:
        """The treatment's levels or, as text, the combinations of a factorial trial's."""
        with suppress(InputError):  # the trial's own error says why
            if roles.crossed:
                table = pick_columns(self.flagged, roles.factors)
                return tuple(map(str, read_arms(table, roles).labels))
        return self.levels(roles.treatment, roles.codes(roles.treatment))

    def level_words(self, column: str) -> dict[str, str]:
        """What the numbers of a labelled score mean, by "column=number"."""
        words = self.source.dataset.value_labels.get(self.header(column) or "", {})
        return {f"{column}={cells.plain_label(number)}": text for number, text in words.items()}

    def header(self, name: str | None) -> str | None:
        """The table's own spelling of a column's name, if it has that column."""
        alike = (header for header in self.columns if header.casefold() == str(name).casefold())
        return name if name in self.columns else next(alike, None)

    def suggest(self, treatment: str = "", outcome: str = "") -> Suggestion:
        given = self.header(treatment), self.header(outcome if outcome != treatment else None)
        if given not in self._suggestions:
            made = suggest_from_profiles(self.source.dataset, self.profiles, *given)
            self._suggestions[given] = self._suggestions[made.treatment, made.outcome] = made
        return self._suggestions[given]

    def roles(self, treatment: str = "", outcome: str = "") -> dict[str, Any]:
        """The suggested options, around the treatment or the outcome if one is given."""
        suggested = self.suggest(treatment, outcome)
        stacked = (step["name"] for step in self.source.steps if step["step"] == "stack")
        return {
            "study": next(stacked, None),
            **vars(self.outcome(suggested.treatment or "", suggested.outcome or "")),
            "treatment": suggested.treatment,
            "reference": likely_reference(self.levels(suggested.treatment)),
            "doses": likely_doses(suggested.treatment, self.levels(suggested.treatment)),
            "patient_id": suggested.patient_id,
            "covariates": suggested.covariates,
            "visits": suggested.visits,
        }

    def outcome(self, treatment: str, column: str, kind: str | None = None) -> Outcome:
        """How an outcome, of any stated `kind`, is likely described. `better` is never guessed."""
        if self.header(column) is None:
            return Outcome(outcome=column, outcome_type=kind)
        suggested = vars(self.suggest(treatment, column))
        about = {name: suggested.get(name) for name in ("outcome_type", *EXTRA_ROLES)}
        described = build(Outcome, {"outcome": column, **about})
        kind = kind or self.kind_of(described)
        needs, levels = endpoints.OUTCOME_TYPES[kind].reader.extra_roles, self.levels(column)[:30]
        if described.levels is None and all(isinstance(level, int | float) for level in levels):
            described = replace(described, levels=levels)
        unneeded: dict[str, Any] = dict.fromkeys(set(EXTRA_ROLES) - set(needs))
        return replace(described, outcome_type=kind, **unneeded)

    def kind_of(self, outcome: Outcome) -> str:
        """The type that an outcome is taken as."""
        if (header := self.header(outcome.outcome)) is None:
            return "continuous"
        described = {name: getattr(outcome, name) for name in options_of(Outcome)}
        described["outcome"] = header
        try:
            return endpoints.choose(self.source.dataset.with_flags(), Roles(**described)).kind
        except InputError:  # the trial's own error says why
            return "continuous"

    def allows_visits(self, roles: Roles) -> bool:
        """Whether the trial has one decision, and an outcome that is one final number."""
        return not roles.later and endpoints.OUTCOME_TYPES[self.kind_of(roles)].ends_stages

    @cached_property
    def unused(self) -> list[File]:
        """The files that no step joins. A data dictionary is used once any has been applied."""
        labelled = any(step["step"] == "dictionary" for step in self.source.steps)
        idle = (file for file in self.source.files if file not in self.source.in_use)
        return [file for file in idle if not (labelled and is_dictionary(plain_table(file)))]

    @cached_property
    def offers(self) -> list[Offer]:
        beside, (first, *others) = [], self.source.files
        for file in (*others, first):
            own = file is first
            sheets: Sequence[str | None] = [] if own else [None]
            if 1 < len(file.sheets) <= _MOST_SHEETS and len(file.content) <= _MOST_BYTES:
                sheets = [name for name in file.sheets if not own or name != self.source.file.sheet]
            for sheet in sheets:
                with suppress(InputError):  # the Data page says why
                    dataset = file.read(ReadOptions(sheet)).dataset
                    beside.append(Beside(None if own else file.name, sheet, dataset))
        return offers(self.source.dataset, beside, self.source.name)
