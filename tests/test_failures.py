"""A killed worker, a full disk, and jobs that share the workers."""

import os
import resource
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import rwl_core as rwl
from rwl_core.parallel import run_tasks
from tests import trials
from tests.storage.test_saved_versions import SAVED


def test_a_killed_worker_is_named_and_the_next_job_runs():
    with pytest.raises(rwl.InputError, match="worker process was killed"):
        list(run_tasks([partial(signal.raise_signal, signal.SIGKILL)] * 3, 2))
    assert list(run_tasks([partial(abs, -k) for k in range(3)], 2)) == [0, 1, 2]


class _OnlyHere:
    """A task that fails on leaving this process, or on arriving in another."""

    def __init__(self, leaves):
        self.leaves = leaves

    def __call__(self):
        return -1

    def __reduce__(self):
        if not self.leaves:
            raise TypeError("cannot pickle a lock")
        return getattr, (int, "a name that only the sender has")


@pytest.mark.parametrize("leaves", [False, True])
def test_a_task_that_cannot_reach_a_worker_runs_here_and_none_is_lost(leaves):
    tasks, expected = [partial(abs, k) for k in range(12)], list(range(12))
    tasks[9], expected[9] = _OnlyHere(leaves), -1
    assert list(run_tasks(tasks, 2)) == expected
    assert os.getpid() not in run_tasks([os.getpid] * 2, 2)


def test_a_job_neither_waits_for_anothers_workers_nor_dies_with_them():
    first, second = (run_tasks([os.getpid] * 6, 2) for _ in range(2))
    assert next(first) != os.getpid() == next(second)
    first.close()
    assert len(rest := list(second)) == 5 and os.getpid() not in rest


def command(*words, most_bytes=resource.RLIM_INFINITY, **more):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    words = [sys.executable, "-B", "-m", "rwl_core.cli", *map(str, words)]
    return subprocess.run(words, preexec_fn=limit, stderr=subprocess.PIPE, text=True, **more)


def test_a_full_disk_spoils_no_earlier_file(tmp_path):
    (out := tmp_path / "calculator.html").write_text("earlier")
    ended = command("calculator", SAVED / "rule-1-binary.json", "--out", out, most_bytes=2000)
    assert ended.returncode == 2 and "Cannot write" in ended.stderr
    assert out.read_text() == "earlier" and list(tmp_path.iterdir()) == [out]


def test_a_study_resumes_after_a_full_disk(tmp_path):
    study = ["simulate", "--scenarios", "1", "--n", "60", "--methods", "l1-pls", "--workers", "1"]
    study += ["--replications", "6", "--out", tmp_path / "fits.csv"]
    ended = command(*study, most_bytes=500)
    assert ended.returncode == 2 and "will resume" in ended.stderr
    assert command(*study).returncode == 0
    assert rwl.read_table(tmp_path / "fits.csv").replication.tolist() == list(range(6))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_output_that_cannot_be_written_is_reported(tmp_path):
    trials.patients(3).to_csv(tmp_path / "new.csv", index=False)
    with Path("/dev/full").open("w") as full:
        ended = command("predict", SAVED / "rule-1-binary.json", tmp_path / "new.csv", stdout=full)
    assert ended.returncode == 2 and "output is incomplete" in ended.stderr
