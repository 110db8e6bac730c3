"""The files and the analysis that a visitor is working on. All else is derived from those two."""

from dataclasses import dataclass, field, replace
from typing import Any

from pages.components.shared.guesses import Guesses
from rwl_core.analysis.analysis import AFTERWARDS, Analysis, without
from rwl_core.analysis.editing import carry_over, revise
from rwl_core.analysis.running import Patients, patients_of
from rwl_core.analysis.source import File, Source, common_start
from rwl_core.columns.cells import label_key
from rwl_core.columns.roles import Roles, with_outcome
from rwl_core.errors import InputError
from rwl_core.lazy import cached_property
from rwl_core.prepare.align import Align
from rwl_core.prepare.catalogue import parse
from rwl_core.prepare.step import Recipe
from rwl_core.samples import named_as_simulated
from rwl_core.tables.units import time_unit_in
from rwl_core.trial.trial import Trial

_CLEARED = {
    "worthwhile": "worthwhile benefit",
    "budget": "budget",
    "never": "list of contraindications",
}


@dataclass(frozen=True, eq=False)
class Draft:
    """The first of the `files` is the trial's. There are none if a project came without its data.

    Make one with `Draft.of`, which reads and prepares the files or else gives the `error`.
    """

    files: tuple[File, ...] = ()
    analysis: Analysis = field(default_factory=Analysis)
    guesses: Guesses | None = None
    error: str = ""
    #: Whether the roles are still the app's own suggestion, and whether the user has done anything.
    guessed: bool = False
    edited: bool = False
    #: The analysis from before a step that cleared some choices, for when that step is undone.
    before_clearing: Analysis | None = None

    @classmethod
    def of(cls, files: tuple[File, ...], analysis: Analysis | None = None) -> "Draft":
        """A draft of these files. With no analysis, the roles are suggested."""
        draft = cls(files).with_analysis(analysis or Analysis())
        return draft if analysis else replace(draft, guessed=True).suggested()

    @property
    def source(self) -> Source | None:
        return self.guesses.source if self.guesses else None

    @cached_property
    def patients(self) -> Patients | str:
        """The analysis's patients, or else why it has none yet."""
        try:
            return patients_of(self.analysis, self.source) if self.source else self.error
        except InputError as error:
            return str(error)

    @property
    def trial(self) -> Trial | None:
        return None if isinstance(self.patients, str) else self.patients.trial

    @cached_property
    def fitted_as(self) -> object:
        """All that a fit depends on. Two drafts that agree in it have the same results."""
        files = self.source.in_use if self.source else self.files
        return [(file.name, file.content) for file in files], without(self.analysis, AFTERWARDS)

    @property
    def labels(self) -> dict[str, str]:
        """Display names: the analysis's, or else the file's own."""
        return {**(self.source.dataset.labels if self.source else {}), **self.analysis.labels}

    @property
    def origin(self) -> tuple[str, bool]:
        """A line that says whose results these are, and whether the data are simulated."""
        about, stated = self.files[0].name, self.analysis.simulated
        simulated = named_as_simulated(about) if stated is None else stated
        if (trial := self.trial) is not None:
            if (studies := trial.design.studies) and len(self.files) > 1:
                about = f"{len(studies.labels)} pooled trials"
            about += f" · {trial.cohort.n_used:,} patients · aiming for {trial.endpoint.words.goal}"
        return about, simulated

    def with_analysis(self, analysis: Analysis, files: tuple[File, ...] | None = None) -> "Draft":
        """The draft with exactly this analysis. What does not depend on the change is kept."""
        files, guesses, error = files or self.files, None, ""
        start = self.source if self.source and files == self.files else None
        try:
            if files:
                source = (start or Source(files, analysis.reading)).following(analysis)
                guesses = self.guesses if source is self.source else Guesses(source)
                _ = source.dataset  # so that a file that cannot be read fails here
        except InputError as failure:
            guesses, error = None, str(failure)
        draft = replace(self, files=files, analysis=analysis, guesses=guesses, error=error)
        parts = ("roles", "hold_out", "locking")
        same = all(getattr(analysis, name) == getattr(self.analysis, name) for name in parts)
        if same and guesses and guesses is self.guesses and "patients" in vars(self):
            vars(draft)["patients"] = self.patients
        return draft

    def suggested(self) -> "Draft":
        """The draft with the suggested roles in place of its own."""
        if self.guesses is None:
            return self
        roles = self.guesses.roles()
        if roles["outcome"] == self.analysis.outcome:
            del roles["better"]
        analysis = revise(self.analysis, roles)
        return self.with_analysis(_tidied(_with_time_unit(analysis, self.guesses)))

    def revised(self, changes: dict[str, Any]) -> tuple["Draft", list[str]]:
        """The draft after a user's edit, and a sentence for each choice that the edit cleared."""
        before = self.analysis
        draft = replace(self.with_analysis(revise(before, changes)), edited=True)
        if (before.reading, before.steps) != (draft.analysis.reading, draft.analysis.steps):
            return draft._after_preparing(self)
        after = draft.analysis
        if draft.guesses is not None:
            after = _with_what_follows(before, after, draft.guesses)
        cleared = [
            f"The {words} was cleared, because it was set for another outcome or treatment."
            for name, words in _CLEARED.items()
            if getattr(before, name) and not getattr(after, name) and name not in changes
        ]
        return replace(draft.with_analysis(_tidied(after)), guessed=False), cleared

    def _after_preparing(self, earlier: "Draft") -> tuple["Draft", list[str]]:
        """Roles follow their columns. Only the app's own suggestion is ever made again."""
        old, new, draft, doubts = earlier.source, self.source, self, list[str]()
        reshaped = old is None or earlier.analysis.reading != self.analysis.reading
        if old is not None and new is not None and not reshaped:
            analysis, doubts = carry_over(self.analysis, old, new)
            if (then := self.before_clearing) and then.steps == analysis.steps:
                cleared = (
                    name for name in then.chosen if getattr(analysis, name) in (None, "", ())
                )
                analysis = analysis.replace(**{name: getattr(then, name) for name in cleared})
            draft, kept = self.with_analysis(analysis), common_start(old.steps, new.steps)
            draft = replace(draft, before_clearing=earlier.analysis) if doubts else draft
            changed = list(map(parse, (*old.steps[kept:], *new.steps[kept:])))
            if any(isinstance(step, Align) for step in changed):
                draft = draft._with_matched_covariates(earlier)
            reshaped = not all(isinstance(step, Recipe) for step in changed)
        unchosen = not (draft.analysis.treatment and draft.analysis.outcome)
        return draft.suggested() if self.guessed and (reshaped or unchosen) else draft, doubts

    def _with_matched_covariates(self, earlier: "Draft") -> "Draft":
        """Matching trials can make more columns usable. Follow that, unless the user has chosen."""
        before, after = earlier.analysis, self.analysis
        if earlier.guesses is None or self.guesses is None:
            return self
        suggested = earlier.guesses.suggest(before.treatment, before.outcome).covariates
        if set(before.covariates) != set(suggested) - taken_columns(before.roles):
            return self
        covariates = self.guesses.suggest(after.treatment, after.outcome).covariates
        return self.with_analysis(_tidied(after.replace(covariates=covariates)))


def _with_what_follows(before: Analysis, after: Analysis, guesses: Guesses) -> Analysis:
    """The analysis with the suggestions that a new treatment or outcome needs."""
    old, new = (before.treatment, before.outcome), (after.treatment, after.outcome)
    if after.outcome != before.outcome:
        after = after.replace(**vars(guesses.outcome(*new)), visits=guesses.suggest(*new).visits)
    elif after.outcome_type != before.outcome_type:
        after = after.replace(worthwhile=None)
    if after.treatment != before.treatment:
        after = after.replace(
            **{name: guesses.roles(*new)[name] for name in ("reference", "doses")}
        )
    if old != new and set(before.covariates) == set(guesses.suggest(*old).covariates):
        after = after.replace(covariates=guesses.suggest(*new).covariates)
    if after.arms and label_key(after.reference) not in map(label_key, after.arms):
        after = after.replace(reference=None)
    if not guesses.allows_visits(after.roles) and guesses.allows_visits(before.roles):
        after = after.replace(visits=(), after_dropout="like-others")
    timing = [(each.outcome, each.event, each.exposure) for each in (before, after)]
    return after if timing[0] == timing[1] else _with_time_unit(after, guesses)


def _with_time_unit(analysis: Analysis, guesses: Guesses) -> Analysis:
    """The analysis with the unit that the name of its column of times states, unless it has one."""
    timed = analysis.outcome if analysis.event else analysis.exposure
    if timed and not guesses.source.dataset.units.get(timed) and (unit := time_unit_in(timed)):
        return analysis.replace(units={timed: unit, **analysis.units})
    return analysis


def taken_columns(roles: Roles) -> set[str]:
    """The columns whose role keeps them from being baseline covariates. A stratum can be one."""
    outcomes = (with_outcome(Roles(), other) for other in roles.other_outcomes)
    others = (replace(roles, covariates=(), strata=()), *outcomes)
    return {name for each in others for _, name in each.columns()}


def _tidied(analysis: Analysis) -> Analysis:
    """A column that is given another role stops being a covariate."""
    roles, taken = analysis.roles, taken_columns(analysis.roles)
    covariates = [name for name in roles.covariates if name not in taken]
    known = {*covariates, *roles.adjust, *roles.after(1)}
    categorical = [name for name in roles.categorical if name in known]
    return analysis.replace(covariates=covariates, categorical=categorical)
