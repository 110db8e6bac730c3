"""The sentences and small tables about a rule that pages, reports and calculators share."""

from collections.abc import Iterable
from dataclasses import astuple, replace
from statistics import median_high

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints
from rwl_core.methods.registry import METHODS
from rwl_core.rules.inputs import ranked, titles
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule
from rwl_core.rules.verdict import OtherOutcome, Verdict
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial

INTENDED_USE = (
    "For research and decision support only. A rule needs confirming in a second trial. "
    "It does not replace clinical judgement, and no regulatory claim is made for it."
)
PAPER = (
    "Zhou, Mayer-Hamblett, Khan and Kosorok, Residual Weighted Learning for Estimating "
    "Individualized Treatment Rules, J. Amer. Statist. Assoc. 2017; 112: 169–187"
)
BASELINE_NOTE = (
    "The standardised difference is the largest gap between two arms' means, over their pooled "
    "standard deviation."
)
VALUES = "The expected outcome under each policy, with 95% intervals"
UNKNOWN_CLOSES = "Do not give such a treatment until every contraindication has been ruled out."
IN_DOUBT = "The trial's analysis is in doubt. Settle this before you rely on any result."
SIMPLEST = "The star marks the simplest rule that came within a margin of the best."
NOTHING_TO_COMPARE = (
    "The outcome model expects the same arm to be better for nearly every patient, so no rule that "
    "uses the covariates was tried."
)


def method_label(rule: Rule) -> str:
    method = METHODS.get(rule.settings.method)
    return rule.settings.method if method is None else method.label


def caveat(rule: Rule) -> str:
    """Return the outcome type's caveat on the paper's methods, if the rule used one of those."""
    method = METHODS.get(rule.settings.method)
    return rule.endpoint.words.caveat if method and method.is_rwl else ""


def origin(rule: Rule) -> str:
    provenance = rule.provenance
    counts = zip(provenance.randomized, rule.arm_names, strict=False)
    arms = wording.listing((f"{count:,} on {name}" for count, name in counts), 4)
    if len(rule.arms) > 4:
        arms = f"on {len(rule.arms)} arms"
    source = f" in {provenance.source}" if provenance.source else ""
    if rule.roles.study is not None:  # the source is only the first trial's file, if each has one
        source = f" in {len(rule.evidence.by_study) if rule.evidence else 'several'} pooled trials"
    patients, goal = sum(provenance.randomized), rule.endpoint.words.goal
    lost = f" Of these, {sum(provenance.lost):,} had no outcome." * any(provenance.lost)
    return f"Learned from {patients:,} patients{source} ({arms}).{lost} The aim is {goal}."


def closed_to(trial: Trial) -> str:
    """Return a sentence on how many of the trial's patients may not have each arm, or ""."""
    counts = np.sum(~trial.open_arms, axis=0)
    said = wording.listing(
        f"{trial.arm_names[k]} is contraindicated for {counts[k]:,}" for k in trial.never.arms
    )
    whom = "patients with an outcome" if trial.with_lost else "patients"
    return said and f"Of the trial's {trial.n_used:,} {whom}, {said}."


def trial_population(rule: Rule) -> str:
    """Return the ranges of the covariates that are not asked for, and so cannot be checked."""
    others = [
        f"{covariate.title} {covariate.range_text}"
        for index, covariate in enumerate(rule.encoding.covariates)
        if index not in rule.asked and not (covariate.is_category or covariate.choices)
    ]
    if not others:
        return ""
    return (
        f"The trial's patients had {wording.listing(others, 8)}. The rule does not ask for "
        f"{'these' if len(others) > 1 else 'this'}, and may not apply to other patients."
    )


def interval_column(intervals: Iterable[Interval]) -> list[str]:
    """Return the intervals as text, with the same decimals unless one is far narrower."""
    bounds = list(map(astuple, intervals))
    own = [len(wording.alike(*row)[0].partition(".")[2]) for row in bounds if any(row)]
    decimals = median_high(own or [0])
    # One more decimal, if the estimates are so close that rounding would hide their difference.
    decimals += bool(0 < np.ptp([row[0] for row in bounds] or [0]) < 5 * 10**-decimals)
    return ["{} ({} to {})".format(*wording.alike(*row, least_decimals=decimals)) for row in bounds]


def gain_column(gains: Iterable[Interval]) -> list[str]:
    """Return the gains as text. A gain of exactly 0 is no estimate, and is not written as one."""
    listed = list(gains)
    return [
        text if any(astuple(gain)) else "identical to the rule"
        for gain, text in zip(listed, interval_column(listed), strict=True)
    ]


def _policies(verdict: Verdict) -> list[str]:
    return [
        f"Everyone on {verdict.constraints.arm_name(arm)}"
        if verdict.constraints.caps[position] == 1
        and position not in verdict.constraints.restricted
        else wording.sentence(verdict.text.policy(arm))
        for position, arm in enumerate(verdict.fixed)
    ]


def other_outcomes_table(verdict: Verdict) -> pd.DataFrame:
    """Return the same held-out rules' values on the main outcome and on each further one."""
    verdict, noun = verdict.shown, verdict.constraints.nouns.rule
    main = OtherOutcome(
        verdict.text.heading, verdict.value, (*verdict.fixed.values(),), (*verdict.gain.values(),)
    )
    rows = [
        [row.heading, *interval_column([row.value, *row.fixed]), gain_column(row.gain)[leader]]
        for leader in [verdict.constraints.arms.index(verdict.leader)]
        for row in (main, *verdict.others)
    ]
    gain = f"How much better the {noun} is than {verdict.text.policy(verdict.leader)}"
    return pd.DataFrame(
        rows, columns=["Outcome", f"Following the {noun}", *_policies(verdict), gain]
    )


def policies_table(verdict: Verdict) -> pd.DataFrame:
    """Return each outcome's value under the rule and under the best few fixed policies."""
    values = [verdict.endpoint.sign * value.estimate for value in verdict.fixed.values()]
    leading = np.sort(np.argsort(values)[-3:])
    if verdict.gross is None:
        return other_outcomes_table(verdict).iloc[:, [0, 1, *(leading + 2)]]
    with_gross = replace(verdict, others=(verdict.gross, *verdict.others))
    return other_outcomes_table(with_gross).iloc[1:, [0, 1, *(leading + 2)]]


def what_it_gives_up(verdict: Verdict) -> str:
    """Return sentences that set a bedside rule against the automatic method's, or ""."""
    if (forgone := verdict.forgone) is None:
        return ""
    gain, words = forgone.gain, verdict.endpoint.words
    simple = f"this simple {verdict.constraints.nouns.rule}"
    full = "a more complex model (the automatic method)"
    if not any(astuple(gain)):
        return wording.sentence(
            f"{simple} made the same choices as {full}, so it gives up nothing."
        )
    ahead, behind = (full, simple) if gain.estimate > 0 else (simple, full)
    lead = words.amount(gain if gain.estimate > 0 else -gain)
    measured = wording.sentence(f"{ahead} did better than {behind} by {lead}.")
    if gain.low > 0:
        own, whole = map(wording.number, (forgone.attainable - gain.estimate, forgone.attainable))
        return (
            f"{measured} Over {verdict.text.policy(verdict.leader)}, {simple} gains "
            f"{words.amount(own)}, and the complex model gains {words.amount(whole)}."
        )
    return measured if gain.high < 0 else f"{measured} The trial cannot tell the two apart."


def values_table(verdict: Verdict) -> pd.DataFrame:
    verdict, noun = verdict.shown, verdict.constraints.nouns.rule
    rows = zip(
        [f"Following the {noun}", *_policies(verdict)],
        interval_column([verdict.value, *verdict.fixed.values()]),
        ["", *gain_column(verdict.gain.values())],
        strict=True,
    )
    gain = f"The {noun}'s {'net ' * bool(verdict.constraints.priced)}gain over this policy"
    table = pd.DataFrame(rows, columns=["Policy", wording.sentence(verdict.text.heading), gain])
    if (gross := verdict.gross) is not None:
        table.insert(
            1, wording.sentence(gross.heading), interval_column([gross.value, *gross.fixed])
        )
    if verdict.competing:
        table[wording.sentence(verdict.endpoint.words.competing)] = interval_column(
            verdict.competing
        )
    return table


def what_it_gives(rule: Rule, recommended: Ints) -> str:
    """Return sentences on the arms that the rule gives to the trial's patients."""
    if rule.one_arm is not None:
        allowed = " who may have it" if rule.arms.index(rule.one_arm) in rule.never.arms else ""
        whom = f"every patient{allowed}, whatever their covariates"
        if rule.used:
            whom = f"every one of the trial's patients{allowed}, though it could differ for others"
        return f"The rule gives {rule.constraints.arm_name(rule.one_arm)} to {whom}."
    counts = np.bincount(recommended, minlength=len(rule.arms))
    shares = (f"{name} to {n:,}" for name, n in zip(rule.arm_names, counts, strict=True) if n)
    whom = "patients with an outcome" if any(rule.provenance.lost) else "patients"
    return (
        f"The rule uses {wording.listing(titles(rule, ranked(rule)), 6)}. Of the "
        f"{counts.sum():,} {whom}, it gives {wording.listing(shares, 10)}."
    )


def compared(rule: Rule) -> tuple[int, int]:
    """The arm that a one-arm rule gives, or else the last arm; and the arm to compare it with."""
    reference = rule.roles.reference_among(rule.arms)
    own = reference if rule.one_arm is None else rule.arms.index(rule.one_arm)
    others = [arm for arm in range(len(rule.arms)) if arm != reference]
    if rule.roles.reference is None and own == reference and rule.one_arm is not None:
        return own, others[-1]
    return own if own in others else others[-1], reference


def other_analyses(count: int) -> str:
    if count == 0:
        return ""
    return (
        f"This file was also analysed in {wording.counted(count, 'other way')} (outcome, "
        "covariates, method, threshold or seed). Each try is another chance of a false claim, "
        "which the intervals do not allow for. Report every one."
    )


def no_ranking(rule: Rule, pair: Pair) -> str:
    first, second = (rule.arm_names[arm] for arm in pair)
    return (
        f"In most folds, the rule gave every patient the same score between {second} and {first}. "
        "Groups made by that score would be random, so none are drawn."
    )


def populations_table(populations: pd.DataFrame) -> pd.DataFrame:
    headings = [
        "Covariate",
        "The rule's trial",
        "This trial",
        "Outside the range of the rule's trial",
    ]
    return populations.assign(outside=populations.outside.map("{:.0%}".format)).set_axis(
        headings, axis=1
    )


def points_shown(patients: int, most: int) -> str:
    return f"A random {most:,} of the {patients:,} patients are shown." if patients > most else ""


def share_outside(share: float) -> str:
    return f"Of these patients, {share:.0%} have a value outside the range of the rule's own trial."
