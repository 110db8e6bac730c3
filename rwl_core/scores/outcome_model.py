"""A trial's outcome model, which serves its scores, the automatic method and each patient."""

from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.lazy import cached_property
from rwl_core.models.outcome_model.fit import OutcomeFit, Sample, fit_outcome_model
from rwl_core.models.outcome_model.summary import without_adjusters
from rwl_core.models.response import Response
from rwl_core.models.surface import Surface
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.hypotheses import named_columns
from rwl_core.trial.trial import Trial


@dataclass(frozen=True, eq=False)
class OutcomeModel:
    """It is fitted when it is first needed. The trial's propensities must allow for dropout."""

    trial: Trial
    encoding: Encoding

    @cached_property
    def adjusting(self) -> Encoding:
        return Encoding.learn(self.trial.adjusters, self.trial.adjuster_raw)

    def columns(self, patients: Trial) -> Floats:
        """Those of the `encoding`, and then the adjusters'."""
        x = self.encoding.transform(patients.raw)
        extra = self.adjusting.transform(patients.adjuster_raw)
        return np.hstack([x, extra]) if extra.size else x

    @cached_property
    def x(self) -> Floats:
        return self.columns(self.trial)

    @cached_property
    def measured(self) -> Response:
        trial = self.trial
        measure, weights = trial.endpoint.measure, trial.design.weights
        return measure.completed(trial.response, trial.arm, lambda: self.x, weights)

    @cached_property
    def outcome_fit(self) -> OutcomeFit:
        trial, design, measure = self.trial, self.trial.design, self.trial.endpoint.measure
        width = len(self.encoding.source)
        source = np.append(self.encoding.feature, width + self.adjusting.feature)
        sample = Sample(
            x=self.x,
            source=source,
            modifying=source < width,
            arm=trial.arm,
            arms=len(trial.arms),
            y=self.measured.y / measure.unit,
            time=self.measured.time,
            family=measure.family,
            weights=design.inverse * np.bincount(trial.arm)[trial.arm] / trial.n_used,
            cluster=design.shared_unit,
            studies=(design.studies.code, design.studies.weight) if design.studies else None,
            named=set(self.encoding.feature[named_columns(trial, self.encoding)].tolist()),
            structure=trial.structure.matrix(),
        )
        return fit_outcome_model(sample)

    @cached_property
    def surface(self) -> Surface:
        """Each arm's η for a patient of whom only the covariates are known."""
        known = np.arange(self.x.shape[1]) < len(self.encoding.source)
        return without_adjusters(
            self.outcome_fit, self.x, known, self.trial.endpoint.measure.family
        )

    def expected(self, x: Floats) -> Floats:
        """Patients × arms, from all their `columns`: the measure's y for a unit of its time."""
        measure = self.trial.endpoint.measure
        return measure.unit * measure.family.mean(self.outcome_fit.surface(x))

    def utility(self, x: Floats) -> Floats:
        """The same from the covariates alone, in the value's units, and higher when better."""
        measure = self.trial.endpoint.measure
        return measure.sign * measure.scale * measure.unit * measure.family.mean(self.surface(x))
