"""Where the report answers the PATH statement's guidance, and what its author must add."""

from collections.abc import Iterator

import pandas as pd

from rwl_core.analysis.results import Results
from rwl_core.evidence.risk import RiskModel
from rwl_core.report.blocks import Blocks, Table, Text
from rwl_core.report.lock_text import was_kept

_NOTE = (
    "The items paraphrase the guidance of the PATH statement (Kent et al. 2020). Consult the "
    "statement itself for its wording."
)
_BY_RISK = "Benefit by baseline risk"


def checklist(results: Results, model: RiskModel) -> Blocks:
    columns = ["Item", "Where it is answered", "What the author must add"]
    table = pd.DataFrame(_items(results, model), columns=columns)
    yield Table("path", table, title="The items of the PATH statement")
    yield Text(_NOTE, "note")


def _items(results: Results, model: RiskModel) -> Iterator[tuple[str, str, str]]:
    analysis, roles = results.analysis, results.rule.roles
    kept, poor = was_kept(analysis), "Not shown, as the risk model does not separate patients"
    yield "The overall effect", "Average effect", "Why the benefit might vary, clinically"
    yield (
        "A plan made before the data were seen",
        "Summary, for the locked analysis" if kept else "Not shown",
        "Where the plan was registered" if kept else "The plan, or that there was none",
    )
    yield (
        "An external risk model, or one fitted on all arms",
        "Methods",
        "The risk score's source" if model.score else "Whether an external model exists",
    )
    calibration = "" if model.slope or not model.discriminates else "The score's calibration"
    yield "The risk model's discrimination and calibration", _BY_RISK, calibration
    yield (
        "The distribution of predicted risk",
        "The risk model" if model.discriminates else poor,
        "",
    )
    yield (
        "Outcomes, and absolute and relative effects, by level of risk",
        "The quarters of risk in numbers" if model.has_quarters else poor,
        "",
    )
    yield "A test of the effect along continuous risk", _BY_RISK if model.has_quarters else poor, ""
    yield (
        "Harms by level of risk",
        "On the other outcomes, but not by risk" if roles.other_outcomes else "Not shown",
        "Harms in each level of risk",
    )
    yield (
        "Credible modifiers, named in advance",
        "Who benefits" if roles.modifiers else "None was named, so all are exploratory",
        "The prior evidence for each" if roles.modifiers else "",
    )
    yield "Protection against overfitting the benefit", "Methods", ""
    yield "The accuracy of predicted benefit", "Does the predicted benefit rank patients?", ""
    yield "Usefulness for decisions", "For whom is it worth it?", "The reason for any threshold"
    tested = results.confirmation is not None or bool(results.rule.confirmations)
    yield (
        "Validation in other patients",
        "The rule" if tested else "Not shown",
        "How those patients differ from the trial's" if tested else "A test in a second trial",
    )
