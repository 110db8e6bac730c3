"""A confirmation's result, with the rule that carries it."""

import streamlit as st

from pages.components.results.save_view import rule_downloads
from pages.components.shared import sections, show
from rwl_core.evidence.validation import Judgement
from rwl_core.report import statements
from rwl_core.report.sections.confirming import confirmation


def result(judged: Judgement, key: str = "confirmation") -> None:
    sections.draw(confirmation(judged), key)
    if judged.rule and judged.worse_than is not None and not judged.void:
        st.info("Before you accept this, check that the arms are matched the right way round.")
    if rule := judged.rule:
        st.subheader(
            "Save the rule" if judged.void else "Save the rule, with this result on its record",
            anchor=False,
        )
        method = f"Method: {statements.method_label(rule)}."
        show.say(
            " ".join(
                [
                    method,
                    *rule.remarks,
                    "In the trial that it was learned from:",
                    rule.record.answer,
                ]
            )
        )
        rule_downloads(rule if judged.void else rule.with_evidence(judged), None, key)
