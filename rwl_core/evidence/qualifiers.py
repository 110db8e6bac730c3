"""Beside a verdict: what contradicts it, what would overturn it, and what it assumes."""

from collections.abc import Iterator

import numpy as np

from rwl_core import wording
from rwl_core.evidence.nested import HeldOut
from rwl_core.rules.verdict import USUAL_ASSUMPTIONS, Verdict
from rwl_core.scores.scores import Policy, Scores
from rwl_core.trial.design_columns import FEWEST_CLUSTERS
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial, choosing
from rwl_core.trial.unadjusted import plain_gain

# An interval for a sequence that fewer patients followed cannot be trusted.
_FEW_FOLLOWERS = 15


def assumptions(trial: Trial) -> Iterator[str]:
    """Yield what the verdict assumes, as clauses that can follow "This assumes that"."""
    roles, (_, timing) = trial.roles, USUAL_ASSUMPTIONS
    besides, alike = "", "arm and covariates"
    if trial.later:
        timing = "each decision's covariates were known before it was randomized"
        besides, alike = "the design and ", "history"
    yield f"{trial.cohort.design.independent(roles.cluster)} are independent"
    yield timing
    if outside := [name for name in roles.never_columns if name not in roles.after(1)]:
        yield f"the contraindications ({wording.quoted(outside)}) were known before randomization"
    if roles.strata:
        yield f"allocation depended on nothing but {besides}{wording.quoted(roles.strata)}"
    if roles.weights is not None:
        yield f"the weights in '{roles.weights}' give the population of interest"
    if roles.visits:
        alike = "arm, covariates and visits"
    if trial.with_lost and roles.after_dropout == "reference":
        reference = trial.arm_names[trial.reference]
        yield f"patients with no outcome lost their arm's effect over {reference}"
    elif whom := _incomplete(trial):
        yield f"patients {whom} fared like others with the same {alike}"


def _incomplete(trial: Trial) -> str:
    kinds = ["with no outcome"] if trial.with_lost else []
    if trial.endpoint.measure.unseen(trial.response).any():
        kinds.append("censored before the horizon")
    return " or ".join(kinds)


def by_competing_events(scores: Scores, policy: Policy, over: Policy) -> bool:
    """Return whether a policy's gain is all owed to a competing event's coming first."""
    if scores.competing is None or scores.measure.sign < 0:
        return False
    harm = scores.competing.gain(policy, over)
    gain = scores.gain(policy, over)
    return gain.low > 0 > harm.high and gain.estimate + harm.estimate <= 0


def remarks(held_out: HeldOut, verdict: Verdict, rival: int, fixed: list[Policy]) -> Iterator[str]:
    """Yield the sentences that follow the answer. `rival` is least clearly behind the leader."""
    (scores, rule), constraints = held_out.policies, verdict.constraints
    labels, names, words = constraints.arms, constraints.arm_names, verdict.endpoint.words
    leader, the_rule = labels.index(verdict.leader), f"the {constraints.nouns.rule}"
    yield _rare_sequences(held_out, names) if held_out.later else _plain(held_out.trial, verdict)
    policy, gain, over, subject = fixed[leader], verdict.lead, rival, names[leader]
    if verdict.rule_is_better or "rule" in verdict.withheld:
        over = int(np.argmin([gain.low for gain in verdict.gain.values()]))
        policy, gain, subject = rule, verdict.gain[labels[over]], the_rule
    if scores.competing is not None:
        change = scores.competing.gain(policy, fixed[over])
        if verdict.endpoint.sign < 0:
            change = -change
        shown = words.amount(change) if words.unit else change
        yield f"On {subject} instead of {names[over]}, {words.competing} changed by {shown}."
        if by_competing_events(scores, policy, fixed[over]):
            yield f"So {subject} only seems to prevent the event: the competing one comes first."
    for other in verdict.others:
        for arm, harm in zip(labels, other.gain, strict=True):
            if harm.high < 0:
                beaten_by = verdict.text.policy(arm)
                yield f"In {other.heading}, {the_rule} did worse than {beaten_by} by {-harm}."
    if not verdict.withheld and verdict.worse_than is None:
        yield tipping_point(held_out, policy, fixed[over], gain, subject, names[over])


def _rare_sequences(held_out: HeldOut, names: tuple[str, ...]) -> str:
    """Return a warning of the sequences that too few patients or clusters followed, or ""."""
    design = held_out.policies[0].design
    followers = design.follows[0].T * held_out.cohort.observed
    units = np.count_nonzero(design.by_unit(followers), axis=1)
    few = (followers.sum(axis=1) < _FEW_FOLLOWERS) | (units < FEWEST_CLUSTERS)
    rare = "; ".join([name for name, is_rare in zip(names, few, strict=False) if is_rare][:6])
    return (
        rare
        and f"Few patients or clusters followed these sequences, so their values are rough: {rare}."
    )


def _plain(trial: Trial, verdict: Verdict) -> str:
    """Return a warning if the arms' unadjusted comparison contradicts the verdict, or ""."""
    leader, names, words = trial.arms.index(verdict.leader), trial.arm_names, trial.endpoint.words

    def compared(arm: int, over: int) -> Interval:
        free = trial.take(choosing(trial, (arm, over))) if trial.never else trial
        return plain_gain(free, arm, over)

    plain = {k: compared(leader, k) for k in range(len(names)) if k != leader}
    dearer = verdict.constraints.costs[leader] - np.array(verdict.constraints.costs)
    against = min(plain, key=lambda arm: plain[arm].estimate - dearer[arm])
    named = verdict.better_arm is not None and not verdict.rule_is_better
    if plain[against].high < dearer[against] or (
        named and plain[against].estimate <= dearer[against]
    ):
        ahead, behind = (against, leader) if plain[against].estimate <= 0 else (leader, against)
        reverse = words.of_gain(compared(ahead, behind))
        return (
            "The comparison without adjustment for covariates points the other way. On "
            f"{names[ahead]}, {reverse} than on {names[behind]}."
        )
    return ""


def tipping_point(
    held_out: HeldOut, policy: Policy, over: Policy, gain: Interval, subject: str, name: str
) -> str:
    """Return, in words, the shift in unseen outcomes that takes the gain's lower bound to 0."""
    cohort, (scores, rule) = held_out.cohort, held_out.policies
    measure, design, claimed = cohort.endpoint.measure, scores.design, gain.low > 0
    unseen = np.full(cohort.n_used, np.ptp(measure.limits))
    unseen[cohort.observed] = measure.unseen(held_out.trial.response)
    ahead, behind = (np.sum(scores.chances(side) * design.follows, -1) for side in (policy, over))
    own = np.maximum(ahead - behind, 0) if claimed else behind * (ahead < behind)
    moved = own.mean(axis=0) * (unseen > 0)
    if not moved.any():
        return ""
    weights = moved * design.inverse / design.weights.sum()
    shift = abs(gain.low) / weights.sum()
    count = max(1, round(moved.sum()))
    among = f"On {subject if claimed else name}"
    if claimed and policy is rule:
        had = "followed the regime" if held_out.later else "had the rule's arm"
        among = f"Among those who {had} instead of {name}"
    were = "was one patient" if count == 1 else f"were {count:,} patients"
    unknown = f"{among}, there {were} {_incomplete(held_out.trial)}."
    if shift > np.average(unseen[moved > 0], weights=weights[moved > 0]):
        result = (
            f"take away the clear lead of {subject}" if claimed else f"put {subject} clearly ahead"
        )
        return f"{unknown} Even the worst outcomes for them would not {result}."
    result = "lose its clear lead" if claimed else "be clearly ahead"
    jumped = held_out.trial.roles.after_dropout == "reference"
    assumed = "the analysis assumes" if jumped else "similar patients who stayed"
    return (
        f"{unknown} {wording.sentence(subject)} would {result} if they had done worse than "
        f"{assumed}, by {cohort.endpoint.words.amount(wording.number(shift, 2))}."
    )
