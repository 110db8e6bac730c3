import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from rwl_core.samples import SAMPLES

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(folder / "site")
    return folder / "site"


def test_the_wheel_has_one_package_and_no_other_data_than_the_samples(unpacked):
    assert [path.name for path in unpacked.iterdir() if "dist-info" not in path.name] == [
        "rwl_core"
    ]
    tables = {path.name for path in unpacked.rglob("*.csv")}
    assert tables == {"paper_tables.csv", *(sample.file for sample in SAMPLES)}
    assert (unpacked / "rwl_core/dashboard/.streamlit/config.toml").is_file()


def test_the_wheels_dashboard_runs_outside_the_checkout(unpacked):
    script = """
from streamlit.testing.v1 import AppTest
from rwl_core.locations import DASHBOARD
app = AppTest.from_file(str(DASHBOARD / "app.py"), default_timeout=120).run()
app.switch_page("pages/data.py").run().button[0].click().run()
print(DASHBOARD, app.success[0].value)
"""
    environment = {**os.environ, "PYTHONPATH": str(unpacked)}
    result = subprocess.run(
        [sys.executable, "-c", script],
        cwd=unpacked.parent,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert result.stdout.startswith(str(unpacked)) and "will aim for" in result.stdout, (
        result.stderr
    )
