"""The analyst's report: self-contained HTML that opens offline."""

import re
from datetime import date
from functools import cache
from itertools import chain, count

import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from rwl_core import wording
from rwl_core.analysis.lock import Lock
from rwl_core.analysis.results import Results
from rwl_core.report import statements
from rwl_core.report.blocks import Figure, flattened
from rwl_core.report.lock_text import registry_entry
from rwl_core.report.paper import Numbering, chapters, summary, tables
from rwl_core.report.sections import sections
from rwl_core.report.spreadsheet import to_workbook
from rwl_core.rules.provenance import SIMULATED
from rwl_core.rules.rule import Rule

_FIGURE_WIDTH = 680
# A figure's height on paper, as a share of its height on a page.
_PRINTED_HEIGHT = 0.75
_TALL = 640


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: wording.inert(value) if type(value) is str else value,
    )
    environment.filters["figure"] = _figure
    environment.globals |= {"statements": statements, "wording": wording, "simulated": SIMULATED}
    return environment


def _figure(figure: go.Figure, panels: int, wide: bool) -> Markup:
    """Return the HTML of a figure that is one of several `panels` side by side.

    A `wide` figure has rows of text and a stacked one has little room, so both keep their height
    unless they would fill a page.
    """
    font = {"family": "Helvetica, Arial, sans-serif", "size": 11 if panels == 1 else 10}
    figure.update_layout(width=_FIGURE_WIDTH // panels, font=font)
    figure.update_xaxes(title_font_size=11).update_yaxes(title_font_size=11)
    height = figure.layout.height or 360
    if height > _TALL or not (wide or "yaxis2" in figure.layout):
        figure.layout.height = round(_PRINTED_HEIGHT * height)
    # A title that was wrapped for a phone has room here for two of its lines on one.
    if panels == 1 and not wide and "xaxis2" not in figure.layout:
        title = figure.layout.xaxis.title.text or ""
        spaced = re.sub("(?<!-)<br>", " <br>", title)
        figure.layout.xaxis.title.text = re.sub("(.*?)<br>(.*?(<br>|$))", r"\1\2", spaced)
    return Markup(
        figure.to_html(full_html=False, include_plotlyjs=False, config={"staticPlot": True})
    )


def _render(template: str, **values: object) -> str:
    return templates().get_template(template).render(today=date.today(), **values)


def figures(results: Results) -> dict[str, go.Figure]:
    """Return the report's figures by name. A second panel or figure of a name gets a number."""
    blocks = (block for section in sections(results) for block in flattened(section.blocks))
    named: dict[str, go.Figure] = {}
    for block in blocks:
        if isinstance(block, Figure):
            stem = block.name.removeprefix("wide-")
            for panel in block.drawn()[0]:
                names = chain([stem], (f"{stem}-{number}" for number in count(2)))
                named[next(name for name in names if name not in named)] = panel
    return named


def report(results: Results) -> str:
    listed = chapters(results)
    return _render(
        "report.html",
        plotly=Markup(get_plotlyjs()),
        rule=results.rule,
        title=results.rule.roles.title or _title(results.rule),
        summary=summary(results, listed[0]),
        chapters=listed,
        numbering=Numbering(),
    )


def _title(rule: Rule) -> str:
    arms = "sequences of treatments" if rule.later else wording.listing(rule.arm_names, 10)
    return f"Choosing {f'between {arms}' if len(arms) < 70 else 'a treatment'} for each patient"


def workbook(results: Results) -> bytes:
    """Return an Excel file with a sheet for each table of the report, and for each figure's data.

    A printed table is stored as it reads. If it has unrounded numbers, they follow on a sheet of
    their own. The first sheet lists the others.
    """
    sheets, contents, serial = {}, [], count(1)
    for label, chapter, table in tables(results):
        for kind, frame in (("As printed", table.shown), ("Unrounded numbers", table.numbers)):
            if frame is not None:
                own = label if kind == "As printed" else f"Data {next(serial)}"
                name = re.sub(r"[^\w -]", "", f"{own} {table.name}")[:31]
                sheets[name] = frame
                contents.append((name, chapter, table.title, kind))
    index = pd.DataFrame(contents, columns=["Sheet", "Part of the report", "Title", "Form"])
    if results.rule.provenance.simulated:
        index.loc[len(index)] = ["", "", SIMULATED, ""]
    return to_workbook({"Contents": index} | sheets)


def registry_page(lock: Lock) -> str:
    """Return the page that describes a locked analysis to a trial registry."""
    return _render("registry.html", blocks=flattened(registry_entry(lock)))
