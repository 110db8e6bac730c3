"""A rule as one HTML file for a clinician. The Patient page shares its script and style."""

import base64
import hashlib
import json
import re
from functools import cache
from importlib.resources import files

from markupsafe import Markup

from rwl_core.report.consultation import describe, title
from rwl_core.report.documents import templates
from rwl_core.rules.rule import Rule
from rwl_core.rules.sharing import without_patients

# Each imports only from those before it.
_MODULES = (
    "evaluate",
    "entries",
    "reasons",
    "advise",
    "elements",
    "related",
    "answer",
    "form",
    "page",
)
_START = 'mount(document.querySelector("main"), JSON.parse(document.getElementById("rule").text));'


def _read(name: str) -> str:
    return (files(__package__) / "calculator_files" / name).read_text("utf-8")


@cache
def script() -> str:
    """Return the modules as one script, since a page that is opened from a file cannot import."""
    joined = "".join(_read(f"{name}.js") for name in _MODULES)
    return re.sub(r"(?m)^(import .*\n|export )", "", joined)


@cache
def style() -> str:
    return _read("page.css")


def calculator(rule: Rule) -> str:
    described = json.dumps(describe(without_patients(rule)), separators=(",", ":"))
    code = script() + _START
    return (
        templates()
        .get_template("calculator.html")
        .render(
            title=title(rule),
            description=Markup(described.replace("<", "\\u003c")),
            script=Markup(code),
            style=Markup(style()),
            digests=[_digest(code), _digest(style())],
        )
    )


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
