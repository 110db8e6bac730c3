"""One visitor's work. It is never in a cache that others share."""

from dataclasses import dataclass, field, replace
from typing import Any

from pages.components.shared.jobs import Job
from pages.components.shared.run import Run
from pages.components.shared.source import Source, Upload
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.evidence.validation import Judgement
from rwl_core.methods.registry import METHODS
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.samples import Sample
from rwl_core.storage.analysis_file import Analysis
from rwl_core.storage.project_file import Summary
from rwl_core.tables import ReadOptions
from rwl_core.trial.build import build_trial
from rwl_core.trial.trial import Trial


@dataclass
class Names:
    """The display names and units given so far, and the number of dictionaries uploaded."""

    labels: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    uploads: int = 0


@dataclass(eq=False)
class Side:
    """Another page's job, with what it was started for: None if it came from a project.

    The rest is as in a `SideResult`.
    """

    subject: object
    job: Job[Any]
    about: str = ""
    simulated: bool = False
    remark: str = ""


@dataclass(eq=False)
class Workspace:
    """`preset` fills the Data page's form, whose widgets start afresh whenever `epoch` changes."""

    source: Source | None = None
    preset: Roles | None = None
    epoch: int = 0
    roles: Roles | None = None
    names: Names = field(default_factory=Names)
    trial: Trial | None = None
    trial_error: str = ""
    settings: Settings = field(default_factory=Settings)
    #: In the order in which they were started. A `Summary` came from a project without its data.
    analyses: list[Run | Summary] = field(default_factory=list)
    #: The one of those that is shown in place of a trial.
    summary: Summary | None = None
    opened_rule: Rule | None = None
    sides: dict[str, Side] = field(default_factory=dict)
    #: The subjects of results that were seen and are not in the list: deleted ones, and thresholds.
    unlisted: set[tuple[str, str]] = field(default_factory=set)
    #: What pages keep between runs, and the values of the widgets that outlast a reload.
    scratch: dict[str, Any] = field(default_factory=dict)
    fields: dict[str, Any] = field(default_factory=dict)
    #: Values, as from a project, which those widgets take when they are next drawn.
    given: dict[str, Any] = field(default_factory=dict)
    #: The page to go to from the start page, once.
    opening: str = ""
    #: The outcome and arms for which any worthwhile benefit or budget was set.
    _terms_for: object = None

    def use(self, source: Source, preset: Roles | None, settings: Settings) -> None:
        self.source, self.preset, self.settings, self.summary = source, preset, settings, None
        self.names = Names(dict(preset.labels), dict(preset.units)) if preset else Names()
        self.epoch += 1
        self.roles = self._terms_for = None
        self.set_roles(preset)

    def use_sample(self, sample: Sample) -> None:
        upload = Upload(sample.file, sample.path.read_bytes())
        self.use(
            Source.read(upload, ReadOptions()), sample.roles, Settings(worthwhile=sample.worthwhile)
        )

    def prepare(self, source: Source) -> None:
        """Take the same files with other steps, keeping the roles if their columns remain."""
        roles, columns = self.roles if self.trial is not None else None, set(source.dataset.table)
        named = [*(name for _, name in roles.columns()), *roles.missing_codes] if roles else []
        labels, units = (
            {key: text for key, text in texts.items() if {key, key.partition("=")[0]} & columns}
            for texts in (self.names.labels, self.names.units)
        )
        kept = replace(roles, labels=labels, units=units) if roles else None
        self.use(source, kept if set(named) <= columns else None, self.settings)
        self.names = Names(dict(labels), dict(units))

    def set_roles(self, roles: Roles | None) -> None:
        if roles is not None and roles == self.roles:
            return
        self.roles, self.trial, self.trial_error = roles, None, ""
        if roles is not None and self.source is not None:
            try:
                self.trial = build_trial(self.source.dataset, roles)
            except InputError as error:
                self.trial_error = str(error)
        if roles is not None and (trial := self.trial) is not None:
            about = roles.outcome, trial.endpoint.measure, roles.better, trial.arms, roles.later
            if self._terms_for not in (None, about):
                self.settings = replace(self.settings, worthwhile=None, budget=None)
            self._terms_for = about

    @property
    def labels(self) -> dict[str, str]:
        """Display names: those given here, or else the file's own."""
        return {**(self.source.dataset.labels if self.source else {}), **self.names.labels}

    @property
    def analysis(self) -> Analysis | None:
        """The choices now made, once they give a trial."""
        if self.source is None or self.trial is None:
            return None
        return Analysis(self.source.reading, self.trial.roles, self.settings, self.source.steps)

    @property
    def runs(self) -> list[Run]:
        return [one for one in self.analyses if isinstance(one, Run)]

    def start_fit(self) -> None:
        if self.source is None or self.trial is None:
            return
        for run in self.runs:
            for job in run.jobs:
                job.cancel()
            if run.fitting.result is None:
                self.analyses.remove(run)
        name = f"{self.trial.endpoint.name}, {METHODS[self.settings.method].label}"
        self.analyses.append(Run(self.free_name(name), self.source, self.trial, self.settings))

    def free_name(self, name: str) -> str:
        taken = {one.name for one in self.analyses}
        numbered = (f"{name} ({k})" for k in range(2, len(taken) + 3))
        return next(one for one in (name, *numbered) if one not in taken)

    def delete(self, analysis: Run | Summary) -> None:
        """It was tried all the same, and so it still counts."""
        self.unlisted = self.tried
        self.analyses = [one for one in self.analyses if one is not analysis]
        self.summary = None if self.summary is analysis else self.summary
        for job in analysis.jobs if isinstance(analysis, Run) else ():
            job.cancel()

    @property
    def tried(self) -> set[tuple[str, str]]:
        judged = {run.subject() for run in self.runs if run.weighing.status == "done"}
        return judged | self.unlisted

    def other_analyses(self, run: Run) -> int:
        """How many other results the visitor has had on this run's file."""
        own = run.subject()
        return sum(one[0] == own[0] and one != own for one in self.tried)

    def attach(self, found: Judgement) -> None:
        """Add a confirmation to its rule, wherever that is held.

        A failure is not to be left out.
        """

        def told(rule: Rule) -> Rule:
            same = found.rule is not None and rule.pair_rules is found.rule.pair_rules
            return rule.with_evidence(found) if same else rule

        self.opened_rule = self.opened_rule and told(self.opened_rule)
        for one in self.analyses:
            if isinstance(one, Summary):
                one.rule = told(one.rule)
            elif (fit := one.fitting.result) is not None:
                one.fitting.result = replace(fit, rule=told(fit.rule))

    def go_back_to(self, analysis: Run | Summary) -> None:
        """Restore its file, roles and settings."""
        if isinstance(analysis, Run):
            self.use(analysis.source, analysis.trial.roles, analysis.settings)
        else:
            self.source = self.roles = self.trial = None
            self.summary = analysis

    @property
    def latest(self) -> Run | None:
        return next(reversed(self.runs), None)

    @property
    def finished(self) -> Run | None:
        """A run with a rule: that for the data and settings now chosen, or else the most recent."""
        done = [run for run in reversed(self.runs) if run.fitting.status == "done"]
        return next((run for run in done if self.is_current(run)), done[0] if done else None)

    @property
    def current(self) -> Run | None:
        run = self.finished
        return run if run is not None and self.is_current(run) else None

    def is_current(self, run: Run) -> bool:
        chosen = self.source, self.roles, self.settings
        return (run.source, run.trial.roles, run.settings) == chosen

    def set_side(self, task: str, side: Side) -> None:
        if task in self.sides:
            self.sides[task].job.cancel()
        self.sides[task] = side

    def side_job(self, task: str) -> tuple[object, Job[Any] | None]:
        """What the task was last started for, and its job."""
        side = self.sides.get(task)
        return (side.subject, side.job) if side else (None, None)

    @property
    def worth_saving(self) -> bool:
        results = any(side.job.result for side in self.sides.values())
        return bool(results or self.analyses or self.trial or self.opened_rule)

    @property
    def active_jobs(self) -> list[Job[Any]]:
        jobs = [job for run in self.runs for job in run.jobs]
        return [job for job in (*jobs, *(side.job for side in self.sides.values())) if job.active]

    def forget(self) -> None:
        """Stop and drop everything, whoever still holds this."""
        for job in self.active_jobs:
            job.cancel()
        vars(self).update(vars(Workspace(epoch=self.epoch + 1)))
