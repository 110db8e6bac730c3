"""One analysis of a visitor's, and the job that takes its results as far as they go."""

import secrets
from dataclasses import replace
from functools import partial

from pages.components.shared.draft import Draft
from pages.components.shared.guesses import Guesses
from pages.components.shared.jobs import Job
from pages.components.shared.processes import POOL
from rwl_core.analysis.analysis import Analysis
from rwl_core.analysis.results import Results
from rwl_core.analysis.running import Patients, advance, with_optional_parts
from rwl_core.monitor import Monitor, Progress
from rwl_core.rules.advice_models import AdviceModels


def _stages(
    analysis: Analysis, patients: object, earlier: Results | None, monitor: Monitor
) -> list[AdviceModels]:
    """Report each stage's title and then its results, and return each decision's firmness."""

    def stage(title: str) -> Monitor:
        monitor.report("Starting", 0.0, title)
        return monitor

    results = earlier
    if isinstance(patients, Patients):
        for results in advance(analysis, patients, stage, results=earlier):
            monitor.report("Finishing", 1.0, results)
    decisions = results.rule.decisions if results else []
    stage("Measuring firmness")
    return [decision.advice_models(monitor) for decision in decisions]


class Run:
    """Its `results` grow as the stages end. Firmness is `measured` last, for advice and saving."""

    def __init__(self, name: str, draft: Draft, results: Results | None = None) -> None:
        self.key, self.name, self.draft, self.results = secrets.token_hex(4), name, draft, results
        self.measured = results is not None
        self.job: Job[bool] = Job.ended("Evaluating", True)

    @classmethod
    def restored(cls, name: str, results: Results) -> "Run":
        """A run from a project. Nothing is started."""
        analysis, source = results.analysis, results.source
        draft = Draft(source.files, analysis, Guesses(source)) if source else Draft((), analysis)
        run = cls(name, draft, results)
        lacking = analysis.evaluate and not results.evidence
        if source and (lacking or (analysis.hold_out and not results.confirmation)):
            run.job = Job.ended("Evaluating", None)
        return run

    def resume(self, evaluating: bool = True) -> None:
        """Do whatever is still to be done; or, if not `evaluating`, only measure firmness."""
        analysis, patients = self.draft.analysis, self.draft.patients
        wanted = evaluating and not self.outdated

        def work(monitor: Monitor) -> bool:
            def hear(progress: Progress) -> None:
                if isinstance(progress.partial, str):
                    job.begin(progress.partial)
                elif isinstance(progress.partial, Results):
                    monitor.report("Finishing", 1.0)  # a cancelled job must leave no results
                    self.results = progress.partial
                else:
                    monitor.report(progress.stage, progress.fraction, progress.partial)

            stages = partial(_stages, analysis, patients if wanted else None, self.results)
            firmness = POOL.do(stages, Monitor(hear, monitor.cancel))
            if self.results is not None:
                for decision, models in zip(self.results.rule.decisions, firmness, strict=True):
                    decision.advice_models.source = models
                self.measured = True
                if self.draft.analysis != self.results.analysis:  # it was amended meanwhile
                    self.results = with_optional_parts(self.results, self.draft.analysis)
            return evaluating

        job = self.job = Job("Evaluating" if self.results else "Fitting", work)
        job.start()

    def amend(self, draft: Draft) -> None:
        """Take a draft that differs only in what is added to the evidence, such as a plan."""
        differs, self.draft = draft.analysis != self.draft.analysis, draft
        if differs and not self.job.active:
            self.resume()
            self.job.wait(2)

    @property
    def outdated(self) -> bool:
        """Whether its results are from a project, and no longer fit the files that it holds."""
        return bool(self.results and self.results.source and not self.results.fit)

    @property
    def finished(self) -> bool:
        return bool(self.job.result)

    @property
    def named(self) -> Results | None:
        """The results, under the name that the user has given them."""
        return self.results and replace(self.results, name=self.name)
