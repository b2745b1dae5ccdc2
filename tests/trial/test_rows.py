"""Choosing rows, and tables with a row for each visit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tbrlib import TrialError, TrialWarning
from tbrlib._trial.trial import data_of

LATER = {"person": "record", "where": "visit=week 12"}


@pytest.fixture
def visits(table):
    """The arm and covariates are on each person's first row only, and the rows are in no order."""
    first = table.assign(record=range(240), visit="baseline", pain=np.random.default_rng(3).normal(40, 5, 240))
    return pd.concat([first, first[["record"]].assign(visit="week 12", pain=table.pain)]).sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("left=", 120),
        ("left!=", 120),
        ("left!=moved", 180),
        (["left=moved", "left="], 180),
        (["left!=moved", "left!=ill"], 120),
        ({"left": ["Moved", "ill"]}, 120),
        ({"left": None}, 120),
    ],
)
def test_where(make, table, where, rows):
    trial = make(table.assign(left=np.repeat([None, None, "moved", "ill"], 60)), where=where)
    assert trial.n_treated + trial.n_control == rows == 240 - trial.excluded.to_numpy().sum()


def test_a_persons_other_rows_complete_the_chosen_one(make, table, visits):
    before = visits.copy()
    trial = make(visits, **LATER, baseline="visit=baseline")
    rows = trial.table.sort_values("record").reset_index(drop=True)
    pd.testing.assert_frame_equal(rows[["arm", "pain", "age", "sex"]], table.iloc[:, :4], check_dtype=False)
    assert trial.covariates == ("age", "sex", "pain at baseline")
    assert_allclose(rows["pain at baseline"], visits.query("visit == 'baseline'").sort_values("record").pain)
    assert data_of(trial).means() == pytest.approx(data_of(make()).means())
    pd.testing.assert_frame_equal(visits, before)


def test_rows_that_disagree_fill_nothing_in(make, visits):
    extra = visits.query("record == 0 and visit == 'baseline'").assign(visit="week 4", age=99)
    with pytest.warns(TrialWarning) as caught:
        trial = make(pd.concat([visits, extra]), **LATER)
    assert "'0' has a blank 'age'" in str(caught[0].message)
    assert trial.excluded.loc["covariate missing", "treated"] == 1


def test_people_who_missed_the_visit_are_named(make, visits):
    with pytest.warns(TrialWarning, match="'7' has no row that `where` selects"):
        make(visits.query("record != 7 or visit == 'baseline'"), **LATER)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"person": "record"}, "more than one selected row.*choose one 'visit'"),
        ({"baseline": "visit=baseline"}, "`baseline` needs `person`"),
        (LATER | {"baseline": "visit=week 12"}, "same rows"),
        ({"where": "visit"}, "COLUMN=VALUE"),
        ({"where": "visit=week 13"}, "no such value"),
        ({"where": ["visit=week 12", "sex=F"]}, "No row meets"),
    ],
)
def test_bad_choices_of_rows_are_refused(make, visits, changes, message):
    with pytest.raises(TrialError, match=message):
        make(visits, **changes)


@pytest.fixture
def parameters(table):
    """Two parameters at two visits. The later visit has a second row, which is not for analysis."""
    rng = np.random.default_rng(5)
    kinds = [("baseline", "Y", None), ("week 8", None, "Y"), ("week 8", None, None)]
    return pd.concat(
        table.assign(record=range(240), test=test, visit=visit, first=first, used=used, pain=rng.normal(size=240))
        for test in ("pulse", "pressure")
        for visit, first, used in kinds
    )


@pytest.mark.parametrize("baseline", ["first=Y", "visit=baseline", ["visit=baseline", "test=pressure"]])
def test_the_baseline_is_that_of_the_chosen_parameter(make, parameters, baseline):
    trial = make(parameters, person="record", where=["used=Y", "visit=week 8", "test=pressure"], baseline=baseline)
    assert_allclose(trial.table["pain at baseline"], parameters.query("test == 'pressure' and first == 'Y'").pain)
    assert trial.baseline == (baseline if isinstance(baseline, str) else tuple(baseline))


def test_nobody_gets_another_parameters_baseline(make, parameters):
    lacking = parameters.query("not (record == 3 and test == 'pressure' and first == 'Y')")
    trial = make(lacking, person="record", where=["used=Y", "test=pressure"], baseline="first=Y")
    assert trial.excluded.loc["covariate missing"].sum() == 1


def test_arms_are_pooled(make, table):
    doses = table.assign(arm=np.resize(["low", "Placebo", "high", "none"], 240))
    trial = make(doses, treated=["low", "HIGH"], control=("Placebo", "none"))
    assert (trial.treated, trial.control_labels) == ("low + high", ("Placebo", "none"))
    assert data_of(trial).means() == data_of(make()).means()
    assert make(doses, treated=["low", "high", "none"]).control == "Placebo"


@pytest.mark.parametrize(
    ("arms", "message"),
    [
        ({"treated": ["low", "high"], "control": ["none", "Low"]}, "are both 'low'"),
        ({"treated": ["low", "high"]}, "has 4 arms.*`control`"),
        ({"treated": ["low", "high", "none", "Placebo"]}, "none is left"),
        ({"treated": []}, "must name an arm"),
    ],
)
def test_bad_pools_are_refused(make, table, arms, message):
    with pytest.raises(TrialError, match=message):
        make(table.assign(arm=np.resize(["low", "Placebo", "high", "none"], 240)), **arms)
