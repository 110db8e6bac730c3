"""From held-out scores to the rule's value, its gains and the verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from rwl_core.arrays import Floats, Ints
from rwl_core.cautions import Severity
from rwl_core.evidence import qualifiers
from rwl_core.evidence.between_studies import gains_by_study
from rwl_core.evidence.effects import Effects, effects_of
from rwl_core.evidence.gain_bound import gain_bound
from rwl_core.evidence.guideline import Guideline, Versus, versus
from rwl_core.evidence.nested import HeldOut, hold_out, score_again
from rwl_core.lazy import cached_property
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.methods.fitting import learn
from rwl_core.methods.registry import check_settings
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.provenance import digest, doubts
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.rules.verdict import (
    AnyRule,
    Forgone,
    OtherOutcome,
    Splits,
    Verdict,
    rescaled,
    verdict_fields,
)
from rwl_core.scores.scores import Lottery, Policy, Scores
from rwl_core.trial.interval import Interval
from rwl_core.trial.sequences import same_as_fixed
from rwl_core.trial.trial import Trial


@dataclass(frozen=True, kw_only=True, repr=False)
class Evidence(Verdict):
    """A verdict, with the patients' held-out scores behind it."""

    held_out: HeldOut = field(compare=False)

    def attached_to(self, rule: AnyRule) -> AnyRule:
        trial, settings = self.held_out.trial, self.held_out.settings
        own = digest(trial), trial.endpoint, trial.arms, replace(settings, seed=rule.settings.seed)
        if own != (rule.provenance.digest, rule.endpoint, rule.arms, rule.settings):
            return super().attached_to(rule)
        if rule.settings.seed == settings.seed:
            for decision, held_out in zip(rule.decisions, self.held_out.by_decision, strict=True):
                decision.advice_models.reusing(held_out.refits)
        verdict = Verdict(**verdict_fields(self))
        one_arm = self.one_arm if rule.later else rule.one_arm
        return replace(rule, evidence=replace(verdict, one_arm=one_arm))

    @cached_property
    def effects(self) -> Effects:
        """Each arm's effects over the trial's reference arm, from the same folds."""
        return effects_of(self.held_out)

    def against(self, guideline: Guideline) -> Versus:
        """Return a written rule's value on the same patients, and this rule's gain over it."""
        return versus(self.held_out, self.constraints, guideline)


def evaluate(
    trial: Trial,
    settings: Settings,
    repeats: int = REPEATS,
    monitor: Monitor = SILENT,
    workers: int | None = None,
    fitted: Rule | None = None,
) -> Evidence:
    """Return the verdict on the rule that these settings learn. It may be `fitted` already."""
    method = check_settings(trial, settings)

    def final_arms() -> list[Ints]:
        rule = fitted or learn(trial, settings, Monitor(cancel=monitor.cancel), workers).rule
        both = zip(rule.decisions, trial.decisions, strict=True)
        return [own.arms_for(part.cohort) for own, part in both]

    share = 0.9 if method.bedside else 1.0
    held_out = hold_out(trial, settings.seed, settings, repeats, monitor.stretch(0, share), workers)
    evidence = conclude(held_out, monitor, workers, final_arms)
    if not method.bedside:
        return evidence
    free = Settings(seed=settings.seed, worthwhile=settings.worthwhile, budget=settings.budget)
    automatic = hold_out(trial, settings.seed, free, repeats, monitor.stretch(share, 1), workers)
    return replace(evidence, forgone=_forgone(evidence, automatic))


def _forgone(evidence: Evidence, automatic: HeldOut) -> Forgone:
    """Return how far the rules of the `automatic` method did better, on the same folds."""
    (scores, simple), (others, rule) = evidence.held_out.policies, automatic.policies
    if automatic.later:  # each regime has scores of its own
        gain = scores.design.interval(others.totals[..., -1] - scores.totals[..., -1], scores.time)
    else:
        gain = scores.net_of(evidence.constraints.costs).gain(rule, simple)
    return Forgone(gain, gain.estimate + evidence.shown.gain[evidence.leader].estimate)


def conclude(
    held_out: HeldOut,
    monitor: Monitor,
    workers: int | None,
    final_arms: Callable[[], Sequence[Ints]] | None = None,
) -> Evidence:
    """Return the verdict that the held-out scores support, for one decision or several.

    `final_arms` gives each decision's arms by the rule that the whole trial learns. Without it the
    rule is frozen: it is the only one in question, and not one of many that the trial could learn.
    """
    trial, (scores, rule) = held_out.trial, held_out.policies
    constraints = Constraints.of_trial(trial, held_out.settings)
    scores, labels = scores.net_of(constraints.costs), constraints.arms
    fixed = _constant_policies(trial, scores, rule, constraints)
    values = [scores.value(policy) for policy in fixed]
    leader = int(np.argmax([scores.measure.sign * value.estimate for value in values]))
    leads = {k: scores.gain(fixed[leader], policy) for k, policy in enumerate(fixed) if k != leader}
    rival = min(leads, key=lambda other: leads[other].low)
    void = any(caution.severity == Severity.VOIDING for caution in trial.cautions)
    spurious = {
        "rule": qualifiers.by_competing_events(scores, rule, fixed[leader]),
        "arm": qualifiers.by_competing_events(scores, fixed[leader], fixed[rival]),
    }
    competing, frozen = scores.competing, final_arms is None
    evidence = Evidence(
        endpoint=trial.endpoint,
        value=scores.value(rule),
        fixed=dict(zip(labels, values, strict=True)),
        gain=dict(zip(labels, _gains(trial, scores, rule, fixed), strict=True)),
        leader=labels[leader],
        lead=leads[rival],
        patients=trial.n_used,
        splits=Splits(int(held_out.fold_of.max()) + 1, len(held_out.fold_of)),
        constraints=constraints,
        displayed=True,
        gain_bound=None
        if void
        else gain_bound(held_out, scores, constraints, fixed[leader], leads[rival], frozen),
        others=tuple(_other(held_out, other, fixed, monitor, workers) for other in trial.others),
        propensity_estimated=trial.roles.estimate_propensity,
        competing=tuple(map(competing.value, (rule, *fixed))) if competing else (),
        by_study=gains_by_study(scores, rule, fixed[leader]),
        doubts=doubts(trial),
        withheld=tuple(claim for claim in spurious if void or spurious[claim]),
        assumptions=tuple(qualifiers.assumptions(trial)),
        held_out=held_out,
    )
    if constraints.priced:
        gross = _other(held_out, trial, fixed, monitor, workers)
        shares = () if trial.later else tuple(_shares(scores, rule).tolist())
        evidence = replace(evidence, gross=gross, shares=shares)
    if final_arms is None:
        chosen = [decision.recommended[0] for decision in held_out.by_decision]
        if (one_arm := same_as_fixed(trial, chosen)) is not None:
            evidence = replace(evidence, one_arm=one_arm, gain_bound=None)
    elif evidence.rule_is_better or evidence.worse_than is not None:
        # The folds' rules can differ from every arm although the final rule is one arm for all.
        one_arm = same_as_fixed(trial, final_arms(), trial.cohort.observed)
        evidence = replace(evidence, one_arm=one_arm)
    remarks = qualifiers.remarks(held_out, evidence, rival, fixed)
    evidence = replace(evidence, remarks=tuple(filter(None, remarks)))
    return rescaled(evidence, displayed=False)


def _constant_policies(
    trial: Trial, scores: Scores, rule: Policy, constraints: Constraints
) -> list[Policy]:
    """Return, for each arm, the best that can be done with it knowing only contraindications."""
    arms, open_arms = range(len(constraints.arms)), trial.cohort.open_arms
    if trial.later:  # the sequences' scores have allowed for contraindications
        return list(arms)
    if not constraints.capped:
        return [scores.for_all(arm, open_arms) for arm in arms]
    # By chance the folds' rules can overspend a budget, which must earn them nothing.
    spent = _shares(scores, rule)
    allowed = replace(constraints, caps=tuple(np.maximum(constraints.caps, spent).tolist()))
    values = scores.design.weights @ scores.totals.mean(axis=0)
    return [
        arm
        if constraints.caps[arm] == 1 and open_arms[:, arm].all()
        else Lottery(allowed.constant_policy(arm, values, open_arms, scores.design.weights))
        for arm in arms
    ]


def _shares(scores: Scores, rule: Policy) -> Floats:
    """Return the share of the patients to whom the rule gives each arm."""
    return np.asarray(np.average(scores.chances(rule).mean(axis=0), 0, scores.design.weights))


def _gains(trial: Trial, scores: Scores, rule: Policy, fixed: list[Policy]) -> tuple[Interval, ...]:
    """Return the rule's gain over each fixed policy.

    Of many sequences, doses or combinations one leads by chance, so Bonferroni's rule raises the
    upper ends. The lower ends need no such allowance, since a claim must clear them all.
    """
    many = trial.later or trial.structure
    extra = float(ndtri(0.025 / len(fixed)) / ndtri(0.025)) - 1 if many else 0.0
    gains = (scores.gain(rule, policy) for policy in fixed)
    return tuple(replace(g, high=g.high + extra * (g.high - g.estimate)) for g in gains)


def _other(
    held_out: HeldOut, trial: Trial, fixed: list[Policy], monitor: Monitor, workers: int | None
) -> OtherOutcome:
    """Return the same policies' values on the outcome of `trial`, with no worthwhile benefit."""
    chosen = [decision.recommended for decision in held_out.by_decision]
    (scores, rule), quiet = held_out.policies, Monitor(cancel=monitor.cancel)
    if trial is not held_out.trial or trial.later:  # a regime's own scores are already net
        scores = score_again(trial, held_out.fold_of, chosen, quiet, workers)
    values, gains = tuple(map(scores.value, fixed)), _gains(trial, scores, rule, fixed)
    return OtherOutcome(trial.endpoint.words.directed, scores.value(rule), values, gains)
