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
