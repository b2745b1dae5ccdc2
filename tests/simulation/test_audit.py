"""A seeded slice of the random audit."""

import audit
import numpy as np
import pandas as pd
from distributed import LocalCluster
from pandas.testing import assert_frame_equal
from random_designs import AXES, random_design


def test_a_slice_of_the_audit_holds_and_a_cluster_gives_the_same(tmp_path):
    trials = audit.run(50, out=tmp_path, progress=False)
    assert trials.refusal.count() <= 3
    coverage = trials[list(audit.CHECKS)].mean()
    assert coverage[["benefit", "harm"]].min() >= 0.94
    assert coverage.min() >= 0.85  # three Monte Carlo errors below 0.95
    audit.carry_to_workers()
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        remote = audit.run(2, scheduler=cluster.scheduler_address, progress=False)
    assert_frame_equal(remote[list(audit.CHECKS)], trials[list(audit.CHECKS)][:2], check_exact=True)


def test_every_level_is_drawn_and_the_search_finds_a_planted_corner():
    rng = np.random.default_rng(0)
    trials = pd.DataFrame([random_design(rng) for _ in range(1500)])
    assert {axis: set(trials[axis].dropna()) for axis in AXES} == {axis: set(levels) for axis, levels in AXES.items()}
    planted = (trials["size"] == 100) & (trials.outcome == "skewed")
    trials["harm"] = 1.0 * (rng.random(1500) < np.where(planted, 0.4, 0.97))
    corner, coverage = audit.worst_corner(trials, "harm")
    assert {("size", 100), ("outcome", "skewed")} <= set(corner)
    assert coverage < 0.6
    assert dict(corner).items() <= random_design(rng, corner).items()
