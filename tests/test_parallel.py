import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

from rwl_core.parallel import one_thread, run_tasks
from tests import trials


@pytest.mark.parametrize("workers", [1, None])
def test_results_come_in_order(workers):
    assert list(run_tasks([partial(pow, 2, k) for k in range(4)], workers)) == [1, 2, 4, 8]
    assert list(run_tasks([], workers)) == []


def test_closing_the_results_stops_the_remaining_tasks():
    done = []
    results = run_tasks([partial(done.append, k) for k in range(5)], 1)
    next(results)
    results.close()
    assert done == [0]


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture
def two_blas_threads():
    """The environment may already allow only one, which would pass any test of the limit."""

    def allow(limits):
        # threadpoolctl obeys only the thread that set the limit, for as long as that one lives.
        with ThreadPoolExecutor(1) as passing:
            passing.submit(threadpool_limits, limits).result()

    before = threadpool_info()
    allow({"blas": 2})
    if blas_threads() != {2}:
        pytest.skip("this BLAS cannot run two threads")
    yield
    allow(before)


def test_a_task_has_one_blas_thread(two_blas_threads):
    assert list(run_tasks([blas_threads], 1)) == [{1}]
    assert blas_threads() == {2}


def test_the_limit_holds_until_the_last_thread_leaves(two_blas_threads):
    first, second = one_thread(), one_thread()
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        meanwhile = other.submit(blas_threads).result()
        other.submit(second.__exit__, None, None, None).result()
    assert (meanwhile, blas_threads()) == ({1}, {2})


def test_two_workers_give_the_same_rule_and_evidence_as_one():
    assert os.getpid() not in list(run_tasks([os.getpid] * 2, 2))
    trial, new = trials.trial(n=60), trials.patients(50)
    one, two = (trials.tune(trial, "rwl-gaussian", workers=workers) for workers in (1, 2))
    assert_array_equal(one.decision_function(new), two.decision_function(new))
    one, two = (trials.evaluate(trial, "auto", workers=workers) for workers in (1, 2))
    assert_array_equal(one.held_out.decisions, two.held_out.decisions)
    assert one == two


def test_work_moves_to_other_processes_once_the_first_task_shows_that_it_is_long(monkeypatch):
    monkeypatch.setattr("rwl_core.parallel.cpu_count", lambda: 2)
    for limit in ("_WORTH_WORKERS_SECONDS", "_WORTH_STARTING_SECONDS"):
        monkeypatch.setattr(f"rwl_core.parallel.{limit}", 0.0)
    first, *rest = run_tasks([os.getpid] * 3, None)
    assert first == os.getpid() not in rest
