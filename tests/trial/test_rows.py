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
