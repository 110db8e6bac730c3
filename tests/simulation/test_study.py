from threading import Event

import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import rwl_core as rwl
from rwl_core.monitor import Monitor
from rwl_core.simulation import study
from rwl_core.simulation.study import Run, plan, run_study, summarise

RUNS = [Run("0", 5, 100, "auto", k) for k in range(2)] + [Run("1", 5, 100, "rwl-linear", 0)]


def results(journal=None, **options):
    return run_study(RUNS, journal, workers=1, **options).drop(columns="seconds")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    journal = tmp_path_factory.mktemp("study") / "journal.csv"
    return results(journal), journal.read_bytes()


def test_methods_share_a_replications_trial_and_replications_differ():
    first, second, third, _ = (
        run.trial().response.y for run in plan(["1"], [40], 5, ["auto", "l1-pls"], 2)
    )
    assert_array_equal(first, second)
    assert (first != third).all()
    assert (first != Run("1", 5, 40, "auto", 0, seed=1).trial().response.y).all()


@pytest.mark.parametrize(
    ("kept", "left"),
    [(lambda data: data, 0), (lambda data: data[:-9], 1), (lambda data: data[:7], 3)],
    ids=["whole", "a cut row", "a cut header"],
)
def test_a_resumed_study_runs_what_is_left_and_ends_the_same(
    finished, kept, left, tmp_path, monkeypatch
):
    expected, data = finished
    journal, measured, measure = tmp_path / "journal.csv", [], study.measure
    journal.write_bytes(kept(data))
    monkeypatch.setattr(study, "measure", lambda run: measured.append(run) or measure(run))
    assert "" in set(expected["selected"])  # an empty cell must come back as it went in
    assert_frame_equal(results(journal), expected, check_exact=True)
    assert_frame_equal(results(journal), expected, check_exact=True)
    assert measured == RUNS[3 - left :]


def test_a_cancelled_study_keeps_its_finished_rows(tmp_path):
    cancel, journal = Event(), tmp_path / "journal.csv"
    with pytest.raises(rwl.Cancelled):
        results(journal, monitor=Monitor(lambda _: cancel.set(), cancel))
    assert len(journal.read_text().splitlines()) == 2


@pytest.mark.parametrize("text", ["id,arm\n1,new", "notes"])
def test_another_file_is_never_overwritten(tmp_path, text):
    other = tmp_path / "other.csv"
    other.write_text(text)
    with pytest.raises(rwl.InputError, match="not a study's results"):
        results(other)
    assert other.read_text() == text


def test_the_summary_sets_means_beside_the_papers_figures(finished):
    table = finished[0]
    summary = summarise(table)
    assert list(summary["replications"]) == [2, 1]
    assert summary["value"][0] == pytest.approx(table["value"][:2].mean())
    assert summary["value_se"][0] == pytest.approx(abs(table["value"][0] - table["value"][1]) / 2)
    assert list(summary["paper_regret"].notna()) == [False, True]
    assert list(summary["value"] + summary["regret"]) == pytest.approx([1.432, 2.276], abs=0.003)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scenarios": ["9"]}, "no scenario '9'"),
        ({"sizes": [10]}, "number of patients"),
        ({"p": 2}, "number of covariates"),
        ({"methods": ["poisson"]}, "needs a count outcome"),
        ({"methods": []}, "at least one"),
        ({"replications": 0}, "replications"),
    ],
)
def test_a_bad_plan_is_refused(change, words):
    usual = {"scenarios": ["1"], "sizes": [40], "p": 5, "methods": ["auto"], "replications": 1}
    with pytest.raises(rwl.InputError, match=words):
        plan(**usual | change)
