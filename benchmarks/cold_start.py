"""The wait for a first sample on a new server:  python -m benchmarks.cold_start [CHECKOUT]

It is timed by the clock, from the click to the verdict, in Chromium. A checkout of another release
is timed in the same run.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.common import sized
from tests.browser import driver


def first_sample(browser: Browser, checkout: Path) -> float:
    with (
        tempfile.TemporaryDirectory() as folder,
        driver.serve(Path(folder), PYTHONPATH=str(checkout.resolve())) as address,
    ):
        visitor = driver.Visitor(browser, address)
        visitor.open()
        started = time.perf_counter()
        visitor.main.locator(".st-key-sample-simulated_circle button").click()
        visitor.main.get_by_text("The rule did better than giving everyone").first.wait_for()
        seconds = time.perf_counter() - started
        visitor.close()
        return seconds


def main() -> None:
    checkouts = [Path(__file__).parents[1], *map(Path, sys.argv[1:])]
    with sync_playwright() as playwright:
        browser = driver.launch(playwright)
        runs = [[first_sample(browser, own) for own in checkouts] for _ in range(sized(5, 1))]
    own, *others = map(statistics.median, zip(*runs, strict=True))
    print(f"The first sample's verdict takes {own:.1f} s")
    for checkout, seconds in zip(checkouts[1:], others, strict=True):
        print(f"That is {own / seconds:.2f} of the {seconds:.1f} s in {checkout}")


if __name__ == "__main__":
    main()
