"""Pooled trials one by one: their effects, their modifiers, and the rule's gain in each."""

from functools import partial

import pandas as pd

from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.evidence.effects import Effects
from rwl_core.figures.effects import benefit_title
from rwl_core.figures.studies import forest
from rwl_core.report.blocks import Answer, Blocks, Choice, Figure, Fold, Table, Text
from rwl_core.report.sections.effects import each_arm
from rwl_core.rules.verdict import Verdict
from rwl_core.trial.interval import Interval

_POOLED, _NEXT = "All trials", "A next trial"
_FEW = {
    2: "Two trials cannot show how much trials differ. Every interval here is for these two trials "
    "alone, and nothing can be said of a next trial.",
    3: "Three trials say very little about how much trials differ. The intervals allow for that, "
    "and so are wide, even where the three trials agree.",
}


def _name(study: Label) -> str:
    return str(study) if sum(map(str.isalpha, str(study))) > 1 else f"Trial {study}"


def _brief(estimate: float, low: float, high: float) -> str:
    return "" if pd.isna(estimate) else "{} ({} to {})".format(*wording.alike(estimate, low, high))


def effects(found: Effects) -> Blocks:
    yield each_arm(found, partial(_effects, found))


def _effects(found: Effects, arm: Label) -> Blocks:
    between, words = found.between[arm], found.endpoint.words
    own, count = between.by_study, len(between.trials)
    new, old = found.arm_name(arm), found.arm_name(found.reference)
    ahead = sum(gain.estimate > 0 for gain in own.values())
    lead = f"{wording.sentence(new)} was ahead of {old} in {ahead} of the {count} trials."
    rest = [_FEW.get(count, "")]
    if (expected := between.next_study) is not None:
        _, low, high = wording.alike(expected.estimate, expected.low, expected.high)
        spread = words.amount(wording.number(between.tau, 2))
        rest[:0] = [
            f"In a next trial like these, expect a benefit of {new} over {old} between {low} and "
            f"{words.amount(high)}.",
            f"So {old} could be the better arm there." * (expected.low < 0 < expected.estimate),
            f"The trials' true benefits differ with a standard deviation (τ) of about {spread}."
            if between.tau
            else "The trials differed no more than by chance, but may still differ in truth.",
        ]
    yield Answer(lead, wording.paragraph(*rest))
    sign = 1 if 2 * ahead >= count else -1
    clear = {
        study: gain.estimate * sign > 0 for study, gain in own.items() if gain.low * gain.high > 0
    }
    if any(clear.values()) and (against := [_name(s) for s in clear if not clear[s]]):
        yield Text(
            f"{wording.listing(against)} clearly found the opposite of other trials. Check that "
            "the arms and the outcome are coded the same way in every trial.",
            "check",
        )
    rows = {_name(study): gain for study, gain in own.items()}
    pooled = {_POOLED: found.average[arm], _NEXT: expected}
    chart = partial(
        forest, rows, pooled, benefit_title(found, arm), found.constraints.arms.index(arm)
    )
    note = "Bars are 95% intervals. Each trial's benefit is adjusted for the covariates."
    yield Figure("trials", chart, "The benefit in each trial, and pooled", note)
    yield Fold("Each trial's numbers", _numbers(found, arm), vital=True, in_paper=True)


def _numbers(found: Effects, arm: Label) -> Blocks:
    between, ratio = found.between[arm], wording.sentence(found.ratio_name)
    trials, benefit = between.trials, found.endpoint.words.in_unit("Benefit")
    shown = pd.DataFrame(
        {
            "Trial": list(map(_name, trials.study)),
            "Patients": [f"{count:,}" for count in trials.patients],
            "Weight": [f"{weight:.0%}" for weight in trials.weight],
            benefit: list(map(_brief, trials.estimate, trials.low, trials.high)),
        }
    )
    pair = f"{found.arm_name(arm)} to {found.arm_name(found.reference)}"
    if ratio:
        ratios = map(_brief, trials.ratio, trials.ratio_low, trials.ratio_high)
        shown[f"{ratio} of {pair}"] = list(ratios)
    yield Table("trials", shown, trials, title="The effect in each trial, with 95% intervals")
    usual = (
        f"{f'a {found.ratio_name} of' if row.term == 'ratio' else 'an unadjusted benefit of'} "
        f"{_usual(found, row)} with I² = {row.i_squared:.0%}"
        for row in between.conventional.itertuples()
    )
    yield Text(
        f"Many reviews use DerSimonian and Laird's method. That gives {'. It gives '.join(usual)}."
    )
    yield Text(
        "That method takes the spread between trials as known, so with few trials its intervals "
        "are too narrow. I² is the share of the trials' variation that chance does not explain.",
        "note",
    )


def _usual(found: Effects, row: pd.Series) -> str:
    if row.term == "ratio":
        return f"{row.estimate:.3f} (95% interval {row.low:.3f} to {row.high:.3f})"
    return found.endpoint.words.amount(Interval(row.estimate, row.low, row.high))


def modifiers(found: Effects) -> Blocks:
    yield Text(
        "Patients are compared only with others in their own trial. If the trials with older "
        "patients had larger effects, for example, that would not count as an effect of age."
    )
    yield each_arm(found, partial(_modifiers, found))


def _modifiers(found: Effects, arm: Label) -> Blocks:
    table, position = found.between[arm].modifiers, found.constraints.arms.index(arm)

    def of(name: str) -> Blocks:
        own, title = table[table.covariate == name], found.covariates[name].title
        bounds = list(map(Interval, own.estimate, own.low, own.high))
        rows = dict(zip(map(_name, own.study[:-1]), bounds, strict=False))
        agreeing = sum(each.estimate * bounds[-1].estimate > 0 for each in rows.values())
        slope = bounds[-1]
        agreement = f"Of the {len(rows)} trials that can show this, {agreeing} point the same way."
        yield Text(
            f"For {title} ({own.term.iloc[0]}), the benefit of {found.arm_name(arm)} over "
            f"{found.arm_name(found.reference)} changes by {found.endpoint.words.amount(slope)}. "
            + ("That change could be chance." if slope.low <= 0 <= slope.high else agreement)
        )
        axis = found.endpoint.words.in_unit(f"Change in the benefit with {title}")
        chart = partial(forest, rows, {_POOLED: bounds[-1]}, axis, position)
        note = "Bars are 95% intervals, with no allowance for the number of covariates."
        yield Figure(
            "trial-modifier", chart, f"How {title} changes the benefit in each trial", note
        )

    if len(table):
        options = {found.covariates[name].title: of(name) for name in table.covariate.unique()}
        yield Choice("Covariate, trial by trial", options, every=False)
        yield Table("modifiers-by-trial", None, table, title="The leading modifiers in each trial")


def gains(verdict: Verdict) -> Blocks:
    shown, comparator = verdict.shown, verdict.text.policy(verdict.leader)
    own = {_name(each.study): each.gain for each in verdict.by_study}
    ahead, behind = (sum(sign * gain.estimate > 0 for gain in own.values()) for sign in (1, -1))
    same = len(own) - ahead - behind
    if same == len(own):
        yield Text(f"Whichever trial was left out, the others gave the same rule: {comparator}.")
        return
    yield Text(
        wording.paragraph(
            "Each trial was left out in turn, and judged a rule that was learned from the others.",
            f"By its estimated gain, the rule was ahead of {comparator} in {ahead or 'none'} of "
            f"the {len(own)} trials, and behind in {behind or 'none'}.",
            f"In {wording.counted(same, 'trial')}, the rule was itself {comparator}." * bool(same),
            _FEW.get(len(own)),
        )
    )
    pooled = {_POOLED: shown.gain[verdict.leader]}
    axis = f"Gain over {comparator}, in {verdict.endpoint.words.measured}"
    chart = partial(forest, own, pooled, axis, verdict.constraints.arms.index(verdict.leader))
    yield Figure("trial-gains", chart, "The rule's gain in each trial", "Bars are 95% intervals.")
    numbers = pd.DataFrame(
        {"study": each.study, "patients": each.patients, **vars(each.gain)}
        for each in verdict.by_study
    )
    yield Table("gain-by-trial", None, numbers, title=f"The gain over {comparator} in each trial")
