import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_trials():
    folder = os.environ.get("RWL_TRIALS")
    if not folder:
        pytest.skip("set RWL_TRIALS to the folder of real trials, which cannot be distributed")
    return Path(folder)
