"""The verdict, and the held-out evidence behind it."""

from collections.abc import Callable
from dataclasses import astuple, replace
from functools import partial

from rwl_core import wording
from rwl_core.analysis.results import Results
from rwl_core.evidence import subgroups
from rwl_core.evidence.nested import HeldOut
from rwl_core.figures import evidence as charts
from rwl_core.figures.outcomes import outcome_chart
from rwl_core.report import statements
from rwl_core.report.blocks import Answer, Blocks, Choice, Figure, Fold, OnPage, Table, Text
from rwl_core.rules.comparisons import MOST_PRINTED, comparisons, leading_position
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule
from rwl_core.rules.verdict import Verdict
from rwl_core.trial.interval import Interval

_NO_GAIN = Interval(0, 0, 0)


def doubts(rule: Rule) -> Blocks:
    return [Answer(statements.IN_DOUBT, doubt, "error") for doubt in rule.provenance.doubts]


def answer(rule: Rule, details: bool = True) -> Answer:
    """The rule's verdict. A "no" is an answer like any other, and is no warning."""
    rest = rule.evidence.text.details if details and rule.evidence else ""
    if rule.record.worse_than is not None:
        return Answer(rule.record.answer, rest, "error")
    if rule.record.proven:
        return Answer(rule.record.answer, rest, "success")
    return Answer(rule.record.answer, rest, "warning" if rule.provenance.doubts else "info")


def elsewhere(rule: Rule) -> Answer | Text:
    """What other trials have shown of the rule."""
    if rule.confirmations:
        return Answer(rule.record.elsewhere, tone="warning" if rule.record.failed else "success")
    return Text(rule.record.elsewhere)


def verdict(results: Results) -> Blocks:
    rule = results.rule
    yield answer(replace(rule, confirmations=()))
    yield elsewhere(rule)
    if rule.evidence is None:
        yield Text("Every fit yields a rule, even from noise. Nothing here is evidence of benefit.")
        return
    yield values(rule.evidence)
    yield from _numbers(rule, rule.evidence)
    if given_up := statements.what_it_gives_up(rule.evidence):
        yield from (
            Text(f"What the simpler {rule.record.nouns.rule} gives up", "heading"),
            Text(given_up),
        )
    if rule.evidence.others:
        yield Text("On the other outcomes", "heading")
        others = statements.other_outcomes_table(rule.evidence)
        yield Table("other-outcomes", others, title="Every outcome under each policy")
    if results.scored is not None:
        title = f"Whom the {rule.record.nouns.rule} helps"
        yield Fold(title, [each_decision(rule, partial(_whom_it_helps, results))])


def certainty(evidence: Verdict) -> Blocks:
    """Yield what would overturn the verdict and what it assumes, a paragraph to each point."""
    return map(Text, evidence.text.caveats)


def values(evidence: Verdict) -> Figure:
    """Return the real outcome under each policy. A penalised one would pass for the real one."""
    constraints, nouns, note = evidence.constraints, evidence.constraints.nouns, ""
    if (gross := evidence.gross) is not None:
        free = replace(constraints, costs=(0.0,) * len(constraints.arms), charges=())
        fixed = dict(zip(constraints.arms, gross.fixed, strict=True))
        evidence = replace(evidence.shown, value=gross.value, fixed=fixed, constraints=free)
        note = " These are the real outcomes, before any worthwhile benefit is counted."
    return Figure(
        "values",
        partial(charts.values_chart, {f"following the {nouns.rule}": evidence}),
        f"The expected outcome with the {nouns.rule}, and with each {nouns.arm} for all",
        f"Bars are 95% intervals.{note}",
    )


def _numbers(rule: Rule, evidence: Verdict) -> Blocks:
    noun, arm = astuple(evidence.constraints.nouns)
    yield Table("evidence", statements.values_table(evidence), title=statements.VALUES)
    note = (
        f"These are held-out results: each patient was scored by a {noun} that was learned without "
        f"them. The {noun} is called better only if its gain's interval lies above 0 against every "
        f"{arm}."
    )
    yield Text(wording.paragraph(note, rule.endpoint.words.explanation), "note")
    if rule.one_arm is not None and any(astuple(evidence.gain.get(rule.one_arm, _NO_GAIN))):
        yield Text(
            f"The final rule gives {rule.constraints.everyone(rule.one_arm)}. Its row comes from "
            "versions that were fitted on parts of the data, which sometimes chose another arm.",
            "note",
        )
    if evidence.by_study:
        yield Text(
            "Baseline differences between the trials widen the intervals of the expected outcomes. "
            "They affect every arm alike, so the intervals of the gains can be narrower.",
            "note",
        )
    described = f"The {noun}'s gain over each {arm} for all"
    chart = Figure("gains", partial(charts.gains_chart, evidence), described)
    yield OnPage([Fold(f"The {noun}'s gains, as a figure", [chart])])


def each_decision(rule: Rule, blocks_of: Callable[[int], Blocks]) -> Choice:
    """A choice among the rule's decisions, of which there is usually one."""
    names = (f"{each.occasion}: {' or '.join(each.arm_names)}" for each in rule.decisions)
    return Choice("Which decision?", {name: blocks_of(at) for at, name in enumerate(names)})


def each_pair(rule: Rule, blocks_of: Callable[[Pair], Blocks]) -> Choice:
    """A choice among the rule's comparisons. Of many, the report has only the leading one."""
    named = comparisons(rule)
    options = {
        f"{second} against {first}": blocks_of(own) for own, (first, second) in named.items()
    }
    every = len(named) <= MOST_PRINTED
    return Choice("Pair of arms", options, 0 if every else leading_position(rule, [*named]), every)


def held_out_at(results: Results, decision: int) -> HeldOut | None:
    scored = results.scored
    return scored.held_out.by_decision[decision] if scored else None


def _whom_it_helps(results: Results, decision: int) -> Blocks:
    rule, held_out = results.rule.decisions[decision], held_out_at(results, decision)
    if held_out is None:
        return
    yield Text("Does the treatment effect follow the rule?", "heading")
    yield each_pair(rule, partial(_follows_the_rule, rule, held_out))
    groups = {} if rule.occasion else subgroups.recommended_groups(held_out)
    for arm, group in groups.items() if 1 < len(groups) <= MOST_PRINTED + 1 else ():
        whom = (
            f"These are the {group.n_used:,} patients for whom most held-out rules recommended "
            f"{rule.arm_names[arm]}."
        )
        yield Figure(f"curves-{arm}", partial(outcome_chart, group), "Outcomes by arm", whom)


def _follows_the_rule(rule: Rule, held_out: HeldOut, pair: Pair) -> Blocks:
    if not subgroups.ranks_patients(held_out, pair):
        yield Text(statements.no_ranking(rule, pair))
        return
    if len(groups := subgroups.benefit_by_recommendation(held_out, pair)):
        yield Figure(
            "groups",
            partial(charts.groups_chart, held_out.trial, pair, groups),
            "The treatment effect within each recommended group",
            "A useful rule puts its groups on opposite sides of the worthwhile benefit, or else "
            "of 0. The groups' sizes are approximate, and a group of fewer than ten is left out.",
        )
        yield Table("effect-by-group", None, groups, title="The effect in each recommended group")
    if not rule.occasion:
        options = {rule.arm_names[arm]: _scarce(held_out, pair, arm) for arm in pair[::-1]}
        heading = Text("If a treatment is scarce or costly", "heading")
        yield OnPage([heading, Choice("Limited supply of", options, every=False)])


def _scarce(held_out: HeldOut, pair: Pair, arm: int) -> Blocks:
    trial, gains = held_out.trial, subgroups.gain_by_share(held_out, pair, arm)
    yield Figure(
        "share",
        partial(charts.share_chart, trial, pair, arm, gains),
        "The gain against the share of patients treated",
        f"The gain is in {trial.endpoint.words.measured}, and above 0 is good. Where the dashed "
        "line lies inside the band, the score may be no better than choosing at random.",
    )
    yield Table("gain-by-share", None, gains, title="The gain by the share of patients treated")
