"""The report as a paper, and its tables as a workbook."""

import io
import re

import pandas as pd
import pytest
from openpyxl import load_workbook

import rwl_core as rwl
from rwl_core.report.documents import report, workbook
from rwl_core.report.references import SOURCES, cited, references
from rwl_core.rules.settings import Settings
from tests import hostile, trials
from tests.report.test_documents import Document

pytestmark = pytest.mark.quick_refits


@pytest.fixture(scope="module")
def results():
    trial = rwl.Trial.from_frame(hostile.table(), **hostile.ROLES, simulated=True)
    return trials.results(trial, Settings())


@pytest.fixture(scope="module")
def html(results):
    return report(results).rpartition("<main>")[2]


def test_the_chapters_are_in_a_papers_order(html):
    chapters = re.findall(r"<h2[^>]*>(.*?)</h2>", html)
    paper = ["Summary", "Patients", "Average effect", "Who benefits", "The rule", "Methods"]
    assert chapters[: chapters.index("Appendix")] == paper
    body, appendix = html.split(">Appendix<")
    for kind in ("Figure", "Table"):
        for text, mark in ((body, ""), (appendix, "A")):
            labels = re.findall(rf"<strong>{kind} (\w+)\.", text)
            assert labels and labels == [f"{mark}{k}" for k in range(1, len(labels) + 1)]


def test_the_path_table_points_to_headings_that_exist(results, html):
    sheets = pd.read_excel(io.BytesIO(workbook(results)), sheet_name=None)
    (path,) = (sheet for name, sheet in sheets.items() if name.endswith(" path"))
    places = {place for place in path["Where it is answered"] if not place.startswith("No")}
    assert len(places) > 4 and places <= set(re.findall(r"<h[234]>(.*?)</h", html))


def test_every_citation_has_its_reference_and_no_other_is_listed(html):
    text = Document(html).text
    listed = {key: (f"{short})" in text, full in text) for key, (short, full) in SOURCES.items()}
    assert listed["zhou"] == (True, True) and listed["bross"] == (False, False)
    assert all(in_list for is_cited, in_list in listed.values() if is_cited)
    assert (
        cited("Both [@holm; @liu], not [@me].") == "Both (Holm 1979; Liu and Xie 2020), not [@me]."
    )
    assert references(["Nothing is cited."]) == []


def test_the_workbook_has_every_printed_table_as_text(results, html):
    book = load_workbook(io.BytesIO(workbook(results)))
    printed = re.findall(r"<strong>(Table \w+)\..*?</caption>(.*?)</table>", html, re.DOTALL)
    assert len(printed) > 6
    for label, table in printed:
        (sheet,) = (each for each in book if each.title.startswith(f"{label} "))
        cells = (str(cell or "") for row in sheet.values for cell in row)
        assert "".join(cells) == Document(table).text.replace("\n", "")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert hostile.OLD in (cell.value for cell in cells)
    assert {cell.data_type for cell in cells} <= {"s", "n", "b", "inlineStr"}
    contents = list(book["Contents"].values)
    assert [row[0] for row in contents[1:-1]] == book.sheetnames[1:]
    assert "simulated" in contents[-1][2]
    (numbers,) = (each for each in book if re.fullmatch(r"Data \d+ modifiers", each.title))
    header, first, *_ = numbers.values
    assert first[header.index("p")] == pytest.approx(
        results.effects.modifiers[hostile.OLD].p.iloc[0]
    )
