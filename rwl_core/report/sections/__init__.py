"""The one list of sections that the Results page, the report and the command's summary show."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

from rwl_core.analysis.flow import left_out
from rwl_core.analysis.results import Results
from rwl_core.evidence.effects import Effects
from rwl_core.report import lock_text, statements
from rwl_core.report.allocation_text import who_gets_what
from rwl_core.report.blocks import Answer, Blocks, Finding, Fold, Section, Text, first_answer
from rwl_core.report.command import repeat_command
from rwl_core.report.effects_text import QUESTIONS
from rwl_core.report.methods_text import methods_paragraphs
from rwl_core.report.references import references
from rwl_core.report.sections import (
    adherence,
    confirming,
    dropout,
    effects,
    estimand,
    evidence,
    learning,
    path_statement,
    patients,
    related_arms,
    rule,
    studies,
    who_benefits,
)

#: The groups of sections, in order. Each is a tab of the page, and a chapter of the report.
PARTS = {
    "summary": "Summary",
    "patients": "Patients",
    "effect": "Average effect",
    "benefit": "Who benefits",
    "rule": "The rule",
    "learning": "How RWL learned it",
    "methods": "Methods",
}


def sections(results: Results) -> Iterator[Section]:
    """Yield the sections that these results have, part by part. None is computed until drawn."""
    yield Section("doubts", "summary", "", evidence.doubts(results.rule))
    yield Section("cautions", "summary", "", _cautions(results))
    if results.analysis.locked is not None:
        title, standing = "Did it run as it was locked?", lock_text.standing(results.analysis)
        yield Section("lock", "summary", title, standing, headline=True)
    if (fit := results.fit) is not None:
        who = patients.who(fit.trial, left_out(results.source, results.analysis))
        yield Section("patients", "patients", "Who is in the analysis", who)
        if fit.trial.follow_up.visits:
            course = dropout.over_time(results, fit.trial)
            yield Section("course", "patients", "The trial over time", course)
    if results.effects is not None:
        yield from _effects(results, results.effects)
    yield from _rule(results)
    if fit is not None:
        title = "How it was learned: residuals and the matching factor"
        diagnostics = learning.diagnostics(results, fit)
        yield Section("learning", "learning", title, diagnostics, appendix=True)
    yield Section("estimand", "methods", "The estimand", estimand.estimand(results))
    yield Section("methods", "methods", "Statistical analysis", _methods(results))
    if results.effects is not None and (model := results.effects.risk_model) is not None:
        title, checklist = "The PATH statement", path_statement.checklist(results, model)
        yield Section("path", "methods", title, checklist)
    title = "The command that repeats this analysis"
    yield Section("repeat", "methods", title, _repeat(results), appendix=True)


def findings(results: Results) -> list[Finding]:
    """Return the answers that open the page and the report."""
    return [
        Finding(section.title, first_answer(section.blocks), section.part)
        for section in sections(results)
        if section.headline
    ]


def _effects(results: Results, found: Effects) -> Iterator[Section]:
    question, each = QUESTIONS[0], partial(related_arms.each_factor, results.rule, found)
    average = effects.on_average(found, results.analysis.reference is not None)
    variation = who_benefits.variation(found, results.analysis)
    if found.factors:
        question, average = related_arms.question(found), related_arms.average(results, found)
        variation = related_arms.variation(results, found)
    if any(results.rule.provenance.lost):
        average = chain(average, [dropout.allowance(results.rule)])
    yield Section("average", "effect", f"1. {question}", average, headline=True)
    if (assumed := results.assumed) is not None:
        title, both = "What if those who left fared otherwise?", dropout.under_both(assumed, found)
        notable = results.rule.roles.after_dropout == "reference" or dropout.disagree(assumed)
        yield Section("assumed", "effect", title, both, headline=bool(notable))
    if found.adherence is not None:
        title = "Does the treatment work in those who take it?"
        yield Section("adherence", "effect", title, adherence.compliers(found.adherence, found))
    if found.between:
        yield Section("trials", "effect", "Do the trials agree?", each(studies.effects))
    yield Section("variation", "benefit", f"2. {QUESTIONS[1]}", variation, headline=True)
    if found.between and found.covariates:
        title = "Who benefits, trial by trial"
        yield Section("trial-modifiers", "benefit", title, each(studies.modifiers))
    worth, unpriced = effects.worth(results, found), not results.rule.constraints.priced
    if not found.dose_response:  # one dose against placebo is not the choice that anyone faces
        yield Section("worth", "benefit", "For whom is it worth it?", worth, appendix=unpriced)


def _rule(results: Results) -> Iterator[Section]:
    regime = bool(results.rule.later)
    question = (
        "Does a rule for each decision (a regime) beat one sequence for all?"
        if regime
        else QUESTIONS[2]
    )
    numbered = f"3. {question}" if results.effects else question
    yield Section("evidence", "rule", numbered, evidence.verdict(results), headline=True)
    if (verdict := results.rule.evidence) is not None and verdict.by_study:
        title = "Does a rule learned in the other trials help in each?"
        yield Section("trial-gains", "rule", title, studies.gains(verdict))
    if results.rule.evidence is not None:
        certainty = evidence.certainty(results.rule.evidence)
        yield Section("certainty", "rule", "How sure is this?", certainty)
    if results.analysis.hold_out is not None:
        title = "Was it confirmed in the patients who were held out?"
        yield Section("confirmation", "rule", title, confirming.held_out(results), headline=True)
    if results.against is not None or "against" in results.failures:
        title = "Does it beat the written rule?"
        yield Section("against", "rule", title, confirming.against(results))
    title = "What the rule recommends"
    # An unproven rule's choices are no finding, and so stay out of the summary.
    blocks, stated = rule.decisions(results), results.fit if results.rule.record.proven else None
    if stated is not None:
        blocks = chain([Answer(who_gets_what(stated))], blocks)
    yield Section("rule", "rule", title, blocks, headline=stated is not None)
    if results.plan is not None or "plan" in results.failures:
        title = "How large must a confirming trial be?"
        yield Section("plan", "rule", title, confirming.plan(results))


def _cautions(results: Results) -> Blocks:
    provenance = results.rule.provenance
    yield Text(statements.other_analyses(results.others), "check")
    yield Text(results.failures.get("data", ""), "check")
    if warnings := [text for text in provenance.warnings if text not in provenance.doubts]:
        checks = (Text(text, "check") for text in warnings)
        yield Fold(f"Warnings about the data ({len(warnings)})", checks, in_paper=True)


def _methods(results: Results) -> Blocks:
    paragraphs = methods_paragraphs(results)
    yield from map(Text, paragraphs)
    sources = (Text(source, "note") for source in references(paragraphs))
    yield Fold("References", sources, in_paper=True)


def _repeat(results: Results) -> Blocks:
    provenance = results.rule.provenance
    yield Text(repeat_command(provenance.source or "trial.csv", results.analysis), "code")
    versions = ", ".join(f"{name} {version}" for name, version in provenance.versions.items())
    yield Text(f"{versions}. SHA-256 of the analysed values: {provenance.digest}", "note")
