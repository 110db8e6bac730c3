"""The analyst's report: self-contained HTML that opens offline."""

from datetime import date
from functools import cache
from itertools import chain, count

import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from rwl_core import wording
from rwl_core.analysis.lock import Lock
from rwl_core.analysis.results import Results
from rwl_core.report import statements
from rwl_core.report.blocks import Answer, Figure, flattened
from rwl_core.report.lock_text import registry_entry
from rwl_core.report.sections import sections
from rwl_core.rules.provenance import SIMULATED

_FIGURE_WIDTH = 680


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


def _figure(figure: go.Figure) -> Markup:
    figure.update_layout(width=_FIGURE_WIDTH, font={"family": "system-ui, sans-serif", "size": 12})
    return Markup(
        figure.to_html(full_html=False, include_plotlyjs=False, config={"staticPlot": True})
    )


def _render(template: str, **values: object) -> str:
    return templates().get_template(template).render(today=date.today(), **values)


def in_brief(results: Results) -> list[str]:
    """Return the answer to each of the main questions."""
    return [
        next(block.lead for block in flattened(section.blocks) if isinstance(block, Answer))
        for section in sections(results)
        if section.name in ("lock", "average", "variation", "evidence", "confirmation")
    ]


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
    listed = [(section, list(flattened(section.blocks))) for section in sections(results)]
    answers = in_brief(results)
    return _render(
        "report.html",
        plotly=Markup(get_plotlyjs()),
        rule=results.rule,
        sections=listed,
        in_brief=answers if len(answers) > 1 else [],
    )


def registry_page(lock: Lock) -> str:
    """Return the page that describes a locked analysis to a trial registry."""
    return _render("registry.html", blocks=flattened(registry_entry(lock)))
