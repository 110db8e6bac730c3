"""A simulation study, as far as it has come."""

import pandas as pd
import streamlit as st

from pages.components.shared import show
from pages.components.shared.jobs import Job
from rwl_core import wording
from rwl_core.errors import InputError
from rwl_core.figures.simulation import map_chart, regret_chart
from rwl_core.methods.registry import METHODS
from rwl_core.simulation.maps import Maps, Study
from rwl_core.simulation.study import MEASURES, SCENARIOS, summarise

_HEADINGS = ("Value", "Regret", "Given the wrong arm", "Matching factor")
_MAPS_IN_A_ROW = 2


def sizes_in(typed: str) -> list[str]:
    sizes = typed.replace(",", " ").replace(";", " ").split()
    if not all(size.isdecimal() and size[0] != "0" for size in sizes):
        raise InputError("Type whole numbers, with a comma only between them: 80, 400, 1000.")
    return list(dict.fromkeys(sizes))


def draw(job: Job[Study]) -> None:
    maps, results = job.partial(Maps), pd.DataFrame(list(job.partial(list) or []))
    if job.result is not None:
        maps, results = job.result.maps, job.result.fits
    summary = summarise(results) if len(results) else None
    if maps is None:
        return
    for scenario in maps.truth:
        st.header(f"Scenario {scenario}: {SCENARIOS[scenario].description}", anchor=False)
        part = None if summary is None else summary[summary.scenario == scenario]
        with st.container():
            if part is not None and len(part):
                show.say(_outcome(part))
                described = "Each method's regret against the size of the trial"
                show.chart(regret_chart(part), f"regret-{scenario}", described, 300)
                name, label = f"simulated-summary-{scenario}", "Download this summary as CSV"
                show.table(part.assign(data="simulated"), name, label, _shown(part))
                show.note(
                    "A rule's value is the mean outcome if everyone follows the rule. Its regret "
                    "is how far that falls short of the best rule's value. Bars reach two standard "
                    "errors each way. Open marks, and figures in brackets, are the paper's "
                    "results. The matching factor is how often a rule agrees with the patients' "
                    "randomized arms, over how often chance would. Above 1 suggests overfitting."
                )
        _maps(maps, scenario)
    if len(results):
        show.csv_button(results, "simulated-fits", "Download every fit's results as CSV")


def _outcome(summary: pd.DataFrame) -> str:
    largest = summary[summary.n == summary.n.max()].sort_values("regret")
    best = next(largest.itertuples())
    return (
        f"With {best.n:,} patients, {METHODS[best.method].label} came nearest to the best rule: "
        f"its mean regret is {wording.number(best.regret, 2)}."
    )


def _maps(maps: Maps, scenario: str) -> None:
    truth = maps.truth[scenario]
    panels = [("The truth", map_chart(truth, truth))]
    panels += [
        (METHODS[method].label, map_chart(scores, truth))
        for (name, method), scores in maps.learned.items()
        if name == scenario
    ]
    st.subheader("The true boundary, and those that were learned", anchor=False)
    for index, (title, figure) in enumerate(panels):
        if index % _MAPS_IN_A_ROW == 0:
            columns = st.container(key=f"small-{scenario}-{index}").columns(_MAPS_IN_A_ROW)
        with columns[index % _MAPS_IN_A_ROW]:
            st.markdown(f"**{title}**")
            show.chart(
                figure, f"map-{scenario}-{index}", f"{title}: the arm given over x1 and x2", 260
            )
    show.note(
        "Each map shows the arm that a rule gives, along the covariates x1 and x2, with the other "
        f"covariates at 0. The rules were learned from one simulated trial of {maps.n:,} patients. "
        "The dashed line is the true boundary."
    )


def _shown(summary: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "Method": [METHODS[name].label for name in summary.method],
            "Patients": summary.n,
            "Trials": summary.replications,
        }
    )
    for measure, heading in zip(MEASURES, _HEADINGS, strict=True):
        write = ("{:.0%}" if measure == "misclassification" else "{:.2f}").format
        papers = summary[f"paper_{measure}"].map(write, na_action="ignore")
        table[heading] = [
            write(own) + ("" if pd.isna(paper) else f" ({paper})")
            for own, paper in zip(summary[measure], papers, strict=True)
        ]
    return table
