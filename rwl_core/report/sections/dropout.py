"""The trial over time, and how far the findings rest on what is assumed of those who left."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.analysis.results import Results
from rwl_core.arrays import Mask
from rwl_core.evidence.assumed import Assumed
from rwl_core.evidence.course import course_table, on_one_scale
from rwl_core.evidence.effects import Effects
from rwl_core.evidence.subgroups import recommended_members
from rwl_core.figures.course import course_chart
from rwl_core.report.blocks import Answer, Blocks, Choice, Figure, Fold, Table, Text
from rwl_core.report.effects_text import UNSETTLED
from rwl_core.rules.rule import Rule
from rwl_core.trial.trial import Trial
from rwl_core.trial.visits import attendance

_SEEN = "Filled marks are the means of the patients who were seen, with 95% intervals."
_ALLOWED = "Hollow marks are the mean outcomes of all who were randomized, allowing for dropout."


def allowance(rule: Rule) -> Text:
    """Return the note on which measures of the average effect allow for missing outcomes."""
    how = ", by a jump to reference" if rule.roles.after_dropout == "reference" else ""
    return Text(
        f"The adjusted benefit also allows for the {sum(rule.provenance.lost):,} of "
        f"{sum(rule.provenance.randomized):,} patients who have no outcome{how}. The unadjusted "
        "benefit and any ratio leave them out, so dropout can bias those.",
        "note",
    )


def over_time(results: Results, trial: Trial) -> Blocks:
    cohort, (seen, there) = trial.cohort, attendance(trial)
    counts = np.bincount(cohort.arm, ~cohort.observed), np.bincount(cohort.arm), trial.arm_names
    left = (f"{lost:,.0f} of {n:,} on {name}" for lost, n, name in zip(*counts, strict=True))
    yield Text(
        f"The patients who left before the outcome were {wording.listing(left, 10)}."
        if trial.with_lost
        else "No patient left before the outcome, so the visits do not change the results."
    )
    if returned := int((there & ~seen).any(axis=1).sum()):
        yield Text(f"{wording.counted(returned, 'patient')} missed a visit and came back.")
    yield from _course(results, trial, "course", "Each arm's mean at each visit")
    groups = recommended_members(results.scored.held_out) if results.scored else {}
    if len(groups) > 1:
        options = {
            f"Patients who are recommended {name}": _course(
                results,
                trial,
                f"course-{arm}",
                f"Each arm's mean at each visit, in the patients who are recommended {name}",
                groups[arm],
            )
            for arm, name in enumerate(trial.arm_names)
            if arm in groups
        }
        note = Text("Each patient is grouped by rules that were learned without them.", "note")
        yield Fold("The same picture for each recommended group", [Choice("Group", options), note])


def _course(
    results: Results, trial: Trial, name: str, title: str, members: Mask | bool = True
) -> Blocks:
    table, allowed = course_table(trial, members), []
    if results.scored and trial.with_lost and on_one_scale(trial):
        scores = results.scored.held_out.scores
        allowed = [scores.value(arm, members) for arm in range(len(trial.arms))]
    apart = "" if on_one_scale(trial) else "The outcome is on another scale, and is not drawn."
    caption = wording.paragraph(f"{title}.", _SEEN, _ALLOWED if allowed else apart)
    yield Figure(name, partial(course_chart, trial, table, allowed), title, caption)
    yield Table(name, None, table, title=title)


def disagree(assumed: Sequence[Assumed]) -> list[str]:
    """Return the findings that are not the same under the two assumptions, in words."""

    def findings(under: Assumed) -> dict[str, object]:
        modifiers = [{name for name, p in arm.modifiers.items() if p < 0.05} for arm in under.arms]
        return {
            "the average effect": [(a.average.low > 0, a.average.high < 0) for a in under.arms],
            "who benefits": (under.varies_p < 0.05, modifiers),
            "the rule's verdict": (under.rule_is_better, under.better_arm),
        }

    own, other = map(findings, assumed)
    return [name for name in own if own[name] != other[name]]


def under_both(assumed: Sequence[Assumed], effects: Effects) -> Blocks:
    if effects.withheld:
        yield Answer(UNSETTLED)
        return
    reference, words = effects.arm_name(effects.reference), effects.endpoint.words
    ways = {
        "like-others": "fared like similar patients who stayed",
        "reference": f"lost their arm's effect over {reference}",
    }
    own, other = (ways[under.after_dropout] for under in assumed)
    changed = wording.listing(disagree(assumed))
    result = f"the finding on {changed} changes" if changed else "the conclusions are the same"
    yield Answer(
        f"This analysis assumes that patients who left {own}. If instead they {other}, {result}.",
        "No data can test either assumption.",
        "warning" if changed else "info",
    )
    columns = {
        f"If those who left {ways[under.after_dropout]}": dict(_rows(under, effects))
        for under in assumed
    }
    table = pd.DataFrame(columns).rename_axis("Finding").reset_index()
    yield Table("both-assumptions", table, title="The findings under two assumptions on dropout")
    yield Text(
        f"Benefits and gains are in {words.measured}, and above 0 is good. Losing all of the arm's "
        "effect by the time of the outcome is called a jump to reference. "
        "Both columns judge the same rule, which was learned under the first "
        "column's assumption. The modifiers' p-values are corrected for their number.",
        "note",
    )
    for under in assumed:
        if said := [arm.tipping_point for arm in under.arms if arm.tipping_point]:
            yield Text(
                f"The tipping point, if those who left {ways[under.after_dropout]}", "heading"
            )
            yield from map(Text, said)


def _rows(under: Assumed, effects: Effects) -> Iterator[tuple[str, str]]:
    reference = effects.arm_name(effects.reference)
    for arm in under.arms:
        yield f"Average benefit of {effects.arm_name(arm.arm)} over {reference}", str(arm.average)
    yield "The benefit differs between patients", wording.p_value(under.varies_p)
    for arm in under.arms:
        for name, p in arm.modifiers.items():
            modifier, modified = effects.covariates[name].title, effects.arm_name(arm.arm)
            yield f"The benefit of {modified} differs by {modifier}", wording.p_value(p)
    yield "The rule's gain over the best single arm", str(under.gain)
    yield "The rule beats every single arm", "yes" if under.rule_is_better else "not shown"
    best = under.better_arm
    yield "The best single arm", "not clear" if best is None else effects.arm_name(best)
