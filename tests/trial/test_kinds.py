"""Ordered outcomes, and times to an event against statsmodels' Kaplan-Meier."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.duration.survfunc import SurvfuncRight

import tbrlib
from tbrlib import TrialError, TrialWarning
from tbrlib._trial.trial import data_of

GRADES = ["worse", "same", "better", "cured"]
TIMED = {"outcome": "days", "better": "higher", "event": "died", "horizon": 12}


@pytest.fixture
def graded(table):
    return table.assign(pain=np.array(GRADES)[np.digitize(-table.pain, [-38, -33, -28])])


@pytest.fixture
def timed(table):
    """Whole days, so that events and censorings tie, and fall on the horizon."""
    rng = np.random.default_rng(2)
    event, end = np.ceil(rng.exponential(15, 240)), rng.integers(1, np.resize([25, 60], 240))
    return table.assign(days=np.minimum(event, end), died=(event <= end).astype(int))


def test_grades_count_steps_from_the_worst(make, graded):
    steps = graded.pain.map(GRADES.index)
    declared = graded.assign(pain=pd.Categorical(graded.pain, GRADES, ordered=True))
    for trial in (
        make(graded, order=GRADES, better="higher"),
        make(graded, order=GRADES[::-1]),
        make(declared, better="cured"),
    ):
        assert trial.kind == "ordinal"
        assert_array_equal(data_of(trial).sample.y, steps)
        assert data_of(trial).outcome.levels == tuple(GRADES)


def test_a_grade_that_nobody_has_is_still_a_step(make, graded):
    trial = make(graded, order=["worse", "a little worse", *GRADES[1:]], better="higher")
    assert set(data_of(trial).sample.y) == {0, 2, 3, 4}


def test_numbers_in_an_ordered_categorical(make, graded):
    score = graded.pain.map(GRADES.index) + 1
    plain = make(graded.assign(pain=score))
    counted = make(graded.assign(pain=pd.Categorical(score, ordered=True)))
    assert counted.kind == "ordinal"
    assert data_of(counted).means() == pytest.approx(data_of(plain).means())
    assert tbrlib.fit(counted, "independent").loglik == pytest.approx(tbrlib.fit(plain, "independent").loglik)
    backwards = make(graded.assign(pain=pd.Categorical(score, [4, 3, 2, 1], ordered=True)))
    assert_array_equal(data_of(backwards).sample.y, score - 1)
    with pytest.warns(TrialWarning, match="used as scores"):
        assert make(graded.assign(pain=pd.Categorical(score * 5, ordered=True))).kind == "continuous"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "lowest to highest in `order`"),
        ({"order": GRADES[:3]}, "'cured', which `order` lacks"),
        ({"order": [*GRADES, "Same"]}, "one value twice"),
        ({"order": ", ".join(GRADES)}, "one by one"),
        ({"order": GRADES, "better": "same"}, "towards 'cured'"),
    ],
)
def test_a_bad_order_is_refused(make, graded, changes, message):
    with pytest.raises(TrialError, match=message):
        make(graded, **changes)


def kaplan_meier(rows, horizon, weights=None):
    curve = SurvfuncRight(rows.days, rows.died, freq_weights=weights)
    last = np.searchsorted(curve.surv_times, horizon, "right") - 1
    return curve.surv_prob[last], None if weights is not None else curve.surv_prob_se[last]


@pytest.mark.parametrize("horizon", [3, 12, 17.5])
@pytest.mark.parametrize("better", ["higher", "lower"])
def test_weights_and_pseudo_values_give_kaplan_meier_and_greenwood(make, timed, horizon, better):
    sample = data_of(make(timed, **TIMED | {"better": better})).at_horizon(horizon)
    for arm in sample.arms:
        share, error = kaplan_meier(timed[arm], horizon)
        weights, pseudo = (values[arm] for values in sample.censoring)
        assert_allclose([weights @ sample.y[arm] / 120, pseudo.mean()], share if better == "higher" else 1 - share)
        assert weights.mean() == pytest.approx(1)
        assert pseudo.std() / np.sqrt(120) == pytest.approx(error)


def test_kaplan_meier_takes_the_designs_weights(make, timed):
    held = data_of(make(timed.assign(p=np.where(timed.age > 50, 0.6, 0.4)), chance="p", **TIMED))
    control, treated = (kaplan_meier(timed[arm], 12, held.sample.weights[arm])[0] for arm in held.sample.arms)
    assert held.means() == pytest.approx({"treated": treated, "control": control})


def test_censored_outcomes_are_unknown_for_everyone_randomized(make, timed):
    held = data_of(make(timed, **TIMED))
    assert_array_equal(np.isnan(held.everyone.y), (timed.days < 12) & (timed.died == 0))
    assert 12 in held.horizons()
    shares = [held.at_horizon(horizon).censoring.pseudo.mean() for horizon in held.horizons()]
    assert (np.diff(shares) <= 0).all()


def test_an_event_in_any_spelling(make, timed):
    expected = data_of(make(timed, **TIMED)).means()
    for labels, event in [
        (["no", "Yes"], "died"),
        ([False, True], "died"),
        ([1, 2], "died=2"),
        (["A", "D"], "died!=A"),
    ]:
        trial = make(timed.assign(died=np.array(labels)[timed.died]), **TIMED | {"event": event})
        assert data_of(trial).means() == expected


@pytest.mark.parametrize(
    ("columns", "changes", "message"),
    [
        ({}, {"horizon": 40}, "beyond follow-up.*at most 2"),
        ({}, {"horizon": 0}, "positive number"),
        ({}, {"horizon": None}, "`event` needs `horizon`"),
        ({}, {"event": None}, "`horizon` needs `event`"),
        ({}, {"event": "died=7"}, "no such value"),
        ({}, {"better": "yes"}, "is a time, so `better`"),
        ({}, {"covariates": ["died"]}, "is the outcome's event"),
        ({"died": lambda t: t.died + 1}, {}, "'died=VALUE'"),
        ({"days": lambda t: t.days.mask(t.index == 4, -2)}, {}, "negative in 1 rows"),
    ],
)
def test_a_bad_time_is_refused(make, timed, columns, changes, message):
    with pytest.raises(TrialError, match=message):
        make(timed.assign(**columns), **TIMED | changes)


def test_a_threshold_beyond_the_range_names_percent_cells(make, table):
    with pytest.warns(TrialWarning, match="whole range of 'pain'.*percent cells"):
        tbrlib.bounds(make(table.assign(pain=table.pain / 100)), c=5)
