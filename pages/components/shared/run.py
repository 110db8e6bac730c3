"""One analysis of a sitting: a fit, and the evaluation and refits that follow it by themselves."""

import hashlib
from dataclasses import replace
from typing import Any

from pages.components.shared.jobs import Job
from pages.components.shared.source import Source
from rwl_core.errors import Cancelled
from rwl_core.evidence.evaluation import Evidence, evaluate
from rwl_core.methods.fitting import Fit, learn
from rwl_core.monitor import Monitor
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.storage.analysis_file import Analysis, analysis_to_bytes
from rwl_core.trial.trial import Trial


class Run:
    """With a `fit` from a project, nothing is started."""

    def __init__(
        self,
        name: str,
        source: Source,
        trial: Trial,
        settings: Settings,
        fit: Fit | None = None,
        evidence: Evidence | None = None,
    ) -> None:
        self.name, self.source, self.trial, self.settings = name, source, trial, settings
        if fit is None:
            self.fitting = Job("Fitting", lambda monitor: learn(trial, settings, monitor))
            self.evaluate()
            self.resample()
        else:
            self.fitting = Job.ended("Fitting", fit)
            self.weighing = Job.ended("Evaluating", evidence)
            self.resampling = Job.ended("Measuring firmness", fit.rule)

    def evaluate(self) -> None:
        def work(monitor: Monitor) -> Evidence:
            rule = self._fitted().rule
            evidence = evaluate(self.trial, self.settings, monitor=monitor, fitted=rule)
            rule.with_evidence(evidence)  # so that the refits are not made twice
            assert rule.later or evidence.effects  # made here, and not while a page is drawn
            return evidence

        self.weighing = Job("Evaluating", work, self.fitting)

    def resample(self) -> None:
        def work(monitor: Monitor) -> Rule:
            self._fitted().rule.prepare(monitor)
            return self._fitted().rule

        self.resampling = Job("Measuring firmness", work, self.weighing)

    def _fitted(self) -> Fit:
        if self.fitting.result is None:  # it failed or was cancelled
            raise Cancelled
        return self.fitting.result

    @property
    def analysis(self) -> Analysis:
        return Analysis(self.source.reading, self.trial.roles, self.settings, self.source.steps)

    def subject(self, settings: Settings | None = None) -> tuple[str, str]:
        """Digests of the file, and of all else that a result depends on. Names are not of that."""
        choices = replace(
            self.analysis, roles=self.trial.roles.unnamed, settings=settings or self.settings
        )
        return self.source.file.digest, hashlib.sha256(analysis_to_bytes(choices)).hexdigest()

    @property
    def jobs(self) -> list[Job[Any]]:
        return [self.fitting, self.weighing, self.resampling]

    @property
    def rule(self) -> Rule:
        """The fitted rule, with its evidence once that is in."""
        rule = self._fitted().rule.from_source(self.source.upload.name)
        return rule if self.weighing.result is None else rule.with_evidence(self.weighing.result)
