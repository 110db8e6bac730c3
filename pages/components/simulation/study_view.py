"""A simulation study, as far as it has come."""

import pandas as pd
import streamlit as st

from pages.components.shared import show
from pages.components.shared.jobs import Job
from rwl_core.figures.simulation import map_chart, regret_chart
from rwl_core.methods.registry import METHODS
from rwl_core.simulation.maps import Maps, Study
from rwl_core.simulation.study import MEASURES, SCENARIOS, summarise

_HEADINGS = ("Value", "Regret", "Given the wrong arm", "Matching factor")
_MAPS_IN_A_ROW = 2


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
        _maps(maps, scenario)
        if part is not None and len(part):
            show.chart(
                regret_chart(part),
                f"regret-{scenario}",
                "Each method's regret against the size of the trial",
            )
            show.note(
                "A rule's value is the mean outcome if everyone follows it, and its regret is "
                "the best rule's value less that. Bars are two standard errors; open marks, and "
                "figures in brackets below, are the paper's."
            )
            show.table(part.assign(data="simulated"), f"simulated-summary-{scenario}", _shown(part))
    if len(results):
        show.csv_button(results, "simulated-fits", "Download every fit as CSV")


def _outcome(summary: pd.DataFrame) -> str:
    largest = summary[summary.n == summary.n.max()].sort_values("regret")
    regrets = (f"{row.regret:.2f} for {METHODS[row.method].label}" for row in largest.itertuples())
    return (
        f"With {summary.n.max():,} patients, mean regret (lower is better) is {'; '.join(regrets)}."
    )


def _maps(maps: Maps, scenario: str) -> None:
    truth = maps.truth[scenario]
    panels = [("The truth", map_chart(truth, truth))]
    panels += [
        (METHODS[method].label, map_chart(scores, truth))
        for (name, method), scores in maps.learned.items()
        if name == scenario
    ]
    for index, (title, figure) in enumerate(panels):
        if index % _MAPS_IN_A_ROW == 0:
            columns = st.columns(_MAPS_IN_A_ROW)
        with columns[index % _MAPS_IN_A_ROW]:
            st.markdown(f"**{title}**")
            show.chart(figure, f"map-{scenario}-{index}", f"{title}: the arm given over x1 and x2")
    show.note(
        f"Learned from the first trial of {maps.n:,} patients, with the other covariates at 0. "
        "The true boundary is dashed."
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
