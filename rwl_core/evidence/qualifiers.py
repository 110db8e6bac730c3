"""Beside a verdict: what contradicts it, what would overturn it, and what it assumes."""

from collections.abc import Iterator

import numpy as np

from rwl_core import wording
from rwl_core.evidence.nested import HeldOut
from rwl_core.rules.finding import USUAL_ASSUMPTIONS, Finding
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


def by_competing_events(scores: Scores, policy: Policy, over: int) -> bool:
    """Whether a policy's gain is all owed to a competing event's coming first."""
    if scores.competing is None or scores.measure.sign < 0:
        return False
    harm = scores.competing.gain(policy, over)
    gain = scores.gain(policy, over)
    return gain.low > 0 > harm.high and gain.estimate + harm.estimate <= 0


def remarks(held_out: HeldOut, finding: Finding, rival: int) -> Iterator[str]:
    """`rival` is the arm least clearly behind the leader."""
    trial, words = held_out.trial, finding.endpoint.words
    leader, names = trial.arms.index(finding.leader), list(map(wording.arm, trial.arms))
    plain = {k: trial.plain_gain(leader, k) for k in range(len(names)) if k != leader}
    against = min(plain, key=lambda arm: plain[arm].estimate)
    named = finding.better_arm is not None and not finding.rule_is_better
    if plain[against].high < 0 or (named and plain[against].estimate <= 0):
        reverse = words.of_gain(str(trial.plain_gain(against, leader)), 0)
        yield (
            f"The plain comparison points the other way: with no covariate, on {names[against]}, "
            f"{reverse} than on {names[leader]}."
        )
    policy: Policy = leader
    gain, over, subject = finding.lead, rival, names[leader]
    if finding.rule_is_better or "rule" in finding.withheld:
        over = int(np.argmin([one.low for one in finding.gain.values()]))
        policy, gain, subject = held_out.recommended, finding.gain[trial.arms[over]], "the rule"
    if held_out.scores.competing is not None:
        change = held_out.scores.competing.gain(policy, over)
        if finding.endpoint.sign < 0:
            change = -change
        yield f"On {subject} instead of {names[over]}, {words.competing} changed by {change}."
        if by_competing_events(held_out.scores, policy, over):
            yield f"So {subject} only seems to prevent the event: the competing one comes first."
    if not finding.withheld and finding.worse_than is None:
        yield _tipping_point(held_out, policy, over, gain, subject)


def _tipping_point(
    held_out: HeldOut, policy: Policy, over: int, gain: Interval, subject: str
) -> str:
    """The shift in one side's unseen outcomes that would take the gain's lower bound to 0."""
    cohort, measure = held_out.cohort, held_out.scores.measure
    unseen = np.full(cohort.n_used, np.ptp(measure.limits))
    unseen[cohort.observed] = measure.unseen(held_out.trial.response)
    claimed, name = gain.low > 0, wording.arm(cohort.arms[over])
    side = (cohort.arm == policy) & (cohort.arm != over) if claimed else cohort.arm == over
    moved = np.atleast_2d(side & (unseen > 0)).mean(axis=0)
    if not moved.any():
        return ""
    weights = moved * cohort.design.inverse / cohort.design.weights.sum()
    shift = abs(gain.low) / weights.sum()
    count = wording.counted(max(1, round(moved.sum())), "patient")
    whom = f"the {count} {_incomplete(held_out.trial)} on {subject if claimed else name}"
    if claimed and not isinstance(policy, int):
        whom = f"the {count} {_incomplete(held_out.trial)} who had the rule's arm instead of {name}"
    result = "overturn that" if claimed else f"put {subject} clearly ahead"
    if shift > np.average(unseen[moved > 0], weights=weights[moved > 0]):
        return f"Even the worst outcomes for {whom} would not {result}."
    return (
        f"To {result}, {whom} would have to be worse than like patients by "
        f"{wording.number(shift, 2)} in {cohort.endpoint.words.value}."
    )
