"""The groups of `by`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tbrlib
from tbrlib._trial.trial import data_of


def test_lower_limits_allow_for_the_number_of_groups(make, table):
    table["pain"] -= 8 * (table.arm == "Active")
    table["site"] = np.arange(240) // 60
    found = tbrlib.bounds(make(table), adjust=False, by="site").query("group == 0")
    alone = make(table[:60])
    assert 0 < found.lower[0] == pytest.approx(tbrlib.bounds(alone, adjust=False, level=1 - 0.05 / 4).lower[0])
    assert_allclose(found.upper, tbrlib.bounds(alone, adjust=False).upper)


def test_a_column_that_treatment_moved_gets_an_alarm(make, table):
    table["eased"] = table.pain + 4 * (table.arm != "Active") < 35
    with pytest.warns(tbrlib.TrialWarning, match="treatment may have moved it"):
        assert "'eased'" in tbrlib.analyse(make(table), by="eased").alarms[0]
    assert tbrlib.analyse(make(table, checked="eased"), by="eased").alarms == []
    assert tbrlib.analyse(make(table), by="sex").alarms == []


def test_a_measurement_is_cut_in_quarters(make, table):
    groups = data_of(make()).groups("age")
    assert [rows.size for rows in groups.values()] == pytest.approx([60] * 4, abs=2)
    assert list(groups) == [f"{table.age[rows].min():g} to {table.age[rows].max():g}" for rows in groups.values()]


def test_numbered_sites_stay_groups(make, table):
    assert list(data_of(make(table.assign(site=np.arange(240) // 12))).groups("site")) == list(range(20))


def test_a_heap_at_the_top_leaves_no_empty_quarter(make, table):
    groups = data_of(make(table.assign(dose=table.age.clip(upper=42).mask(table.index == 0)))).groups("dose")
    assert list(groups)[1:] == ["42", "(missing)"]


def test_a_claim_that_needs_the_covariates_is_marked(make, table):
    table["pain"] = 2 * table.age + np.random.default_rng(0).normal(size=240) - 2 * (table.arm == "Active")
    assert tbrlib.analyse(make(table)).grounds.covariates_alone == ("benefit",)
