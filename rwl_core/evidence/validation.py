"""Judging a frozen rule on other patients. Only the new trial's outcome model is fitted."""

import re
from dataclasses import astuple, dataclass, field, replace
from itertools import islice
from typing import ClassVar

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.advice.benefit import expect
from rwl_core.arrays import Ints
from rwl_core.cautions import Caution, Severity
from rwl_core.columns.cells import Label
from rwl_core.errors import InputError
from rwl_core.evidence import matching, same_outcome
from rwl_core.evidence.effects import calibration_table
from rwl_core.evidence.evaluation import Evidence, conclude
from rwl_core.evidence.guideline import Guideline
from rwl_core.evidence.matching import Match, Matched
from rwl_core.evidence.nested import HeldOut, hold_out
from rwl_core.methods.registry import check_settings
from rwl_core.monitor import SILENT, Monitor
from rwl_core.prepare.align import alignments
from rwl_core.rules.enrolled import fingerprints
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.rules.verdict import AnyRule, Confirmation, Verdict, VerdictText, verdict_fields
from rwl_core.trial.sequences import places
from rwl_core.trial.trial import Trial, with_contraindications

# With no reference arm, the released keys of `calibration` are the arms not named like this.
_CONTROL = re.compile(r"placebo|control|usual|standard|sham|wait|^(obs|observation|none)$", re.I)


@dataclass(frozen=True, kw_only=True, repr=False)
class Judgement(Verdict):
    """The verdict on a frozen rule in another trial, whose arms it names.

    `outside` is the share of the patients who lie beyond the first trial's range.
    """

    where: str
    #: The rule that was judged; None for a written one.
    rule: Rule | None = field(default=None, compare=False)
    #: The rule's arm for each of the new trial's; for a regime, each sequence's name.
    own_arms: dict[Label, Label] = field(default_factory=dict)
    calibration: dict[Label, pd.DataFrame] = field(default_factory=dict, compare=False)
    populations: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)
    outside: float = 0.0
    warnings: tuple[str, ...] = ()
    #: The trial's `enrolled.fingerprints`, by which another run on the same patients is known.
    fingerprints: tuple[str, ...] = ()
    #: A sentence for each step that put the trial's table in the rule's terms.
    matching: tuple[str, ...] = ()

    @property
    def void(self) -> bool:
        """Whether a doubt about the data makes this no confirmation, either way."""
        return len(self.withheld) == 2 and bool(self.doubts)

    @property
    def confirmed(self) -> bool:
        """Whether the rule beat every arm or, if it gives everyone one arm, that arm did best."""
        if self.doubts:
            return False
        return self.rule_is_better or (self.one_arm is not None and self.better_arm == self.one_arm)

    @property
    def text(self) -> VerdictText:
        return _JudgementText(self)

    @property
    def verdict(self) -> str:
        text = self.text
        return wording.paragraph(*self.doubts, text.answer) if self.void else text.own_verdict

    def attached_to(self, rule: AnyRule) -> AnyRule:
        if self.rule is None or _identity(rule) != _identity(self.rule):
            raise InputError("That result is for another rule. Call `validate` with this one.")
        if self.void:
            raise InputError(f"That result cannot be attached to the rule. {self.verdict}")
        worse = None if self.worse_than is None else self.own_arms.get(self.worse_than)
        said = wording.paragraph(self.text.answer, self.text.kind_of_no, *self.doubts)
        confirmation = Confirmation(self.where, self.confirmed, worse, said, self.fingerprints)
        return replace(rule, confirmations=confirmation.added_to(rule.confirmations))


@dataclass(frozen=True)
class _JudgementText(VerdictText):
    verdict: Judgement

    rules_judged: ClassVar[str] = "this rule."

    @property
    def answer(self) -> str:
        judgement, answer = self.verdict, super().answer
        if judgement.rule is None:
            return answer
        if judgement.void:
            return "This test gives no confirmation, and no refutation either."
        rule, arm = astuple(judgement.constraints.nouns)
        if judgement.confirmed and judgement.one_arm is not None:
            whom = "all who may have it" if judgement.constraints.restricted else "everyone"
            answer = f"The {rule} gives {whom} the {arm} that did best. {self.overall}"
        patients = wording.counted(judgement.patients, "patient")
        start = "confirmed" if judgement.confirmed else "not confirmed"
        return f"The {rule} was {start} in {judgement.where} ({patients}). {answer}"

    @property
    def qualification(self) -> str:
        written = self.verdict.rule is None
        return (
            "This result holds only if the rule was written before these data were seen."
            if written
            else ""
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Validation(Judgement, Evidence):
    """A judgement, with the patients' scores behind it."""


def _identity(rule: Rule) -> list[object]:
    return [
        (
            each.provenance.digest,
            [pair.objectives for pair in each.pair_rules],
            each.matching_factor,
        )
        for each in rule.decisions
    ]


def validate(
    rule: Rule | Guideline,
    trial: Trial,
    match: Match,
    where: str,
    seed: int = 0,
    monitor: Monitor = SILENT,
    workers: int | None = None,
) -> Validation:
    """Return the verdict on a frozen rule, regime or written rule in a trial of other patients."""
    check_settings(trial, settings := Settings(seed=seed))

    def judged(held_out: HeldOut) -> Validation:
        verdict = verdict_fields(conclude(held_out, monitor, workers))
        return Validation(**verdict, held_out=held_out, where=where)

    if isinstance(rule, Guideline):
        trial.roles.refuse_stages("A written rule")
        chosen = [rule.choose(trial.cohort)]
        written = judged(hold_out(trial, seed, settings, 1, monitor, workers, chosen))
        return replace(written, warnings=tuple(filter(None, [rule.warning(trial.cohort)])))
    if not isinstance(rule, Rule):
        raise InputError("Give a Rule, from `fit` or `load_rule`, or a Guideline.")
    matched = matching.match_decisions(rule, trial, match)
    trial = _with_the_rules_never(trial, matched)
    cautions: list[Caution] = []
    for decision in matched:
        cautions += [caution for caution in decision.cautions if caution not in cautions]
    as_given = trial
    trial, scale = same_outcome.converted(rule, trial, match)
    cautions += same_outcome.outcome_doubts(rule, trial, scale)
    cautions += matching.enrolled_doubts(matched[0], trial)
    factor = same_outcome.displayed_factor(rule, trial, scale)
    settings = _same_constraints(matched, trial, Settings(rule.method, seed), factor)
    chosen = [decision.chosen for decision in matched]
    held_out = hold_out(trial, seed, settings, 1, monitor, workers, chosen)
    if all(caution.severity < Severity.VOIDING for caution in cautions):  # else it has its cause
        cautions += same_outcome.prognosis_doubts(matched[0], held_out, factor)
    cautions += _swapped(rule, held_out, matched[0].position)
    doubted = sorted([*cautions, *trial.cautions], key=lambda caution: -caution.severity)
    validation = judged(replace(held_out, trial=replace(trial, cautions=tuple(doubted))))

    outside = np.zeros(trial.cohort.n_used, dtype=bool)
    for decision, part in zip(matched, trial.decisions, strict=True):
        for index in decision.rule.asked:
            covariate = decision.rule.encoding.covariates[index]
            outside[places(trial, part)] |= covariate.beyond(decision.raw[:, index])
    populations = pd.concat(map(matching.populations, matched))
    own_arms: dict[Label, Label]
    if trial.later:
        own_arms = {key: validation.constraints.arm_name(key) for key in validation.fixed}
        calibration = {}
    else:
        shared = _shared_arms(matched[0])
        own_arms = {trial.arms[code]: rule.arms[arm] for code, arm in shared.items()}
        calibration = _calibration(matched[0], held_out, factor)
    return replace(
        validation,
        rule=rule,
        fingerprints=fingerprints(as_given),
        matching=tuple(step.describe() for step in alignments(trial.steps)),
        own_arms=own_arms,
        calibration=calibration,
        populations=populations.drop_duplicates("covariate", ignore_index=True),
        outside=float(outside.mean()),
        warnings=tuple(str(caution) for caution in cautions if caution.severity == Severity.CHECK),
    )


def _with_the_rules_never(trial: Trial, matched: list[Matched]) -> Trial:
    """Return the trial, and those of its further outcomes, with the rule's contraindications."""

    def restricted(whole: Trial) -> Trial:
        first, *rest = (
            with_contraindications(part, own.rule.never, own.answers, own.position)
            for part, own in zip(whole.decisions, matched, strict=True)
        )
        parts = iter(rest)
        later = (replace(s, trials=tuple(islice(parts, len(s.trials)))) for s in whole.later)
        return replace(first, later=tuple(later))

    return replace(restricted(trial), others=tuple(map(restricted, trial.others)))


def _shared_arms(matched: Matched) -> dict[int, int]:
    """Return the rule's arm for each of the trial's that it has, both as positions."""
    return {code: arm for arm, code in enumerate(matched.position.tolist()) if code >= 0}


def _same_constraints(
    matched: list[Matched], trial: Trial, settings: Settings, factor: float
) -> Settings:
    """Return the settings with the rule's worthwhile benefits and budget, for the trial's arms."""
    worthwhile: dict[Label, float] = {}
    budget: dict[Label, float] = {}
    for decision, part in zip(matched, trial.decisions, strict=True):
        for code, arm in _shared_arms(decision).items():
            key = f"{part.roles.treatment}={part.arms[code]}"
            worthwhile[key] = factor * decision.rule.constraints.costs[arm]
            budget[key] = decision.rule.constraints.caps[arm]
    return replace(settings, worthwhile=worthwhile, budget=budget)


def _calibration(matched: Matched, held_out: HeldOut, factor: float) -> dict[Label, pd.DataFrame]:
    """Return the rule's predicted benefit of each arm against the benefit that was observed."""
    trial, shared = held_out.trial, _shared_arms(matched)
    expected = expect(matched.rule, matched.raw)
    one_fold = replace(held_out, fold_of=0 * held_out.fold_of)
    controls = (code for code, name in enumerate(trial.arm_names) if _CONTROL.search(name))
    over = next(controls, 0) if trial.roles.reference is None else trial.reference
    over = over if over in shared else next(iter(shared))
    return {
        trial.arms[code]: calibration_table(
            one_fold, factor * expected.benefit(arm, shared[over])[None, :, 0], code, over
        )
        for code, arm in shared.items()
        if code != over
    }


def _swapped(rule: Rule, held_out: HeldOut, position: Ints) -> list[Caution]:
    """Return a warning if the arm that did best in the rule's own trial did worst in this one."""
    best = None if rule.evidence is None else rule.evidence.better_arm
    if best is None or rule.later or rule.never or any(rule.constraints.costs):
        return []
    code = int(position[rule.arms.index(best)])
    others = (int(other) for other in position if other not in (code, -1))
    if code >= 0 and all(held_out.scores.gain(code, other).high < 0 for other in others):
        name = wording.sentence(rule.constraints.arm_name(best))
        return [matching.SWAPPED(held_out.trial.roles.treatment, arm=name)]
    return []
