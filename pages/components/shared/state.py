"""One visitor's work. It lives in their session alone, never in a cache that others share."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from pages.components.shared.jobs import Job
from pages.components.shared.source import Source, Upload
from rwl_core.api.rule import load_rule
from rwl_core.columns.roles import Roles
from rwl_core.errors import Cancelled, InputError
from rwl_core.evidence.verdict import Evidence, weigh
from rwl_core.locations import RULE_VARIABLE
from rwl_core.methods.fitting import Fit, learn
from rwl_core.monitor import Monitor
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.samples import Sample
from rwl_core.tables import ReadOptions
from rwl_core.trial.build import build_trial
from rwl_core.trial.trial import Trial


class Run:
    """A fit, and the evaluation and refits that follow it by themselves."""

    def __init__(self, source: Source, trial: Trial, settings: Settings) -> None:
        self.source, self.trial, self.settings = source, trial, settings
        self.fitting = Job("Fitting", lambda monitor: learn(trial, settings, monitor))
        self.evaluate()
        self.resample()

    def evaluate(self) -> None:
        def work(monitor: Monitor) -> Evidence:
            rule = self._fitted().rule
            evidence = weigh(self.trial, self.settings, monitor=monitor, fitted=rule)
            rule.with_evidence(evidence)  # so that the refits are not made twice
            assert evidence.effects  # made here, and not while a page is drawn
            return evidence

        self.weighing = Job("Evaluating", work)

    def resample(self) -> None:
        self.resampling = Job(
            "Measuring firmness", lambda monitor: self._fitted().rule.advice_models(monitor)
        )

    def _fitted(self) -> Fit:
        if self.fitting.result is None:  # jobs run in order, so the fit failed or was cancelled
            raise Cancelled
        return self.fitting.result

    @property
    def subject(self) -> tuple[object, ...]:
        return self.source.file.digest, self.source.steps, self.trial.roles, self.settings

    @property
    def jobs(self) -> list[Job[Any]]:
        return [self.fitting, self.weighing, self.resampling]

    @property
    def rule(self) -> Rule:
        """The fitted rule, with its evidence once that is in."""
        rule = self._fitted().rule.from_source(self.source.upload.name)
        return rule if self.weighing.result is None else rule.with_evidence(self.weighing.result)


@dataclass(eq=False)
class Workspace:
    """`preset` fills the Data page's form, whose widgets start afresh whenever `epoch` changes."""

    source: Source | None = None
    preset: Roles | None = None
    epoch: int = 0
    roles: Roles | None = None
    trial: Trial | None = None
    trial_error: str = ""
    settings: Settings = field(default_factory=Settings)
    latest: Run | None = None
    #: The last run that gave a rule, kept while a later one runs or if that fails.
    earlier: Run | None = None
    opened_rule: Rule | None = None
    #: The Compare and Simulation pages' jobs by page, each with what it was started for.
    side_jobs: dict[str, tuple[object, Job[Any]]] = field(default_factory=dict)
    #: The `subject` of each analysis that reached a verdict.
    _judged: list[tuple[object, ...]] = field(default_factory=list)
    _show_opened_rule: bool = False
    #: The outcome and arms for which any worthwhile benefit or budget was set.
    _terms_for: object = None

    def use(self, source: Source, preset: Roles | None, settings: Settings) -> None:
        self.source, self.preset, self.settings = source, preset, settings
        self.epoch += 1
        self.roles = self._terms_for = None
        self.set_roles(preset)

    def prepare(self, source: Source) -> None:
        """Take the same files with other steps, keeping the roles if their columns remain."""
        roles = self.roles if self.trial is not None else None
        named = [*(name for _, name in roles.columns()), *roles.missing_codes] if roles else []
        kept = set(named) <= set(source.dataset.table.columns)
        self.use(source, roles if kept else None, self.settings)

    def set_roles(self, roles: Roles | None) -> None:
        if roles is not None and roles == self.roles:
            return
        self.roles, self.trial, self.trial_error = roles, None, ""
        if roles is not None and self.source is not None:
            try:
                self.trial = build_trial(self.source.dataset, roles)
            except InputError as error:
                self.trial_error = str(error)
        if self.trial is not None:
            if self._terms_for not in (None, about := (self.trial.endpoint, self.trial.arms)):
                self.settings = replace(self.settings, worthwhile=None, budget=None)
            self._terms_for = about

    def start_fit(self) -> None:
        if self.source is None or self.trial is None:
            return
        run = self.earlier = self.finished
        if run is not None and run.weighing.status == "done":
            self.count(run, run.settings)
        for job in self._run_jobs():
            job.cancel()
        self.latest = Run(self.source, self.trial, self.settings)

    def count(self, run: Run, settings: Settings) -> None:
        """Note that the visitor has seen a result for this run's trial under these settings."""
        if (subject := (*run.subject[:-1], settings)) not in self._judged:
            self._judged.append(subject)

    def other_analyses(self, run: Run) -> int:
        """How many other verdicts the visitor has had on this run's file."""
        return sum(one[0] == run.subject[0] and one != run.subject for one in self._judged)

    def go_back_to(self, run: Run) -> None:
        """Restore the file, roles and settings of a run."""
        self.use(run.source, run.trial.roles, run.settings)

    @property
    def finished(self) -> Run | None:
        """The most recent run with a rule, whether or not it is still current."""
        done = self.latest is not None and self.latest.fitting.status == "done"
        return self.latest if done else self.earlier

    @property
    def current(self) -> Run | None:
        """The finished run, if it is for the data and settings now chosen."""
        run = self.finished
        fitting_anew = self.latest is not None and self.latest.fitting.active
        return run if run is not None and self.is_current(run) and not fitting_anew else None

    def is_current(self, run: Run) -> bool:
        return (run.source, run.trial.roles, run.settings) == (
            self.source,
            self.roles,
            self.settings,
        )

    def start_side_job(self, page: str, subject: object, job: Job[Any]) -> None:
        if page in self.side_jobs:
            self.side_jobs[page][1].cancel()
        self.side_jobs[page] = subject, job

    def _run_jobs(self) -> list[Job[Any]]:
        return [job for run in (self.latest, self.earlier) if run is not None for job in run.jobs]

    @property
    def active_jobs(self) -> list[Job[Any]]:
        jobs = [*self._run_jobs(), *(job for _, job in self.side_jobs.values())]
        return [job for job in jobs if job.active]

    def just_opened_rule(self) -> bool:
        """True once, for a visitor of a server that was started with a rule."""
        answer, self._show_opened_rule = self._show_opened_rule, False
        return answer


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        fresh = Workspace()
        if path := os.environ.get(RULE_VARIABLE):
            try:
                fresh = replace(fresh, opened_rule=load_rule(path), _show_opened_rule=True)
            except InputError as error:
                st.session_state["rule-error"] = str(error)
        st.session_state["workspace"] = fresh
    current: Workspace = st.session_state["workspace"]
    return current


def use_sample(into: Workspace, sample: Sample) -> None:
    upload = Upload(sample.file, sample.path.read_bytes())
    into.use(Source.read(upload, ReadOptions()), sample.roles, Settings())
