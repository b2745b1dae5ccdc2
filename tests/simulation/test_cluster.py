import os
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

from tbrlib import TrialError
from tbrlib._support import parallel
from tbrlib.simulation import design, run_study

LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(tmp_path):
    designs, saved = [design("paper"), design("paper", "binary")], tmp_path / "replicates.jsonl"

    def finished():
        return saved.read_text().count("\n") - 1 if saved.exists() else 0

    with LocalCluster(n_workers=2, **LOCAL) as cluster, ThreadPoolExecutor() as pool:
        with Client(cluster) as client:
            before = set(client.scheduler_info()["workers"])
        study = pool.submit(run_study, designs, 150, scheduler=cluster.scheduler_address, out=tmp_path, progress=False)
        while finished() < 20 and not study.done():
            time.sleep(0.01)
        psutil.Process(next(iter(cluster.workers.values())).pid).kill()
        assert finished() < 300
        found = study.result(timeout=240)
        assert len(before & set(cluster.scheduler.workers)) == 1
    assert_frame_equal(found.replicates, run_study(designs, 150, progress=False).replicates, check_exact=True)


def test_a_single_worker_does_the_work_and_its_loss_is_reported(monkeypatch):
    monkeypatch.setattr(parallel, "_WORKER_SECONDS", 2)
    with LocalCluster(n_workers=1, **LOCAL) as cluster:
        options = {"scheduler": cluster.scheduler_address, "label": "", "chunk": 1, "progress": False}
        found = dict(parallel.in_parallel(lambda _: os.getpid(), range(20), **options))
        assert found == dict.fromkeys(range(20), cluster.workers[0].pid)

        run = parallel.in_parallel(abs, range(100), **options)
        next(run)
        cluster.scale(0)
        with pytest.raises(TrialError, match="no workers"):
            list(run)


def test_a_cluster_without_workers_is_reported(monkeypatch):
    monkeypatch.setattr(parallel, "_WORKER_SECONDS", 0.1)
    with LocalCluster(n_workers=0, **LOCAL) as cluster, pytest.raises(TrialError, match="no workers.*dask worker"):
        run_study(design("paper"), 2, scheduler=cluster.scheduler_address, progress=False)
