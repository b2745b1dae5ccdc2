"""Strata, known chances and clusters become weights and codes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tbrlib import TrialError, TrialWarning
from tbrlib._trial.trial import data_of

ROW = np.arange(240)
PAIRED = ROW // 20 * 2 + ROW % 2  # 24 clusters, each in one arm


def test_strata_give_the_post_stratified_means(make, table):
    table["site"] = np.where((ROW % 2 == 0) & (ROW < 160) | (ROW < 60), "north", "south")
    held = data_of(make(strata="site"))
    expected = table.pivot_table("pain", "arm", "site") @ table.site.value_counts(normalize=True)
    assert held.means() == pytest.approx({"treated": expected["Active"], "control": expected["Placebo"]})
    assert_allclose([held.sample.weights[arm].sum() for arm in held.sample.arms], 240)


def test_several_strata_columns_are_crossed(make, table):
    assert data_of(make(table.assign(site=ROW // 80), strata=["site", "sex"])).sample.strata.max() == 5


@pytest.mark.parametrize(("rows", "pooled"), [([0, 2, 4], True), ([0, 1, 2], False)])
def test_a_small_stratum_is_kept(make, table, rows, pooled, recwarn):
    site = np.where(np.isin(ROW, rows), "small", np.where(ROW < 150, "big", "other"))
    trial = make(table.assign(site=site)[ROW != 151], strata=["site"])
    sample = data_of(trial).sample
    assert trial.n_treated + trial.n_control == 239
    assert all(0 < sample.treated[sample.strata == k].mean() < 1 for k in set(sample.strata))
    assert ["only one arm has 'small'" in str(item.message) for item in recwarn] == [True] * pooled


def test_known_chances_are_inverted(make, table):
    chance = np.resize([0.4, 0.4, 0.6, 0.6], 240)
    sample = data_of(make(table.assign(p=chance), chance="p")).sample
    assert_allclose(sample.weights, np.resize([1 / 0.4, 1 / 0.6, 1 / 0.6, 1 / 0.4], 240))
    with pytest.warns(TrialWarning, match="does not fit the chances in 'p'"):
        make(table.assign(p=np.resize([0.2, 0.8], 240)), chance="p")


def test_everyone_keeps_the_design_of_those_without_an_outcome(make, table):
    table = table.assign(ward=PAIRED.astype(float), site=ROW // 120)
    table.loc[[0, 1, 2], "pain"], table.loc[[1, 2], "ward"], table.loc[5, "age"] = np.nan, np.nan, np.nan
    with pytest.warns(TrialWarning, match="Left out 4 rows"):
        held = data_of(make(table, cluster="ward", strata="site"))
    assert_allclose(held.everyone.y, -table.pain)
    assert_allclose(held.everyone.weights, 2)
    assert (len(set(held.sample.clusters)), len(set(held.everyone.clusters))) == (24, 26)


@pytest.mark.parametrize(
    ("column", "setting", "message"),
    [
        (ROW // 20, "cluster", "both arms have '0'.*`strata`"),
        (np.where(ROW % 2, PAIRED, -1), "cluster", "treated arm has one cluster"),
        (np.where(ROW == 7, np.nan, PAIRED), "cluster", "blank in 1 rows.*'k!='"),
        (np.where(ROW == 7, 0, 0.5), "chance", "holds '0' in 1 rows.*strictly between"),
        (np.where(ROW == 8, 1, 0.5), "chance", "holds '1' in 1 rows"),
        (np.resize(["half", "third"], 240), "chance", "must be numbers"),
        (np.where((ROW < 80) & (ROW % 2 == 0), "a", "b"), "strata", "only one arm has 'a' .40 people"),
        (ROW, "strata", "not an identifier"),
    ],
)
def test_a_design_that_cannot_be_compared_is_refused(make, table, column, setting, message):
    with pytest.raises(TrialError, match=message):
        make(table.assign(k=column), **{setting: "k"})


def test_a_cluster_lies_in_one_stratum(make, table):
    with pytest.raises(TrialError, match="'sex' varies within"):
        make(table.assign(ward=PAIRED), cluster="ward", strata="sex")
