"""A confirmation, a written rule, and the plan of a confirming trial."""

from functools import partial

import pandas as pd

from rwl_core import wording
from rwl_core.analysis.results import Results
from rwl_core.evidence.planning import DESIGNS
from rwl_core.evidence.validation import Judgement
from rwl_core.figures.effects import predicted_chart
from rwl_core.figures.planning import power_chart
from rwl_core.report import statements
from rwl_core.report.blocks import Answer, Blocks, Choice, Figure, Table, Text, Tone
from rwl_core.report.sections.evidence import values


def held_out(results: Results) -> Blocks:
    if results.confirmation is not None:
        return confirmation(results.confirmation)
    return [Answer("The rule has not yet been tested on the patients who were held out.")]


def confirmation(judged: Judgement) -> Blocks:
    """What a frozen rule, or a written one, did in other patients."""
    in_doubt = f"The test in {judged.where} is in doubt. Settle this before you rely on it."
    yield from (Answer(in_doubt, doubt, "error") for doubt in judged.doubts)
    tone: Tone = "warning" if judged.rule else "info"
    if judged.confirmed if judged.rule else judged.rule_is_better:
        tone = "success"
    elif judged.void or judged.worse_than is not None:
        tone = "error"
    text = judged.text
    details = wording.paragraph(text.kind_of_no, text.conditions, text.qualification)
    yield Answer(text.answer, "" if judged.void else details, tone)
    yield from (Text(warning, "check") for warning in judged.warnings)
    if not judged.void:
        yield values(judged)
        yield Table("confirmation", statements.values_table(judged), title=statements.VALUES)
        for arm, table in judged.calibration.items():
            name, measured = judged.constraints.arm_name(arm), judged.endpoint.words.measured
            title = f"Predicted benefit of {name}, in {measured}"
            code = judged.constraints.arms.index(arm)
            described = "Predicted against observed benefit"
            chart = partial(predicted_chart, table, title, code)
            yield Figure(f"predicted-{code}", chart, described, f"{described}, in equal groups.")
    if judged.matching:
        yield Text("How the second trial was matched to the rule", "heading")
        yield from map(Text, judged.matching)
    if len(populations := judged.populations):
        yield Text("The two populations", "heading")
        yield Text(statements.share_outside(judged.outside))
        shown = statements.populations_table(populations)
        yield Table("populations", shown, populations, title="The two trials' patients")


def against(results: Results) -> Blocks:
    if results.against is None:
        yield Answer("The two rules could not be compared.", results.failures["against"])
    else:
        yield Answer(results.against.verdict)


def plan(results: Results) -> Blocks:
    if (planned := results.plan) is None:
        yield Answer("No confirming trial could be planned.", results.failures["plan"])
        return
    gain, patients = results.rule.endpoint.words.amount(f"{planned.gain:,.3g}"), planned.patients
    yield Answer(
        f"To show a gain of {gain}, randomize {patients['arms']:,} patients between the arms.",
        f"Enrolling only the {planned.differ:.0%} for whom the rule and usual care differ takes "
        f"{patients['discordant']:,}, of {planned.screened:,} screened.",
        "success",
    )
    chart = partial(power_chart, planned, results.analysis.power)
    yield Figure("power", chart, "Power against the number of patients")
    sizes = {"Design": DESIGNS.values(), "Patients": [f"{n:,}" for n in patients.values()]}
    title = "The size of a confirming trial"
    yield Table("power", pd.DataFrame(sizes), planned.curve, "Download the power curves", title)
    options = {name: [Text(planned.paragraphs[design], "code")] for design, name in DESIGNS.items()}
    yield Choice("The paragraph for the protocol", options)
