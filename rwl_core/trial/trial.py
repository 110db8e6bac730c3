"""A trial that is ready for analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.cautions import Caution
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.errors import InputError
from rwl_core.lazy import cached_property
from rwl_core.models.response import Response
from rwl_core.trial.branching import Branching
from rwl_core.trial.contraindications import Contraindications
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.design import Design
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.follow_up import FollowUp
from rwl_core.trial.structure import Structure

#: A choice between two arms cannot be learned from fewer patients on each than this.
FEWEST_CHOOSING = 5


@dataclass(frozen=True)
class Exclusion:
    """Patients of one arm (None if it is unknown) who were left out for one reason."""

    reason: str
    arm: Label | None
    rows: tuple[int, ...]
    surprising: bool = False


@dataclass(frozen=True, eq=False)
class LaterTrials:
    """A later stage: a trial for each of its branching's choices, among those randomized in it.

    `returned` are the patients who were seen by then, with all that was known of them, if some of
    those were lost without being randomized.
    """

    branching: Branching
    trials: tuple["Trial", ...]
    returned: "Trial | None"
    #: For each patient of the first cohort, the arm's name; "" if none, and None if lost by then.
    given: tuple[str | None, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """The patients in the analysis.

    `raw` is the raw matrix of `covariates`, and `rows` are the patients' rows in the table, from 1.
    `adjusters`, with their `adjuster_raw`, sharpen the outcome's models and never enter a rule.
    `notes` say what was inferred or imputed; `cautions` say what the analyst should check.
    """

    roles: Roles
    arms: tuple[Label, ...]
    endpoint: Endpoint
    covariates: tuple[Covariate, ...]
    design: Design
    response: Response
    raw: Floats
    adjusters: tuple[Covariate, ...]
    adjuster_raw: Floats
    rows: Ints
    exclusions: tuple[Exclusion, ...] = ()
    notes: tuple[str, ...] = ()
    cautions: tuple[Caution, ...] = ()
    #: Each patient's probability of each arm, where those were estimated.
    overlap: Floats | None = None
    #: These patients and those whose outcome is missing, if there are any. See `cohort`.
    with_lost: "Trial | None" = None
    #: The steps that prepared its table.
    steps: tuple[Mapping[str, Any], ...] = ()
    #: The same cohort with each of the further outcomes.
    others: tuple["Trial", ...] = ()
    later: tuple[LaterTrials, ...] = ()
    #: Whether its outcomes are estimates that were carried back from a later decision.
    carried: bool = False
    #: This decision's contraindications and, if it has any, their raw matrix.
    never: Contraindications = field(default_factory=Contraindications)
    never_raw: Floats | None = None
    follow_up: FollowUp = field(default_factory=FollowUp)

    @property
    def decisions(self) -> list["Trial"]:
        """This trial, and those of any later stages."""
        return [self, *(trial for stage in self.later for trial in stage.trials)]

    @property
    def arm(self) -> Ints:
        return self.design.arm

    @property
    def propensity(self) -> Floats:
        return self.design.propensity

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, self.cautions))

    @property
    def outcome_type(self) -> str:
        return self.endpoint.kind

    @cached_property
    def arm_names(self) -> tuple[str, ...]:
        """The arms' names, as sentences and figures give them."""
        return self.roles.arm_names(self.arms)

    @cached_property
    def structure(self) -> Structure:
        return Structure.of(self.roles, self.arms)

    def arm_name(self, label: Label) -> str:
        return self.arm_names[self.arms.index(label)]

    @property
    def reference(self) -> int:
        """The position of the arm that the others are compared with."""
        return self.roles.reference_among(self.arms)

    @property
    def n_used(self) -> int:
        return len(self.arm)

    @property
    def n_excluded(self) -> int:
        return sum(len(exclusion.rows) for exclusion in self.exclusions)

    @cached_property
    def open_arms(self) -> Mask:
        """Patients × arms: whether the patient may be given the arm."""
        raw = self.raw[:, :0] if self.never_raw is None else self.never_raw
        return self.never.open_arms(raw, len(self.arms))

    def take(self, patients: Ints | Mask) -> "Trial":
        """Return the same trial with only these patients, as in a fold or a resample."""
        return replace(
            self,
            design=self.design.take(patients),
            response=self.response.take(patients),
            raw=self.raw[patients],
            adjuster_raw=self.adjuster_raw[patients],
            never_raw=None if self.never_raw is None else self.never_raw[patients],
            rows=self.rows[patients],
            with_lost=None,
            exclusions=(),
            overlap=None,
            others=(),
            later=(),
            follow_up=FollowUp(),
        )

    @property
    def cohort(self) -> "Trial":
        """Everyone who was randomized to these arms. A missing outcome is NaN in its response."""
        return self.with_lost or self

    @property
    def observed(self) -> Mask:
        return ~np.isnan(self.response.y)

    def followed(self, chance: Floats | None = None) -> "Trial":
        """Return the patients with an outcome, with propensities conditional on having one.

        `chance` is that of having one, for each patient and arm; by default the arm's share.
        """
        if (observed := self.observed).all():
            return self
        sizes = np.maximum(np.bincount(self.arm, minlength=len(self.arms)), 1)
        if chance is None:
            chance = np.tile(np.bincount(self.arm, observed, len(sizes)) / sizes, (self.n_used, 1))
        own = chance[np.arange(self.n_used), self.arm] / (chance @ sizes / self.n_used)
        design = replace(self.design, propensity=np.minimum(self.propensity * own, 0.999))
        kept = replace(self, design=design).take(observed)
        overlap = None if self.overlap is None else self.overlap[observed]
        return replace(kept, with_lost=self, exclusions=self.exclusions, overlap=overlap)

    @property
    def known(self) -> tuple[tuple[Covariate, ...], Floats]:
        """All that is known at baseline: the covariates and adjusters, and their raw matrix."""
        raw = np.hstack([self.raw, self.adjuster_raw]) if self.adjusters else self.raw
        return self.covariates + self.adjusters, raw

    def baseline(self) -> Floats:
        """Return the covariates and adjusters as an encoded matrix."""
        covariates, raw = self.known
        return Encoding.learn(covariates, raw).transform(raw)

    def folds(self, count: int, rng: np.random.Generator) -> Ints:
        units = np.count_nonzero(self.design.unit_weights, axis=1)
        if (units := np.append(units, np.zeros(len(self.arms) - len(units)))).min() < 2:
            raise InputError(
                f"Arm '{self.arms[units.argmin()]}' has too few patients or clusters for "
                "cross-validation. Leave that arm out, or use a larger trial."
            )
        kind = np.where(self.observed, self.endpoint.model.had_event(self.response), 2)
        return self.design.folds(count, rng, kind)

    def __repr__(self) -> str:
        lost = self.cohort.n_used - self.n_used
        patients = f"{self.n_used + lost} patients" + f", {lost} missing the outcome" * (lost > 0)
        return (
            f"Trial({patients}, arms {self.arms}, {self.outcome_type} outcome "
            f"{self.endpoint.name!r}, {wording.counted(len(self.covariates), 'covariate')})"
        )


def with_contraindications(
    trial: Trial, never: Contraindications, raw: Floats, position: Ints
) -> Trial:
    """Return one decision with another trial's contraindications added to its own.

    `raw` is their raw matrix for the cohort. `position` has this trial's arm for each of theirs.
    """
    own, cohort = trial.never, trial.cohort
    stated = {(each.arm, own.words(each)) for each in own.conditions}
    added = tuple(
        replace(each, arm=arm, column=len(own.covariates) + each.column)
        for each in never.conditions
        if (arm := int(position[each.arm])) >= 0 and (arm, never.words(each)) not in stated
    )
    if not added:
        return trial
    both = Contraindications(own.covariates + never.covariates, own.conditions + added)
    raw = raw if cohort.never_raw is None else np.hstack([cohort.never_raw, raw])
    lost = trial.with_lost and replace(cohort, never=both, never_raw=raw)
    return replace(trial, never=both, never_raw=raw[cohort.observed], with_lost=lost)


def choosing(trial: Trial, pair: tuple[int, int]) -> Mask:
    """Return the patients who had one of two arms and may have either.

    If those are too few to learn from, the choice is seldom faced, and all on the two serve.
    """
    on_either = np.isin(trial.arm, pair)
    free = on_either & trial.open_arms[:, list(pair)].all(axis=1)
    enough = all(np.sum(free & (trial.arm == arm)) >= FEWEST_CHOOSING for arm in pair)
    return free if enough else on_either


def readable(trial: Trial) -> tuple[tuple[Covariate, ...], Floats]:
    """Return what is `known`, and then the columns of contraindications, which no model sees."""
    covariates, raw = trial.known
    if trial.never_raw is None:
        return covariates, raw
    return covariates + trial.never.covariates, np.hstack([raw, trial.never_raw])


def without_covariates(trial: Trial) -> Trial:
    """Return the same patients with their arms and outcomes alone, of whom `take` copies less."""
    none = trial.raw[:, :0]
    return replace(trial, covariates=(), raw=none, adjusters=(), adjuster_raw=none)
