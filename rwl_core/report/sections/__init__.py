"""The one list of sections that the Results page, the report and the command's summary show."""

from collections.abc import Iterator

from rwl_core.analysis.flow import left_out
from rwl_core.analysis.results import Results
from rwl_core.report import lock_text, statements
from rwl_core.report.blocks import Blocks, Fold, Section, Text
from rwl_core.report.command import repeat_command
from rwl_core.report.effects_text import QUESTIONS
from rwl_core.report.methods_text import methods_paragraphs
from rwl_core.report.sections import (
    confirming,
    effects,
    evidence,
    learning,
    patients,
    rule,
    who_benefits,
)


def sections(results: Results) -> Iterator[Section]:
    """The sections that these results have, in the order in which they are read."""
    fit, regime = results.fit, bool(results.rule.later)
    yield Section("doubts", "", evidence.doubts(results.rule))
    yield Section("cautions", "", _cautions(results))
    if results.analysis.locked is not None:
        yield Section("lock", "Did it run as it was locked?", lock_text.standing(results.analysis))
    if results.effects is not None:
        average = effects.on_average(results.effects, results.analysis.reference is not None)
        yield Section("average", f"1. {QUESTIONS[0]}", average)
        variation = who_benefits.variation(results.effects, results.analysis)
        yield Section("variation", f"2. {QUESTIONS[1]}", variation)
    question = "Does a regime beat one sequence for all?" if regime else QUESTIONS[2]
    numbered = f"3. {question}" if results.effects else question
    yield Section("evidence", numbered, evidence.verdict(results))
    if results.analysis.hold_out is not None:
        title = "Was it confirmed in the patients who were held out?"
        yield Section("confirmation", title, confirming.held_out(results))
    if results.against is not None or "against" in results.failures:
        yield Section("against", "Does it beat the written rule?", confirming.against(results))
    if results.effects is not None:
        yield Section("worth", "For whom is it worth it?", effects.worth(results, results.effects))
    yield Section("rule", "Each decision" if regime else "The rule", rule.decisions(results))
    if results.plan is not None or "plan" in results.failures:
        yield Section("plan", "How large must a confirming trial be?", confirming.plan(results))
    if fit is not None:
        title = "How it was learned: residuals and the matching factor"
        yield Section("learning", title, learning.diagnostics(results, fit), folded=True)
        who = patients.who(fit.trial, left_out(results.source, results.analysis))
        yield Section("patients", "Who is in the analysis", who, folded=True)
    methods = map(Text, methods_paragraphs(results.rule, results.analysis.hold_out))
    yield Section("methods", "Methods", methods, folded=True)
    yield Section("repeat", "The command that repeats this analysis", _repeat(results), folded=True)


def _cautions(results: Results) -> Blocks:
    provenance = results.rule.provenance
    yield Text(statements.other_analyses(results.others), "check")
    yield Text(results.failures.get("data", ""), "check")
    if warnings := [text for text in provenance.warnings if text not in provenance.doubts]:
        checks = (Text(text, "check") for text in warnings)
        yield Fold(f"Warnings about the data ({len(warnings)})", checks)


def _repeat(results: Results) -> Blocks:
    provenance = results.rule.provenance
    yield Text(repeat_command(provenance.source or "trial.csv", results.analysis), "code")
    versions = ", ".join(f"{name} {version}" for name, version in provenance.versions.items())
    yield Text(f"{versions}. SHA-256 of the analysed values: {provenance.digest}", "note")
