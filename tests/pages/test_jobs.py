import threading
from threading import Event

import pytest

from pages.components.shared.jobs import Job
from rwl_core.errors import InputError
from rwl_core.lazy import cached_property


def endless(started):
    def work(monitor):
        while True:
            monitor.report("Working", 0.5)
            started.set()
            Event().wait(0.005)

    return work


def test_a_job_waits_only_for_the_one_that_it_follows():
    started = Event()
    first = Job("First", endless(started))
    second, other = Job("Second", lambda monitor: 42, first), Job("Other", lambda monitor: 7)
    started.wait()
    other.wait()
    assert other.result == 7
    assert (first.status, second.status) == ("running", "waiting")
    first.cancel()
    second.wait()
    assert (first.status, second.status, second.result) == ("cancelled", "done", 42)


@pytest.mark.parametrize(
    ("error", "shown"), [(InputError("Column 'age'"), True), (KeyError("Column 'age'"), False)]
)
def test_only_an_input_errors_own_words_reach_the_page(error, shown):
    def work(monitor):
        raise error

    job = Job("Fit", work)
    job.wait()
    assert job.status == "failed" and job.error and ("Column 'age'" in job.error) == shown


def test_one_visitors_calculation_does_not_wait_for_the_same_one_of_anothers():
    both = threading.Barrier(2, timeout=20)

    class Model:
        @cached_property
        def fitted(self):
            return both.wait()

    jobs = [Job("Fitting", lambda _: Model().fitted) for _ in range(2)]
    for job in jobs:
        job.wait()
    assert {job.result for job in jobs} == {0, 1}
