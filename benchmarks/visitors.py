"""Ten visitors at once on one server, in Chromium:  python -m benchmarks.visitors

One runs a long study while nine each upload a trial and fit it. It needs Linux and Playwright.
"""

import re
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.common import sized
from tests import trials
from tests.browser import driver


def timed(work: Callable[[], None]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def resident(address: str) -> float:
    """The server's memory, in MB."""
    ending = b"--port\0" + address.rpartition(":")[2].encode()
    own = next(p for p in Path("/proc").glob("[0-9]*") if ending in (p / "cmdline").read_bytes())
    return int(re.findall(r"VmRSS:\s+(\d+)", (own / "status").read_text())[0]) / 1024


def load(visitor: driver.Visitor, folder: Path, number: int) -> None:
    """The trial is small, and its file large, with rows that are in no arm."""
    table = trials.table(n=sized(100_000, 500), seed=number)
    table = table.rename(columns={"y": f"score_of_{number}"})
    table.loc[400:, "arm"] = None
    table.round(3).to_csv(path := folder / f"visitor_{number}.csv", index=False)
    visitor.open("data")
    visitor.upload(path)
    visitor.choose("Outcome column", f"score_of_{number}")
    visitor.main.get_by_role("radiogroup", name="Which is better").get_by_text("Higher").click()
    visitor.sees("The rule will aim for")
    visitor.go("2. Fit")


def fit(visitor: driver.Visitor) -> None:
    visitor.press("Fit the rule")
    visitor.go("3. Results")
    visitor.tab("Save and share")
    visitor.sees("Download the calculator")


def forget(visitor: driver.Visitor) -> None:
    visitor.page.get_by_role("button", name="Forget everything").click()
    visitor.page.get_by_role("button", name="Drop it now").click()
    visitor.settle()
    visitor.close()


def measure(folder: Path) -> None:
    with sync_playwright() as playwright, driver.serve(folder) as address:
        browser = driver.launch(playwright)
        count = sized(11, 3)
        first, teacher, *others = (driver.Visitor(browser, address) for _ in range(count))
        load(first, folder, 99)
        alone, idle = timed(lambda: fit(first)), timed(lambda: first.go("Start"))
        forget(first)
        time.sleep(sized(4, 0))
        before = resident(address)
        for number, visitor in enumerate(others):
            load(visitor, folder, number)
        teacher.open("simulation")
        teacher.type("Replications", 1000)
        teacher.press("Run the study")
        beside = timed(lambda: fit(others[0]))
        for visitor in others[1:]:
            visitor.main.get_by_role("button", name="Fit the rule").click()
        busy = statistics.median(
            timed(lambda page=page: others[0].go(page)) for page in ("Start", "4. Patient", "Start")
        )
        for number, visitor in enumerate(others):
            visitor.go("3. Results")
            visitor.sees("What to do next")
            seen = set(re.findall(r"(?:score_of|visitor)_(\d+)", visitor.main.inner_text()))
            assert seen == {str(number)}, f"visitor {number} saw {seen}"
        peak = resident(address)
        teacher.press("Cancel")
        for visitor in others:
            forget(visitor)
        time.sleep(sized(6, 0))
        print(f"A fit and its results beside the study: {beside / alone:.1f} times {alone:.0f} s")
        print(f"A page during eight fits and the study: {busy / idle:.1f} times {idle:.1f} s")
        print(
            f"MB before, at the peak and after: {before:.0f}, {peak:.0f}, {resident(address):.0f}"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        measure(Path(temporary))


if __name__ == "__main__":
    main()
