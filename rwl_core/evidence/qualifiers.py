"""Beside a verdict: what contradicts it, what would overturn it, and what it assumes."""

from collections.abc import Iterator

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.evidence.nested import HeldOut
from rwl_core.rules.verdict import USUAL_ASSUMPTIONS, Verdict
from rwl_core.scores.scores import Policy, Scores
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial


def assumptions(trial: Trial) -> Iterator[str]:
    """Each follows "It assumes that"."""
    roles, (independent, at_baseline) = trial.roles, USUAL_ASSUMPTIONS
    if roles.cluster is None:
        yield independent
    else:
        count = trial.cohort.design.unit.max() + 1
        yield f"the {count:,} groups of '{roles.cluster}' are independent"
    yield at_baseline
    if roles.strata:
        yield f"allocation depended on nothing but {wording.quoted(roles.strata)}"
    if roles.weights is not None:
        yield f"the weights in '{roles.weights}' give the population of interest"
    if whom := _incomplete(trial):
        yield f"patients {whom} fared like others with the same arm and covariates"


def _incomplete(trial: Trial) -> str:
    kinds = ["with no outcome"] if trial.with_lost else []
    if trial.endpoint.measure.unseen(trial.response).any():
        kinds.append("censored before the horizon")
    return " or ".join(kinds)


def by_competing_events(scores: Scores, policy: Policy, over: Policy) -> bool:
    """Whether a policy's gain is all owed to a competing event's coming first."""
    if scores.competing is None or scores.measure.sign < 0:
        return False
    harm = scores.competing.gain(policy, over)
    gain = scores.gain(policy, over)
    return gain.low > 0 > harm.high and gain.estimate + harm.estimate <= 0


def remarks(
    held_out: HeldOut, verdict: Verdict, rival: int, constant_policies: list[Policy]
) -> Iterator[str]:
    """`rival` is the arm least clearly behind the leader."""
    trial, words = held_out.trial, verdict.endpoint.words
    leader, names = trial.arms.index(verdict.leader), list(trial.arm_names)
    plain = {k: trial.plain_gain(leader, k) for k in range(len(names)) if k != leader}
    dearer = verdict.constraints.costs[leader] - np.array(verdict.constraints.costs)
    against = min(plain, key=lambda arm: plain[arm].estimate - dearer[arm])
    named = verdict.better_arm is not None and not verdict.rule_is_better
    if plain[against].high < dearer[against] or (
        named and plain[against].estimate <= dearer[against]
    ):
        ahead, behind = (against, leader) if plain[against].estimate <= 0 else (leader, against)
        reverse = words.of_gain(str(trial.plain_gain(ahead, behind)), 0)
        yield (
            f"The plain comparison points the other way: with no covariate, on {names[ahead]}, "
            f"{reverse} than on {names[behind]}."
        )
    policy = constant_policies[leader]
    gain, over, subject = verdict.lead, rival, names[leader]
    if verdict.rule_is_better or "rule" in verdict.withheld:
        over = int(np.argmin([one.low for one in verdict.gain.values()]))
        policy, gain, subject = held_out.recommended, verdict.gain[trial.arms[over]], "the rule"
    if held_out.scores.competing is not None:
        change = held_out.scores.competing.gain(policy, constant_policies[over])
        if verdict.endpoint.sign < 0:
            change = -change
        shown = words.amount(change) if words.unit else change
        yield f"On {subject} instead of {names[over]}, {words.competing} changed by {shown}."
        if by_competing_events(held_out.scores, policy, constant_policies[over]):
            yield f"So {subject} only seems to prevent the event: the competing one comes first."
    for other in verdict.others:
        for arm, harm in zip(trial.arms, other.gain, strict=True):
            if harm.high < 0:
                policy_name = verdict.policy(arm)
                yield f"In {other.heading}, the rule did worse than {policy_name} by {-harm}."
    if not verdict.withheld and verdict.worse_than is None:
        yield _tipping_point(held_out, policy, constant_policies[over], gain, subject, names[over])


def _tipping_point(
    held_out: HeldOut, policy: Policy, over: Policy, gain: Interval, subject: str, name: str
) -> str:
    """The shift in one side's unseen outcomes that would take the gain's lower bound to 0."""
    cohort, measure = held_out.cohort, held_out.scores.measure
    unseen = np.full(cohort.n_used, np.ptp(measure.limits))
    unseen[cohort.observed] = measure.unseen(held_out.trial.response)
    claimed, scores = gain.low > 0, held_out.scores
    own: Floats = (scores.chances(policy) - scores.chances(over))[
        :, np.arange(cohort.n_used), cohort.arm
    ]
    if not claimed:
        own = scores.chances(over)[:, np.arange(cohort.n_used), cohort.arm] * (own < 0)
    moved = np.maximum(own, 0).mean(axis=0) * (unseen > 0)
    if not moved.any():
        return ""
    weights = moved * cohort.design.inverse / cohort.design.weights.sum()
    shift = abs(gain.low) / weights.sum()
    count = wording.counted(max(1, round(moved.sum())), "patient")
    whom = f"the {count} {_incomplete(held_out.trial)} on {subject if claimed else name}"
    if claimed and isinstance(policy, np.ndarray):
        whom = f"the {count} {_incomplete(held_out.trial)} who had the rule's arm instead of {name}"
    result = "overturn that" if claimed else f"put {subject} clearly ahead"
    if shift > np.average(unseen[moved > 0], weights=weights[moved > 0]):
        return f"Even the worst outcomes for {whom} would not {result}."
    return (
        f"To {result}, {whom} would have to be worse than like patients by "
        f"{cohort.endpoint.words.amount(wording.number(shift, 2))}."
    )
