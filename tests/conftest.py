import gc
import os
from functools import cache
from pathlib import Path

import pytest
from streamlit.components.v2 import manifest_scanner

pytest_plugins = ["tests.fitted_rules", "tests.small_table"]
# The tests already fill the cores, so work starts no processes unless a test asks for them.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
os.environ.pop("RWL_KEEP", None)
# Each new AppTest would search all the installed packages for components again.
manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)


def pytest_collection_finish():
    gc.set_threshold(100_000)  # as the command does
    gc.freeze()  # so that no later collection goes through all that was imported


@pytest.fixture(scope="session")
def real_trials():
    folder = os.environ.get("RWL_TRIALS")
    if not folder:
        pytest.skip("set RWL_TRIALS to the folder of real trials, which cannot be distributed")
    return Path(folder)


@pytest.fixture(autouse=True)
def few_refits(monkeypatch, request):
    """Tests marked `quick_refits` are about something other than firmness, and need only a few."""
    if request.node.get_closest_marker("quick_refits"):
        monkeypatch.setattr("rwl_core.methods.resampling._SPLITS", 1)
