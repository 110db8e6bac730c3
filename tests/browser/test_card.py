"""A bedside rule's card, as it prints."""

import pytest

from tests import trials
from tests.browser import driver

pytestmark = pytest.mark.xdist_group("browser")


@pytest.mark.filterwarnings("ignore::rwl_core.DataWarning")
def test_the_longest_card_prints_on_one_page_and_fits_a_phone(browser, tmp_path):
    texts = {"title": "W" * 150, "description": "Adults after a stroke. " * 43}
    about = {"never": {"new": [("marker", ">", 3.5)]}, "labels": {"age": "Age\u202e" + "x" * 90}}
    trial = trials.trial(n=300, contrast=lambda t: t.noise + trials.by_age(t), **texts, **about)
    rule = trials.fit(trial, "tree", params={"depth": 3})
    rule.with_evidence(trials.evaluate(trial, "tree", params={"depth": 3})).save_card(
        tmp_path / "card.html"
    )
    page = browser.new_page(viewport={"width": 360, "height": 720})
    page.goto((tmp_path / "card.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert "\u202e" not in page.inner_text("main")
    assert [page.pdf(format=size).count(b"/Type /Page\n") for size in ("A4", "Letter")] == [1, 1]
    assert driver.serious_violations(page) == []
    page.close()
