"""What results and commands look like at a prompt and in a notebook."""

import shlex
import subprocess
import sys

import mslex
import plotly.graph_objects as go
import pytest

import rwl_core as rwl
from rwl_core.report.command import for_shell
from tests import trials

pytestmark = pytest.mark.quick_refits
MARKUP = "<b>new</b>"


@pytest.fixture(scope="module")
def results():
    frame = trials.table().replace({"new": MARKUP})
    roles = {"treatment": "arm", "outcome": "y", "better": "higher", "covariates": trials.NUMBERS}
    return rwl.run(rwl.Analysis(**roles, repeats=1), frame, workers=1)


def test_each_result_has_a_one_line_repr_and_a_display_in_which_names_stay_text(results):
    comparison = rwl.Comparison({"auto": results.evidence}, None)
    for shown in (results, results.rule, results.evidence, results.effects, comparison):
        assert len(repr(shown)) < 160 and "\n" not in repr(shown)
        assert MARKUP not in shown._repr_html_() and "&lt;b&gt;new" in shown._repr_html_()
    assert str(results.evidence.gain[results.evidence.leader]) in repr(results.evidence)


def test_the_figures_are_plotly_objects(results):
    figures = results.figures()
    assert len(figures) > 5
    assert all(isinstance(figure, go.Figure) and figure.data for figure in figures.values())


def test_a_command_is_quoted_for_its_systems_shell():
    words = ["rwl", "fit", r"C:\my trials\a.csv", "--never", "new if egfr<30", '{"a": "5% & $x"}']
    assert shlex.split(for_shell(words, "linux")) == words
    assert mslex.split(for_shell(words, "win32")) == words
    assert '"new if egfr<30"' in for_shell(words, "win32")


def test_the_help_does_not_wait_for_pandas():
    script = """
import sys, rwl_core.cli
try:
    rwl_core.cli.main(["--help"])
finally:
    print("pandas" in sys.modules)
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "simulate" in printed and printed.endswith("False\n")
