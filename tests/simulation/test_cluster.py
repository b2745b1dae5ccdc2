import time
from concurrent.futures import ThreadPoolExecutor

import psutil
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

from tbrlib.simulation import design, run_study


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(tmp_path):
    designs, saved = [design("paper"), design("paper", "binary")], tmp_path / "replicates.jsonl"

    def finished():
        return saved.read_text().count("\n") - 1 if saved.exists() else 0

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, ThreadPoolExecutor() as pool:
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
