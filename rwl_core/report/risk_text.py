"""Baseline risk and the ranking by predicted benefit, in sentences and tables."""

import re
from collections.abc import Iterator

import pandas as pd

from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.evidence.effects import Effects
from rwl_core.evidence.risk import RiskModel
from rwl_core.figures.risk import quarter_names
from rwl_core.report.effects_text import ratio_column
from rwl_core.report.modifiers_text import intervals, with_unit
from rwl_core.report.statements import interval_column

QUARTERS_NOTE = (
    "Bars are 95% intervals, and the solid line is the effect in the whole trial. Each patient's "
    "quarter was decided without their own outcome."
)
CALIBRATION_NOTE = (
    "The patients are in equal groups, by the benefit that was predicted without them. If the "
    "predictions mean something, the points rise along the dashed line."
)
RANKING_NOTE = (
    "The AUTOC and the Qini coefficient both average the extra benefit among the patients who were "
    "predicted to gain most. The AUTOC gives more weight to the very top of the order."
)
_CHANGE = re.compile(r"change|chg|delta|diff|reduction|improvement", re.IGNORECASE)
_LINKS = {"normal": "{0}s", "logistic": "{0}1 / (1 + exp(−s))", "poisson": "{0}exp(s)"}


def what_is_ranked(effects: Effects, model: RiskModel, derived_change: bool) -> str:
    """Say what puts a patient in a quarter. That matters most for a change from baseline."""
    if model.score:
        lacking = (
            f"It is missing for {wording.counted(model.missing, 'patient')}, who are left out."
        )
        return wording.paragraph(
            f"Patients are ranked by the risk score {model.score}, where higher should be worse.",
            lacking * bool(model.missing),
        )
    words = effects.endpoint.words
    ranked = (
        "Patients are ranked by the outcome that a model predicts from their covariates, averaged "
        f"over the arms. That outcome is the {words.value}."
    )
    if effects.endpoint.model.of_events or not (derived_change or _CHANGE.search(words.value)):
        return ranked
    return (
        f"{ranked} A change does not say how ill a patient is: those who are predicted to improve "
        "most are often those who started worst."
    )


def discrimination(model: RiskModel) -> Iterator[str]:
    subject = "The risk score" if model.score else "The risk model"
    statistic = (
        f"The C statistic is {model.concordance}, where 0.5 is chance and 1 is a perfect order."
    )
    if not model.discriminates:
        backwards = "Check that a higher score means a worse prognosis." * (
            bool(model.score) and model.concordance.high < 0.5
        )
        yield wording.paragraph(
            f"{subject} is not shown to predict the outcome, so no quarters of risk are drawn.",
            statistic,
            backwards,
        )
        return
    held_out = "" if model.score else " in held-out patients"
    yield f"{subject} predicts the outcome{held_out}. {statistic}"
    if model.slope is not None:
        yield (
            f"The calibration slope is {model.slope}. A slope of 1 is ideal, and one below 1 means "
            "that the predictions are too extreme."
        )
    if model.tied:
        yield (
            "Many patients have the same risk, so no quarters are drawn. See the subgroups instead."
        )


def trend(effects: Effects, model: RiskModel, arm: Label) -> str:
    """Say whether the benefit follows the risk, and how large it is in the outer quarters."""
    p, names = effects.ranking[arm].risk_p, quarter_names(effects)
    first, *_, last = (
        with_unit(effects.endpoint.words, text) for text in interval_column(effects.by_risk[arm])
    )
    of_events = effects.endpoint.model.of_events
    risk = model.score or ("baseline risk" if of_events else "the predicted outcome")
    words = effects.endpoint.words
    noun = "score" if model.score else "predicted risk" if words.counted else "prediction"
    ranked = f"The prediction is of the {words.value}." * (noun == "prediction")
    ends = [name.split()[0].lower() for name in (names[0], names[-1])]
    verb = "changes" if p < 0.05 else "is not shown to change"
    said = (
        f"The benefit of {effects.arm_name(arm)} {verb} with {risk} ({wording.p_value(p)}). In the "
        f"quarter of patients with the {ends[0]} {noun}, the benefit is {first}. In the quarter "
        f"with the {ends[1]}, the benefit is {last}."
    )
    said = wording.paragraph(said, ranked)
    if not model.driver:
        return said
    driver = effects.covariates[model.driver]
    means = (driver.show(mean, 3) for mean in model.calibration.driver.iloc[[0, -1]])
    return f"{said} The mean {driver.title} in those two quarters is {' and '.join(means)}."


def quarters_table(effects: Effects, model: RiskModel, arm: Label) -> pd.DataFrame:
    rows = model.calibration
    table = {
        "Quarter": quarter_names(effects),
        "Patients": [f"{count:,}" for count in rows.patients],
        "Mean score" if model.score else "Predicted": wording.alike(*rows.predicted),
        "Observed, all arms": intervals(rows, ["estimate", "low", "high"], ""),
        f"Observed on {effects.arm_name(effects.reference)}": interval_column(effects.risk),
        effects.endpoint.words.in_unit("Benefit"): interval_column(effects.by_risk[arm]),
    }
    if effects.ratio_name:
        table[wording.sentence(effects.ratio_name)] = ratio_column([*effects.ratio_by_risk[arm]])
    return pd.DataFrame(table)


def quarters_note(effects: Effects) -> str:
    return f"Predicted and observed values are the {effects.endpoint.words.measured}."


def equation(effects: Effects, model: RiskModel) -> tuple[str, str]:
    """Return the risk model's equation, and a note on how to read it."""
    measure, (constant, *terms) = effects.endpoint.measure, model.equation.itertuples()
    factor = measure.scale * measure.unit
    link = _LINKS[measure.family.name].format("" if factor == 1 else f"{factor:.4g} × ")
    lines = [f"{effects.endpoint.words.measured} = {link.replace('× 1 /', '/')}"]
    lines += [f"s = {constant.coefficient:.5g}".replace("-", "−")]
    for term in terms:
        name = f"[{term.term}]" if " = " in term.term else term.term
        lines += [
            f"    {'−' if term.coefficient < 0 else '+'} {abs(term.coefficient):.5g} × {name}"
        ]
    return "\n".join(lines), wording.paragraph(
        f"This equation summarises the risk model, and reproduces {model.fidelity:.0%} of the "
        "variation in its predictions. A missing number takes the trial's median.",
        "A condition in square brackets counts as 1 if it is true, and otherwise as 0."
        * any(" = " in term.term for term in terms),
    )


def ranks_patients(effects: Effects, arm: Label) -> Iterator[str]:
    ranking, words = effects.ranking[arm], effects.endpoint.words
    clear = ranking.autoc.low > 0 and not effects.withheld
    yield (
        f"The predicted benefit of {effects.arm_name(arm)} "
        + ("puts" if clear else "is not shown to put")
        + " held-out patients in a better order than chance would, as judged by the AUTOC below."
    )
    yield (
        "The benefit in the half who were predicted to gain more, less that in the other half, was "
        f"{words.amount(ranking.halves)}."
    )


def ranking_table(effects: Effects, arm: Label) -> pd.DataFrame:
    ranking = effects.ranking[arm]
    measures = {
        "Benefit in the upper half, less that in the lower": ranking.halves,
        "Area under the targeting curve (AUTOC)": ranking.autoc,
        "Qini coefficient": ranking.qini,
    }
    heading = effects.endpoint.words.in_unit("Estimate")
    return pd.DataFrame(
        {
            "Measure (0 is no better than chance)": [*measures],
            heading: interval_column(measures.values()),
        }
    )
