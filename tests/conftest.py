import gc
import os
import pickle
from functools import cache, lru_cache
from pathlib import Path

import pytest
from streamlit.components.v2 import manifest_scanner

from rwl_core.models.outcome_model.fit import fit_outcome_model
from rwl_core.scores import outcome_model

pytest_plugins = ["tests.fitted_rules", "tests.small_table"]
# The tests already fill the cores, so work starts no processes unless a test asks for them.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
os.environ.pop("RWL_KEEP", None)
# Each new AppTest would search all the installed packages for components again.
manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)


@lru_cache(maxsize=120)
def _fitted(pickled):
    return fit_outcome_model(pickle.loads(pickled))


# Many tests try several methods or routes on one trial's folds. The outcome model depends only on
# its sample, so they share its fits. tests/test_parallel.py sets these against fresh ones.
outcome_model.fit_outcome_model = lambda sample: _fitted(pickle.dumps(sample))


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
        monkeypatch.setattr("rwl_core.methods.resampling.SPLITS", 1)
