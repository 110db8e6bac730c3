"""From a trial to the arrays that a method learns from."""

from dataclasses import dataclass, replace

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.endpoints.model import Residuals
from rwl_core.methods.residuals import RESIDUAL_MODELS
from rwl_core.models.response import Response
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.settings import Settings
from rwl_core.trial.design import Design
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.trial import Trial

DEFAULT_RESIDUALS = "main-effects"


@dataclass(frozen=True, eq=False)
class Problem:
    """The patients of two arms. `arm` is −1 or +1, and `source` is each column's covariate.

    `extra` are the adjusters' columns, which may model the outcome but never enter the rule.
    """

    x: Floats
    source: Ints
    extra: Floats
    arm: Floats
    design: Design
    residuals: Floats
    response: Response
    endpoint: Endpoint
    settings: Settings

    @property
    def weights(self) -> Floats:
        """wᵢ = r̂ᵢ / (n·πᵢ), times the patient's own weight."""
        design, residuals = self.design, self.standardised(self.residuals)
        return design.weights * residuals / (len(self.arm) * design.propensity)

    def standardised(self, values: Floats) -> Floats:
        """Values with unit spread, so that one grid serves any units, unless scaling is off."""
        spread = values.std()
        return values / spread if self.settings.scale and spread > 0 else values

    def take(self, patients: Ints | Mask) -> "Problem":
        return replace(
            self,
            x=self.x[patients],
            arm=self.arm[patients],
            extra=self.extra[patients],
            design=self.design.take(patients),
            residuals=self.residuals[patients],
            response=self.response.take(patients),
        )

    def keeping(self, covariates: Ints | None) -> "Problem":
        """The same problem with every other covariate's columns zeroed, which no method uses."""
        if covariates is None:
            return self
        return replace(self, x=self.x * np.isin(self.source, covariates))


@dataclass(frozen=True, eq=False)
class Prepared:
    """A trial with the encoding and the residuals learned from it, over all of its arms."""

    trial: Trial
    settings: Settings
    encoding: Encoding
    x: Floats
    adjusting: Encoding
    extra: Floats
    residuals: Residuals

    def residuals_of(self, others: Trial) -> Floats:
        x = [self.encoding.transform(others.raw), self.adjusting.transform(others.adjuster_raw)]
        return self.residuals.of(np.hstack(x), others.response)

    def problem(self, pair: Pair) -> Problem:
        trial = self.trial
        everyone = Problem(
            self.x,
            self.encoding.source,
            self.extra,
            np.where(trial.arm == pair[1], 1.0, -1.0),
            trial.design,
            self.residuals.training,
            trial.response,
            trial.endpoint,
            self.settings,
        )
        if len(trial.arms) == 2:
            return everyone
        problem = everyone.take(np.isin(trial.arm, pair))
        # The propensity given that the arm is one of these two.
        own = problem.design.propensity
        return replace(problem, design=replace(problem.design, propensity=own * np.mean(0.5 / own)))


def prepare(trial: Trial, settings: Settings, encoding: Encoding | None = None) -> Prepared:
    encoding = encoding or Encoding.learn(trial.covariates, trial.raw, settings.scale)
    adjusting = Encoding.learn(trial.adjusters, trial.adjuster_raw)
    x, extra = encoding.transform(trial.raw), adjusting.transform(trial.adjuster_raw)
    residuals = RESIDUAL_MODELS[settings.residuals or DEFAULT_RESIDUALS].fit(
        trial.endpoint.model,
        np.hstack([x, extra]) if extra.size else x,
        trial.response,
        trial.design.inverse,
        settings.seed,
    )
    return Prepared(trial, settings, encoding, x, adjusting, extra, residuals)
