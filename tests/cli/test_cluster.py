import pandas as pd
import pytest

from rwl_core.cli import main
from tests import trials

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")


def test_a_real_scheduler_with_two_workers_gives_the_local_figures(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    trials.table().to_csv("trial.csv", index=False)
    study = "simulate --scenarios 1,2 --n 100 --methods rwl-linear --replications 4 --out"
    evaluation = (
        "fit trial.csv --treatment arm --outcome y --better higher --covariates age,marker "
        "--method rwl-linear --evaluate --json"
    )

    def results(name, *flags):
        assert main([*study.split(), name, *flags]) == 0
        capsys.readouterr()
        assert main([*evaluation.split(), *flags]) == 0
        return pd.read_csv(name).drop(columns="seconds"), capsys.readouterr().out

    local = results("local.csv", "--workers", "1")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as watcher,
    ):
        remote = results("remote.csv", "--scheduler", cluster.scheduler_address)
        done = watcher.run(lambda dask_worker: dask_worker.state.executed_count)
    pd.testing.assert_frame_equal(remote[0], local[0], check_exact=True)
    assert remote[1] == local[1]
    assert len(done) == 2 and min(done.values()) > 0 and sum(done.values()) >= 8 + 15
