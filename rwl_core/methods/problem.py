"""From a trial to the arrays that a method learns from."""

from dataclasses import dataclass, replace

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.endpoints.model import Model, Residuals
from rwl_core.lazy import cached_property
from rwl_core.methods.residuals import residual_model
from rwl_core.models.response import Response
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.settings import Settings
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.trial.design import Design
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.hypotheses import named_columns
from rwl_core.trial.trial import Trial, choosing


@dataclass(frozen=True, eq=False)
class Problem:
    """The patients who had one of two arms, and may have either. `arm` is −1 or +1.

    `source` is each column's covariate.
    `extra` are the adjusters' columns, which may model the outcome but never enter the rule.
    `cost` is what each patient's arm costs, in the measure's y for a unit of its time. With
    pooled trials, it includes what that arm of the patient's trial adds to the reward.
    """

    x: Floats
    source: Ints
    extra: Floats
    arm: Floats
    design: Design
    residuals: Floats
    cost: Floats
    response: Response
    endpoint: Endpoint
    settings: Settings
    #: The columns of the modifiers that were named in advance, which no penalty should shrink.
    free: Mask

    @property
    def weights(self) -> Floats:
        """wᵢ = r̂ᵢ / (n·πᵢ), times the patient's own weight."""
        design, residuals = self.design, self.standardised(self.residuals)
        return design.weights * residuals / (len(self.arm) * design.propensity)

    @property
    def reward(self) -> Floats:
        """The outcome less its cost, higher when better, for methods that use no residuals."""
        return self.standardised(self.endpoint.measure.reward(self.response) - self.cost)

    def standardised(self, values: Floats) -> Floats:
        """Return the values at unit spread, so that one grid serves any units, if scaling is on."""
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
            cost=self.cost[patients],
            response=self.response.take(patients),
        )

    def keeping(self, covariates: Ints | None) -> "Problem":
        """Return the problem with all other covariates' columns zeroed, so that none is used."""
        if covariates is None:
            return self
        return replace(self, x=self.x * np.isin(self.source, covariates))


@dataclass(frozen=True, eq=False)
class Prepared:
    """A trial with the encoding and the residuals learned from it, over all of its arms."""

    model: OutcomeModel
    settings: Settings

    @property
    def trial(self) -> Trial:
        return self.model.trial

    @property
    def encoding(self) -> Encoding:
        return self.model.encoding

    @property
    def x(self) -> Floats:
        return self.model.x[:, : len(self.encoding.source)]

    @cached_property
    def costs(self) -> Floats:
        """Each arm's worthwhile benefit, in the value's units."""
        return np.array(Constraints.of(self.trial.arms, self.settings, self.trial.roles).costs)

    @cached_property
    def _residuals(self) -> Residuals:
        trial, settings, model = self.trial, self.settings, self.trial.endpoint.model
        if self._needs_measure:
            model = Model("linear regression", trial.endpoint.measure.sign)
        return residual_model(settings.residuals).fit(
            model, self.model.x, self._response(trial), trial.design.inverse, settings.seed
        )

    @property
    def _needs_measure(self) -> bool:
        """A cost needs residuals in its own units, and a carried outcome is no level or event."""
        costly = bool(np.ptp(self.costs)) and not self.trial.endpoint.model.on_value_scale
        return costly or self.trial.carried

    def _response(self, patients: Trial) -> Response:
        if not self._needs_measure:
            return patients.response
        return patients.endpoint.measure.measured(patients.response, patients.design.cell)

    def _net(self, residuals: Floats, patients: Trial) -> Floats:
        extra = (self.costs - self.costs.mean())[patients.arm] / patients.endpoint.measure.scale
        residuals = residuals - extra * self._response(patients).time
        if (study := patients.design.study) is None:
            return residuals
        return residuals - self._study_effects[study, patients.arm]

    @cached_property
    def _study_effects(self) -> Floats:
        """What each arm of each pooled trial adds to its patients' residuals."""
        residuals = self._residuals.training
        return self.trial.design.study_effects(residuals, np.ones(len(residuals)), self.x)

    @cached_property
    def _patient_costs(self) -> Floats:
        trial, measure = self.trial, self.trial.endpoint.measure
        costs = self.costs[trial.arm] / measure.scale
        if trial.design.studies is None:
            return costs
        reward = measure.reward(trial.response)
        effects = trial.design.study_effects(reward, np.ones(trial.n_used), self.x)
        return costs + effects[trial.design.study, trial.arm]

    @property
    def residuals(self) -> Floats:
        """Every patient's residual as the named methods have it, net of their arm's cost."""
        return self._net(self._residuals.training, self.trial)

    def residuals_of(self, others: Trial) -> Floats:
        residuals = self._residuals.of(self.model.columns(others), self._response(others))
        return self._net(residuals, others)

    def problem(self, pair: Pair, residuals: Floats | None = None) -> Problem:
        """Return a pair's problem, with the given `residuals` or else the named methods' own."""
        trial = self.trial
        everyone = Problem(
            self.x,
            self.encoding.source,
            self.model.x[:, len(self.encoding.source) :],
            np.where(trial.arm == pair[1], 1.0, -1.0),
            trial.design,
            self.residuals if residuals is None else residuals,
            self._patient_costs,
            trial.response,
            trial.endpoint,
            self.settings,
            named_columns(trial, self.encoding),
        )
        if (members := choosing(trial, pair)).all():
            return everyone
        problem = everyone.take(members)
        # The propensity given that the arm is one of these two.
        own = problem.design.propensity
        return replace(problem, design=replace(problem.design, propensity=own * np.mean(0.5 / own)))


def prepare(trial: Trial, settings: Settings, encoding: Encoding | None = None) -> Prepared:
    encoding = encoding or Encoding.learn(trial.covariates, trial.raw, settings.scale)
    return Prepared(OutcomeModel(trial, encoding), settings)
