import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser import driver


@pytest.fixture(scope="session")
def browser():
    if driver.find_chromium() is None:
        reason = "no Chromium on the PATH, nor in RWL_CHROMIUM"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        browser = driver.launch(playwright)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def address(browser, tmp_path_factory):
    with driver.serve(tmp_path_factory.mktemp("server"), LOKY_MAX_CPU_COUNT="2") as address:
        yield address


@pytest.fixture
def visit(browser):
    """Open tabs, and afterwards check that none of them asked anything of another computer."""
    visitors = []

    def visit(address, **window):
        visitors.append(driver.Visitor(browser, address, **window))
        return visitors[-1]

    yield visit
    for visitor in visitors:
        visitor.close()
    assert [url for visitor in visitors for url in visitor.outside] == []
