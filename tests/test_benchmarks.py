"""Each benchmark runs to its end at a tiny size, so that none rots. Its figures mean nothing."""

import os
import runpy
import subprocess
import sys
from dataclasses import asdict
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

from rwl_core.simulation import journal, study

pytestmark = [
    pytest.mark.quick_refits,
    pytest.mark.filterwarnings("ignore:.*found in sys.modules"),
]
FOLDER = Path(__file__).parents[1] / "benchmarks"
SCRIPTS = sorted(path.stem for path in FOLDER.glob("*.py") if "__main__" in path.read_text())
#: These need atheris or a browser, and so a process of their own.
ALONE = {"fuzz", "visitors", "cold_start"}
FLAGS = {
    "bedside": [
        "--replications",
        "1",
        "--claims",
        "1",
        "--truths",
        "two added",
        "--methods",
        "tree",
    ],
    "stages": ["--only", "gain", "--trials", "1", "--patients", "200", "--scenarios", "linear"],
}


def first_for_all(jobs, measure, *_):
    """Measure a study's first job, and let its row stand for every job in the tables."""
    measured = measure(jobs[0])
    return pd.DataFrame({"data": "simulated", **asdict(job), **measured} for job in jobs)


@pytest.mark.parametrize("name", sorted({*SCRIPTS} - ALONE))
def test_a_benchmark_runs(name, monkeypatch, capsys, request):
    if name == "shuffled_arms":
        request.getfixturevalue("real_trials")
    monkeypatch.setenv("RWL_TINY", "1")
    monkeypatch.setattr(sys, "argv", [name, *FLAGS.get(name, [])])
    module = import_module(f"benchmarks.{name}")
    for owner in (journal, study, module):
        monkeypatch.setattr(owner, "run_journal", first_for_all, raising=False)
    if hasattr(module, "main"):
        module.main()
    else:
        runpy.run_module(module.__name__, run_name="__main__")
    assert any(map(str.isdigit, capsys.readouterr().out))


def run_alone(name, *arguments):
    command = [sys.executable, "-m", f"benchmarks.{name}", *arguments]
    tiny = {**os.environ, "RWL_TINY": "1"}
    done = subprocess.run(command, cwd=FOLDER.parent, env=tiny, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.skipif(not find_spec("atheris"), reason="atheris is not installed")
def test_the_fuzzer_runs():
    assert "Done " in run_alone("fuzz", "rule", "1").stderr
