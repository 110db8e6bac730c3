"""A killed worker or parent, a full disk, and jobs that share the workers."""

import os
import resource
import select
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

import rwl_core as rwl
from rwl_core.parallel import run_tasks
from tests import trials
from tests.storage.test_saved_versions import SAVED

pytestmark = pytest.mark.quick_refits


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


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("printing", ["predict", "--help"])
def test_output_that_is_cut_short_is_reported(tmp_path, printing, unbuffered):
    trials.patients(50).to_csv(tmp_path / "new.csv", index=False)
    words = ["predict", SAVED / "rule-1-binary.json", tmp_path / "new.csv"]
    with (tmp_path / "printed").open("w") as file:
        ended = command(
            *(words if printing == "predict" else ["fit", "--help"]),
            most_bytes=200,
            stdout=file,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        )
    assert ended.returncode == 2 and "output is incomplete" in ended.stderr


# Each child writes its id to a pipe, and holds that open for as long as it lives.
_CHILD = """
import os, time
pipe = os.open({pipe!r}, os.O_WRONLY)
os.write(pipe, b"%d " % os.getpid())
{work}
"""
_START_WORKERS = """
import sys
from functools import partial
from rwl_core.parallel import run_tasks
list(run_tasks([partial(exec, open(sys.argv[1]).read(), {})] * 2, 2))
"""
_START_READER = """
import sys
from rwl_core.tables import readstat_child, statistical
readstat_child.__file__ = sys.argv[1]
statistical._run(readstat_child, b"", "read_dta")
"""


@pytest.mark.parametrize(
    ("start", "children", "work"),
    [
        (_START_WORKERS, 2, "time.sleep(100)"),
        (_START_READER, 1, "time.sleep(100)"),
        pytest.param(
            _START_READER,
            1,
            "import ctypes; ctypes.PyDLL(None).sleep(100)",  # C code that lets no thread run
            marks=pytest.mark.skipif(sys.platform != "linux", reason="only Linux can end it"),
        ),
    ],
    ids=["workers", "reader", "stuck reader"],
)
def test_children_end_with_a_killed_parent(tmp_path, start, children, work):
    os.mkfifo(pipe := tmp_path / "pipe")
    (script := tmp_path / "child.py").write_text(_CHILD.format(pipe=str(pipe), work=work))
    reading = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    writing = os.open(pipe, os.O_WRONLY)
    parent = subprocess.Popen([sys.executable, "-c", start, script], stderr=subprocess.DEVNULL)
    started = []
    try:
        while len(started) < children:
            assert select.select([reading], [], [], 90)[0], "the children did not start"
            started += os.read(reading, 100).split()
        time.sleep(0.2)
    finally:
        os.close(writing)
        parent.kill()
        parent.wait()
    all_ended = bool(select.select([reading], [], [], 10)[0]) and not os.read(reading, 100)
    os.close(reading)
    if not all_ended:
        for child in started:
            os.kill(int(child), signal.SIGKILL)
    assert all_ended
