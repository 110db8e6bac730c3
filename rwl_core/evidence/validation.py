"""Judging a frozen rule on other patients. Only the new trial's outcome model is fitted."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.advice.benefit import expect
from rwl_core.arrays import Floats
from rwl_core.cautions import Caution, Severity
from rwl_core.columns.cells import Label
from rwl_core.errors import InputError
from rwl_core.evidence import matching
from rwl_core.evidence.effects import calibration_table
from rwl_core.evidence.evaluation import Evidence, conclude
from rwl_core.evidence.guideline import Guideline
from rwl_core.evidence.matching import Match
from rwl_core.evidence.nested import HeldOut, hold_out
from rwl_core.methods.registry import check_settings
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.pairwise import pairs
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.rules.verdict import Confirmation, Verdict
from rwl_core.trial.trial import Trial


@dataclass(frozen=True, kw_only=True)
class Judgement(Verdict):
    """Arms are the new trial's. `outside` is the share beyond the first trial's range."""

    judged_on: ClassVar[str] = "in this trial"
    rules_judged: ClassVar[str] = "this rule"

    where: str
    #: The rule that was judged, and its arm for each of the new trial's; None for a written one.
    rule: Rule | None = field(repr=False, compare=False)
    own_arms: dict[Label, Label] = field(repr=False)
    calibration: dict[Label, pd.DataFrame] = field(repr=False, compare=False)
    populations: pd.DataFrame = field(repr=False, compare=False)
    outside: float
    warnings: tuple[str, ...]

    @property
    def subject(self) -> object:
        return None

    @property
    def void(self) -> bool:
        return len(self.withheld) == 2 and bool(self.doubts)

    @property
    def confirmed(self) -> bool:
        """A rule that gives everyone one arm is confirmed if that arm does best."""
        if self.doubts:
            return False
        return self.rule_is_better or (self.one_arm is not None and self.better_arm == self.one_arm)

    @property
    def answer(self) -> str:
        found = super().answer
        if self.rule is None:
            return found
        if self.void:
            return "This is no confirmation, either way."
        if self.confirmed and self.one_arm is not None:
            found = f"The rule gives everyone the arm that did best. {self.overall}"
        patients = wording.counted(self.patients, "patient")
        start = "confirmed" if self.confirmed else "not confirmed"
        return f"The rule was {start} in {self.where} ({patients}). {found}"

    @property
    def verdict(self) -> str:
        return wording.paragraph(*self.doubts, self.answer) if self.void else self.own_verdict

    @property
    def qualification(self) -> str:
        return "" if self.rule else "That holds only if the rule was written without these results."

    def confirmation_of(self, rule: object) -> Confirmation | None:
        if (
            self.rule is None
            or not isinstance(rule, Rule)
            or _identity(rule) != _identity(self.rule)
        ):
            raise InputError("That result is for another rule. Call `validate` with this one.")
        if self.void:
            raise InputError(f"That result cannot be attached to the rule. {self.verdict}")
        worse = None if self.worse_than is None else self.own_arms.get(self.worse_than)
        said = wording.paragraph(self.answer, self.kind_of_no, *self.doubts)
        return Confirmation(self.where, self.confirmed, worse, said)


@dataclass(frozen=True, kw_only=True)
class Validation(Judgement, Evidence):
    """A judgement, with the patients' scores behind it."""


def _identity(rule: Rule) -> tuple[object, ...]:
    return rule.provenance.digest, [one.objectives for one in rule.pair_rules], rule.matching_factor


def validate(
    rule: Rule | Guideline,
    trial: Trial,
    match: Match,
    where: str,
    seed: int = 0,
    monitor: Monitor = SILENT,
    workers: int | None = None,
) -> Validation:
    check_settings(trial, Settings(seed=seed))
    for roles in (trial.roles, *([rule.roles] if isinstance(rule, Rule) else [])):
        roles.refuse_stages("Confirming a rule")
    if isinstance(rule, Guideline):
        chosen = rule.choose(trial.cohort)
        held_out = _frozen(hold_out(trial, seed, None, 1, monitor, workers), chosen)
        evidence = _concluded(held_out, Settings(seed=seed), monitor, workers)
        return _validation(
            evidence,
            where=where,
            rule=None,
            own_arms={},
            calibration={},
            populations=pd.DataFrame(),
            outside=0.0,
            warnings=(),
        )
    if not isinstance(rule, Rule):
        raise InputError("Give a Rule, from `fit` or `load_rule`, or a Guideline.")
    position = matching.match_arms(rule, trial, match)
    raw, cautions = matching.translate(rule, trial, match)
    cautions += matching.other_doubts(rule, trial, raw, position)
    own = rule.arm_scores(raw).argmax(axis=1)
    if (absent := position[own] < 0).any():
        raise InputError(
            f"The rule gives {rule.arm_names[own[absent][0]]} to {absent.mean():.0%} of these "
            "patients, and this trial has no such arm. Match it, or use a trial that has it."
        )
    held_out = hold_out(trial, seed, None, 1, monitor, workers)
    cautions += _swapped(rule, held_out, position)
    doubted = sorted([*cautions, *trial.cautions], key=lambda caution: -caution.severity)
    held_out = _frozen(
        replace(held_out, trial=replace(trial, cautions=tuple(doubted))), position[own]
    )

    # Without a unit on both sides, the two trials' columns are taken to share one.
    both = trial.endpoint.unit and rule.endpoint.unit
    factor = 1.0 if both else trial.endpoint.factor / rule.endpoint.factor
    shared = {trial.arms[code]: arm for arm, code in enumerate(position) if code >= 0}
    settings = Settings(
        rule.method,
        seed,
        worthwhile={label: factor * rule.constraints.costs[arm] for label, arm in shared.items()},
        budget={label: rule.constraints.caps[arm] for label, arm in shared.items()},
    )
    expected_outcomes, over = expect(rule, raw), trial.arms[trial.reference]
    over = over if over in shared else next(iter(shared))
    calibration = {
        label: calibration_table(
            replace(held_out, fold_of=0 * held_out.fold_of),
            factor * expected_outcomes.benefit(arm, shared[over])[None, :, 0],
            *map(trial.arms.index, (label, over)),
        )
        for label, arm in shared.items()
        if label != over
    }
    beyond = [rule.encoding.covariates[index].beyond(raw[:, index]) for index in rule.asked]
    return _validation(
        _concluded(held_out, settings, monitor, workers),
        where=where,
        rule=rule,
        own_arms={label: rule.arms[arm] for label, arm in shared.items()},
        calibration=calibration,
        populations=matching.populations(rule, raw, rule.asked),
        outside=float(np.mean(np.any(beyond, axis=0))),
        warnings=tuple(str(one) for one in cautions if one.severity == Severity.CHECK),
    )


def _frozen(held_out: HeldOut, chosen: np.ndarray) -> HeldOut:
    """With decision functions that give each patient their `chosen` arm."""
    arm_pairs = pairs(len(held_out.trial.arms))
    decisions: Floats = np.column_stack([1.0 * (chosen == b) - (chosen == a) for a, b in arm_pairs])
    return replace(held_out, decisions=decisions[None], refits=())


def _concluded(
    held_out: HeldOut, settings: Settings, monitor: Monitor, workers: int | None
) -> Evidence:
    chosen = held_out.recommended[0]
    one_arm = None if np.ptp(chosen) else held_out.trial.arms[chosen[0]]
    evidence = conclude(held_out, settings, lambda: one_arm, monitor, workers, frozen=True)
    return replace(
        evidence, one_arm=one_arm, gain_bound=None if one_arm is not None else evidence.gain_bound
    )


def _validation(evidence: Evidence, **more: Any) -> Validation:
    found = {one.name: getattr(evidence, one.name) for one in fields(Evidence)}
    return Validation(**found | more)


def _swapped(rule: Rule, held_out: HeldOut, position: np.ndarray) -> list[Caution]:
    best = None if rule.evidence is None else rule.evidence.better_arm
    if best is None or any(rule.constraints.costs) or (code := position[rule.arms.index(best)]) < 0:
        return []
    others = (int(other) for other in position if other not in (code, -1))
    if all(held_out.scores.gain(int(code), other).high < 0 for other in others):
        name = wording.sentence(rule.arm_name(best))
        return [matching.SWAPPED(held_out.trial.roles.treatment, arm=name)]
    return []
