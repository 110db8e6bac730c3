"""The report, as it prints and as it saves its figures."""

import zipfile
from xml.etree import ElementTree

import pytest

import rwl_core as rwl
from rwl_core.report.documents import report
from rwl_core.rules.settings import Settings
from tests import hostile, trials
from tests.browser import driver

pytestmark = pytest.mark.xdist_group("browser")
SVG = "{http://www.w3.org/2000/svg}"


@pytest.mark.quick_refits
def test_every_figure_saves_as_svg_and_the_summary_fits_a_page(browser, tmp_path):
    results = trials.results(rwl.Trial.from_frame(hostile.table(), **hostile.ROLES), Settings())
    (path := tmp_path / "report.html").write_text(report(results), encoding="utf-8")
    page = browser.new_page()
    page.set_default_timeout(120_000)  # a busy machine draws the figures slowly
    page.goto(path.as_uri())

    def saved(button):
        with page.expect_download() as download:
            page.get_by_role("button", name=button).first.click()
        return download.value

    one = saved("Save as SVG")
    labels = [text.text or "" for text in ElementTree.parse(one.path()).iter(f"{SVG}tspan")]
    assert one.suggested_filename == "figure-1.svg" and hostile.NEW in labels
    with zipfile.ZipFile(saved("Save every figure").path()) as archive:
        roots = [ElementTree.fromstring(archive.read(name)).tag for name in archive.namelist()]
    assert roots == [f"{SVG}svg"] * page.locator(".js-plotly-plot").count() and len(roots) > 5

    assert driver.serious_violations(page) == []
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 950})  # within the margins of A4 and of Letter
    assert page.locator(".summary").bounding_box()["height"] < 950
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    page.close()
