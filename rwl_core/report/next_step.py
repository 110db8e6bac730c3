"""What a reader should do, given the results."""

from rwl_core.analysis.results import Results
from rwl_core.evidence.dose_response import LEVEL
from rwl_core.report.blocks import Answer
from rwl_core.report.sections.related_arms import favoured_dose


def next_step(results: Results) -> Answer:
    """Return the one thing to do next, and the reason for it."""
    record, verdict = results.rule.record, results.evidence
    rule, arm = record.nouns.rule, record.nouns.arm
    if results.analysis.hide_arms:
        return Answer(
            "Draw no conclusion from these results.",
            "The arms were shuffled, so this was only a rehearsal. Lock the analysis, and then run "
            "it on the true arms.",
            "warning",
        )
    if results.rule.provenance.doubts:
        return Answer(
            "Settle the warning about the data, and then fit again.",
            "Until then, none of these results should guide treatment.",
            "warning",
        )
    if record.worse_than is not None:
        beaten = f"Giving everyone {record.arm_name(record.worse_than)} did better."
        return Answer(f"Do not follow this {rule}.", beaten, "error")
    if record.confirmations and record.proven:
        return Answer(
            f"The {rule} can inform the choice of treatment, for patients like the trials'.",
            "Share the calculator, which carries the evidence and its limits.",
            "success",
        )
    if record.failed:
        return Answer(
            f"Do not rely on this {rule}.",
            f"The {rule} was tested in other patients, and was not confirmed there.",
            "warning",
        )
    if verdict is None:
        return Answer(
            f"Evaluate the {rule} before anyone uses it.",
            f"Every fit yields a {rule}, even from noise.",
        )
    if record.proven:
        return Answer(
            f"Confirm the {rule} in a new trial before it guides care.",
            f"Save the {rule} now, so that the new trial tests it unchanged.",
        )
    lead = f"Do not choose treatment by this {rule}."
    rest = f"No {arm} was clearly best, so choose on other grounds, such as harms and cost."
    if verdict.better_arm is not None:
        lead = f"The evidence supports {verdict.text.policy(verdict.better_arm)}."
        rest = "It does not support choosing by patient. Weigh any harms that were not analysed."
    effects, bound = results.effects, verdict.gain_bound
    if verdict.better_arm is None and effects and (trend := effects.dose_response):
        if trend.p < min(LEVEL, trend.p_harm):
            lead = "The treatment works, but choosing the dose by patient is not shown to help."
            rest = (
                f"No dose was clearly best, but the fitted curve favours "
                f"{favoured_dose(results.rule, trend.curve)}. Weigh each dose's harms."
            )
    elif verdict.better_arm is None and effects and effects.factors:
        rest = "Choose each treatment by its own average effect, and by its harms and cost."
    if effects is not None and effects.varies_p < 0.05:
        rest += " The benefit does vary, so a next trial should test that as a planned question."
    elif bound is not None and bound.needed is not None:
        rest += f" A useful {rule} might still be found with more patients."
    return Answer(lead, rest)
