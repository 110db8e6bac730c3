"""A real server and a real browser, driven as a user would."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlparse

import pytest
from playwright.sync_api import expect

PATIENCE = 180_000  # milliseconds; fits are slow on a busy machine
expect.set_options(timeout=PATIENCE)


def find_chromium():
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    return os.environ.get("RWL_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def launch(playwright):
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    # With no graphics card, Chromium would emulate one, at much cost.
    flags = [*quiet, "--disable-gpu"]
    # A test's page is closed too soon for the optimising compilers to repay their work.
    flags += ["--js-flags=--no-maglev --no-turbofan --min-semi-space-size=64"]
    return playwright.chromium.launch(executable_path=find_chromium(), args=flags)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serve(folder, *flags, held=False, port=None, kill=False, **variables):
    """Start `rwl`, or held.py, in a folder of its own, and yield its address.

    With `kill`, it is ended as by `kill -9`.
    """
    port = port or free_port()
    program = [str(Path(__file__).with_name("held.py"))] if held else ["-m", "rwl_core.cli"]
    command = [sys.executable, *program, "--no-browser", "--port", str(port), *flags]
    environment = {**os.environ, **dict.fromkeys(("XDG_CACHE_HOME", "XDG_DATA_HOME"), str(folder))}
    with (folder / f"server-{port}.log").open("w") as log:
        server = subprocess.Popen(
            command, cwd=folder, env=environment | variables, stdout=log, stderr=log
        )
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert server.poll() is None and time.monotonic() < deadline, "the server did not start"
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill() if kill else server.terminate()
        server.wait(60)


class Visitor:
    """One browser tab. `outside` collects the requests that were not for this computer."""

    def __init__(self, browser, address, width=1366, height=900, scheme="light"):
        self.address, self.outside = address, []
        context = browser.new_context(
            viewport={"width": width, "height": height},
            color_scheme=scheme,
            reduced_motion="reduce",
        )
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE)
        self.page.on("request", self._note)
        self.main = self.page.get_by_test_id("stMain")

    def _note(self, request):
        url = urlparse(request.url)
        if url.scheme not in ("data", "blob", "file") and url.hostname != "127.0.0.1":
            self.outside.append(request.url)

    def open(self, path=""):
        self.page.goto(f"{self.address}/{path}")
        expect(self.main.get_by_role("heading", level=1)).to_be_visible()
        self.settle()

    def settle(self):
        """Wait for the page's script to finish, and check that it raised nothing."""
        for _ in range(2):
            self.page.wait_for_timeout(250)
            expect(self.page.get_by_test_id("stApp")).to_have_attribute(
                "data-test-script-state", "notRunning"
            )
        assert self.page.get_by_test_id("stException").count() == 0

    def go(self, label):
        self.page.get_by_test_id("stSidebar").get_by_role("link", name=label).click()
        self.settle()

    def tab(self, title):
        self.main.get_by_role("tab", name=title).click()
        self.settle()

    def press(self, label):
        self.main.get_by_role("button", name=label).first.click()
        self.settle()

    def tick(self, text):
        self.main.get_by_text(text, exact=True).first.click()
        self.settle()

    def choose(self, label, option):
        box = self.main.get_by_role("combobox", name=label).first
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option, exact=True).click()
        self.settle()

    def type(self, label, value):
        field = self.main.get_by_label(label).and_(self.page.locator("input")).first
        field.fill(str(value))
        field.press("Enter")
        self.settle()

    def upload(self, path):
        self.main.locator("input[type=file]").first.set_input_files(path)
        self.settle()

    def download(self, label, path):
        with self.page.expect_download() as download:
            self.main.get_by_role("button", name=label).first.click()
        download.value.save_as(path)
        return path

    def sees(self, text):
        expect(self.main.get_by_text(text).first).to_be_visible()
        self.settle()

    def close(self):
        self.page.context.close()


def serious_violations(page):
    """What axe-core finds. The test is skipped unless RWL_AXE names its script."""
    if "RWL_AXE" not in os.environ:
        pytest.skip("RWL_AXE does not name axe-core's script")
    page.evaluate(Path(os.environ["RWL_AXE"]).read_text())
    found = page.evaluate("axe.run()")["violations"]
    serious = (one for one in found if one["impact"] in ("serious", "critical"))
    return [(one["id"], [node["html"][:150] for node in one["nodes"]]) for one in serious]
