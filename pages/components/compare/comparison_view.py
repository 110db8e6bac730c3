"""A finished comparison of methods."""

import pandas as pd
import streamlit as st

from pages.components.shared import show
from rwl_core import wording
from rwl_core.evidence.comparison import PAPER_TEST_WARNING, PICKING_WARNING, Comparison
from rwl_core.figures.evidence import best_gains_chart, values_chart
from rwl_core.methods.registry import comparable
from rwl_core.report.statements import PAPER, gain_column, interval_column
from rwl_core.rules.verdict import Verdict


def _beats_every_arm(evidence: Verdict) -> str:
    if evidence.worse_than is not None:
        return f"no: worse than {evidence.text.policy(evidence.worse_than)}"
    return "yes" if evidence.rule_is_better else "not shown"


def draw(comparison: Comparison[Verdict]) -> None:
    endpoint = next(iter(comparison.evidence.values())).endpoint
    labels = comparable(endpoint.kind)
    named = {labels[method]: evidence.shown for method, evidence in comparison.evidence.items()}
    first = next(iter(named.values()))
    better = [name for name, evidence in named.items() if evidence.rule_is_better]
    for doubt in first.doubts:
        show.alert("error", "Settle this on the Data page before you rely on any result.", doubt)
    if better:
        show.alert(
            "success",
            f"{len(better)} of {len(named)} methods beat giving everyone the same arm: "
            f"{'; '.join(better)}.",
            PICKING_WARNING,
        )
    else:
        show.alert(
            "info",
            "None of these methods was shown to beat giving everyone the same arm.",
            PICKING_WARNING,
        )
    show.panels(
        [values_chart(named), best_gains_chart(named)],
        "compare",
        "The value of each method's rule and of each arm for all",
        "Each method's gain over the best single arm",
    )
    verdicts, blanks = named.values(), [""] * len(first.fixed)
    rows = zip(
        [*named, *map(first.text.policy, first.fixed)],
        interval_column([*(evidence.value for evidence in verdicts), *first.fixed.values()]),
        gain_column(evidence.gain[evidence.leader] for evidence in verdicts) + blanks,
        [*map(_beats_every_arm, verdicts), *blanks],
        strict=True,
    )
    headings = [
        "Policy",
        f"Value: {first.text.heading}",
        endpoint.words.in_unit(f"Gain over {first.text.policy(first.leader)}"),
        "Beats one arm for all",
    ]
    shown = pd.DataFrame(rows, columns=headings)
    show.table(comparison.table, "comparison", "Download this comparison as CSV", shown)
    show.note(
        "Each rule is judged on patients who were held out of its fit. Bars and brackets are 95% "
        f"intervals. {endpoint.words.explanation}"
    )

    show.note(first.constraints.in_words(endpoint.words))
    if (paper := comparison.paper_table) is None:
        return
    st.header("The paper's Tables 4 and 5, for this trial", anchor=False)
    show.alert(
        "warning",
        "This table is not evidence that a rule beats one arm for all.",
        PAPER_TEST_WARNING,
    )
    constraints, factor = first.constraints, endpoint.factor
    if constraints.priced or min(constraints.caps) < 1:
        show.alert(
            "warning",
            "This table ignores your worthwhile benefit and budget.",
            "The paper has neither, so these rules were fitted without them. Their values and "
            "allocations therefore differ from those in the first table.",
        )
    shown = pd.DataFrame(
        {
            "Policy": [labels.get(name, name) for name in paper.policy],
            f"Patients given {' : '.join(constraints.arm_names)}": paper.allocation,
            "Mean value over folds (SD)": [
                f"{mean} ({wording.number(factor * deviation, 2)})"
                for mean, deviation in zip(
                    wording.alike(*factor * paper.mean_value), paper.sd_value, strict=True
                )
            ],
            "Share of tests with p < 0.05": paper.share_significant.map("{:.0%}".format),
            "Median p": paper.median_p.map("{:#.2g}".format),
        }
    )
    show.table(paper, "paper-table", "Download the paper's table as CSV", shown)
    show.note(
        f"From {wording.counted(comparison.paper_repeats, 'round')} of 10-fold cross-validation. "
        f"Each p-value is one-sided, from {endpoint.words.test} that compares the patients whose "
        "arm agreed with the rule with the other patients. "
        f"The paper is {PAPER}."
    )
