import os
from functools import partial

import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info

from rwl_core.parallel import run_tasks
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


def test_a_task_has_one_blas_thread():
    (pools,) = run_tasks([threadpool_info], 1)
    assert {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"} == {1}


def test_two_workers_give_the_same_rule_and_evidence_as_one():
    assert os.getpid() not in list(run_tasks([os.getpid] * 2, 2))
    trial, new = trials.trial(n=60), trials.patients(50)
    one, two = (trials.tune(trial, "rwl-gaussian", workers=workers) for workers in (1, 2))
    assert_array_equal(one.decision_function(new), two.decision_function(new))
    one, two = (trials.evaluate(trial, "auto", workers=workers) for workers in (1, 2))
    assert_array_equal(one.held_out.decisions, two.held_out.decisions)
    assert one == two
