import os
import threading
from threading import Event

import pytest

from pages.components.shared import processes
from pages.components.shared.jobs import Job
from rwl_core.errors import Cancelled, InputError
from rwl_core.lazy import cached_property
from rwl_core.monitor import SILENT, Monitor
from tests import trials


def endless(started):
    def work(monitor):
        while True:
            monitor.report("Working", 0.5)
            started.set()
            Event().wait(0.005)

    return work


def test_a_job_runs_beside_another_until_it_is_cancelled():
    started = Event()
    first, other = Job("First", endless(started)).start(), Job("Other", lambda _: 7).start()
    started.wait()
    other.wait()
    assert (first.status, other.status, other.result) == ("running", "done", 7)
    first.cancel()
    first.wait()
    assert (first.status, first.result) == ("cancelled", None)


@pytest.mark.parametrize(
    ("error", "shown"), [(InputError("Column 'age'"), True), (KeyError("Column 'age'"), False)]
)
def test_only_an_input_errors_own_words_reach_the_page(error, shown):
    def work(monitor):
        raise error

    job = Job("Fit", work).start()
    job.wait()
    assert job.status == "failed" and job.error and ("Column 'age'" in job.error) == shown


def test_one_visitors_calculation_does_not_wait_for_the_same_one_of_anothers():
    both = threading.Barrier(2, timeout=20)

    class Model:
        @cached_property
        def fitted(self):
            return both.wait()

    jobs = [Job("Fitting", lambda _: Model().fitted).start() for _ in range(2)]
    for job in jobs:
        job.wait()
    assert {job.result for job in jobs} == {0, 1}


@pytest.fixture(scope="module")
def pool():
    (pool := processes.Pool()).start()
    yield pool
    pool._first.end()


@pytest.mark.skipif(not hasattr(os, "getsid"), reason="Windows has no sessions")
def test_a_job_gives_way_to_the_pages_and_to_other_sessions(pool):
    niceness, session = pool.do(lambda monitor: (os.nice(0), os.getsid(0)), SILENT)
    assert niceness == max(os.nice(0), 10)
    assert session != os.getsid(0)


def test_work_is_done_in_another_process_and_a_trial_comes_back_as_itself(pool):
    trial, heard = trials.trial(), []

    def work(monitor):
        print("this is no message")
        monitor.report("Half", 0.5, trial)
        return os.getpid(), trial

    process, returned = pool.do(work, Monitor(heard.append))
    assert process != os.getpid() and returned is trial and heard[-1].partial is trial


def test_a_process_stops_when_cancelled_passes_on_errors_and_is_replaced_if_killed(pool):
    def endless(monitor):
        while True:
            monitor.report("Working", 0.5)

    def refusing(monitor):
        raise InputError("Column 'age'")

    cancel = Event()
    with pytest.raises(Cancelled):
        pool.do(endless, Monitor(lambda progress: progress.fraction and cancel.set(), cancel))
    with pytest.raises(InputError, match="Column 'age'"):
        pool.do(refusing, SILENT)
    with pytest.raises(InputError, match="was killed"):
        pool.do(lambda _: os._exit(1), SILENT)
    assert pool.do(lambda _: 7, SILENT) == 7


def test_jobs_wait_in_order_see_their_place_and_pass_a_long_one(monkeypatch):
    queue, order = processes.Queue(1), []

    def waiting(name):
        def work(monitor):
            with queue.turn(monitor):
                order.append(name)

        job = Job(name, work).start()
        while "queue" not in job.progress.stage:
            job.wait(0.01)
        return job

    with queue.turn(SILENT):
        first, leaving, last = map(waiting, ["first", "leaving", "last"])
        assert last.progress.stage == "Number 3 in the queue, with 1 job running" and not order
        leaving.cancel()
        leaving.wait()
        monkeypatch.setattr(processes, "_LONG_SECONDS", 0.0)
        first.wait()
        last.wait()
        assert order == ["first", "last"]
