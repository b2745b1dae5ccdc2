"""Ordinary tables give their clean twin's result, and mistakes are named."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import tbrlib
from tbrlib import TrialError, TrialWarning
from tbrlib.simulation import design


def estimates(trial):
    return tbrlib.fit(trial, "independent").rates(interval="wald").estimate


@pytest.mark.parametrize(
    ("columns", "changes", "message"),
    [
        ({}, {"outcome": "pian"}, "no column 'pian'.*Did you mean 'pain'"),
        ({}, {"treated": "Drug"}, "'Drug'.*'Active', 'Placebo'"),
        ({}, {"better": "best"}, "'higher' or 'lower'"),
        ({}, {"outcome": "cured", "better": "maybe"}, "'no', 'yes'"),
        ({}, {"covariates": ["pain"]}, "'pain' is the outcome"),
        ({}, {"covariates": ["arm"]}, "'arm' is the arm"),
        ({"arm": np.resize(["Active", "Placebo", "Low"], 240)}, {}, "3 arms: 'Active', 'Low', 'Placebo'.*`control`"),
        ({"age": ["<0.5", *map(str, np.linspace(1, 9, 239))]}, {}, "'age' holds numbers, but also the text '<0.5'"),
        ({"pain": ["<0.5", *map(str, np.linspace(1, 9, 239))]}, {}, "'pain'.*'<0.5'"),
        ({"age": [f"${k}.50" for k in range(240)]}, {}, "numbers with a unit"),
        ({"age": [f"{k} kg" for k in range(240)]}, {}, "numbers with a unit"),
        ({"age": range(1001, 1241)}, {}, "identifier"),
        ({"age": [f"P{k}" for k in range(240)]}, {}, "identifier"),
        ({"age": pd.date_range("2020-01-01", periods=240)}, {}, "dates"),
        ({"age": np.resize(["2020-01-01", "2020-03-04", "2021-05-06"], 240)}, {}, "dates"),
        ({"age": lambda t: 2 * t.pain}, {}, "outcome under another name"),
        ({"sex": lambda t: t.arm.str[0]}, {}, "arm under another name"),
        ({"pain": 3.0}, {}, "'pain' is constant"),
        ({"pain": lambda t: t.pain.mask(t.index == 3, np.inf)}, {}, "'pain' is infinite"),
        ({"age": lambda t: t.age.mask(t.index == 3, -np.inf)}, {}, "'age' is infinite"),
        ({"sex": [f"site {k // 4}" for k in range(240)]}, {}, "60 categories, and the limit is 50"),
    ],
)
def test_mistakes_are_refused_by_name(make, table, columns, changes, message):
    with pytest.raises(TrialError, match=message):
        make(table.assign(**columns), **changes)


@pytest.mark.parametrize("extra", [7.0, lambda t: t.age, lambda t: 3 * t.age - (t.sex == "F")])
def test_a_redundant_covariate_is_dropped_by_name(make, table, extra):
    with pytest.warns(TrialWarning, match="Dropped 'extra'"):
        trial = make(table.assign(extra=extra), covariates=["age", "sex", "extra"])
    assert_allclose(estimates(trial), estimates(make()))


def test_a_category_in_one_arm_is_kept(make, table):
    with pytest.warns(TrialWarning, match="only one arm has 'X'.*average of the other categories"):
        trial = make(table.assign(sex=table.sex.mask(table.index == 0, "X")))
    assert trial.n_treated == 120
    assert np.isfinite(tbrlib.fit(trial).rates().estimate).all()


def test_rows_left_out_are_counted_and_the_table_is_untouched(make, table):
    table.loc[[0, 2, 1], "pain"], table.loc[3, "age"], table.loc[4, "arm"], table.loc[6, "arm"] = (
        None,
        None,
        None,
        "Low",
    )
    before = table.copy()
    with pytest.warns(TrialWarning, match="Left out 6 rows"):
        trial = make(control="Placebo")
    assert trial.excluded.to_numpy().tolist() == [[0, 0, 1], [0, 0, 1], [2, 1, 0], [0, 1, 0]]
    assert (trial.n_treated, trial.n_control) == (116, 118)
    assert_frame_equal(table, before)
    with pytest.raises(AttributeError):
        trial.kind = "binary"


@pytest.mark.parametrize(
    ("labels", "treated"),
    [((1, 0), "1"), ((1.0, 2.0), 1), (("1", "0"), 1.0), ((" ACTIVE ", "None"), "active"), ((True, False), "true")],
)
def test_arms_are_matched_by_value(make, table, labels, treated):
    assert_allclose(estimates(make(table.assign(arm=np.resize(labels, 240)), treated=treated)), estimates(make()))


@pytest.mark.parametrize(
    ("good", "bad", "better"), [("Yes", "No", "higher"), ("FALSE", "TRUE", "lower"), (1, 2, "lower"), (0, 1, "0")]
)
def test_binary_outcomes_in_any_spelling(make, table, good, bad, better):
    other = make(table.assign(cured=np.where(table.cured == "yes", good, bad)), outcome="cured", better=better)
    assert_allclose(estimates(other), estimates(make(outcome="cured", better="yes")))


def test_odd_column_names(make, table):
    odd = table.rename(columns={"age": 2020, "sex": "sex (F/M) + `x`", "pain": " Pain  Score "})
    assert_allclose(
        estimates(make(odd, outcome="pain score", covariates=["2020", "sex (F/M) + `x`"])), estimates(make())
    )


def test_a_duplicated_header_names_the_override(make, table):
    twice = pd.concat([table, table[["age"]].rename(columns={"age": "pain"})], axis=1)
    with pytest.raises(TrialError, match="pain#1"):
        make(twice)
    assert_allclose(estimates(make(twice, outcome="pain#1")), estimates(make()))


def test_trials_too_thin_for_a_model_still_have_bounds(make, table):
    no_events = make(table.assign(cured=table.cured.mask(table.arm == "Active", "yes")), outcome="cured", better="yes")
    for trial, message in ((no_events, "no events"), (make(table[:10]), "only 5 rows for 7 parameters")):
        with pytest.raises(TrialError, match=message):
            tbrlib.fit(trial)
        assert tbrlib.bounds(trial).notna().all(axis=None)
    assert tbrlib.bounds(no_events).upper_bound[1] == 0


def test_predict_averages_to_the_rates_and_refuses_unseen_categories(make, table):
    fit = tbrlib.fit(make(), mean="bs(age, df=4) + sex")
    assert_allclose(fit.predict(c=2).mean(), fit.rates(2).estimate)
    assert_frame_equal(fit.predict(table[5:9], 2), fit.predict(c=2)[5:9])
    with pytest.warns(TrialWarning, match="1 rows lack"):
        assert fit.predict(pd.DataFrame({"age": [None, 40], "sex": "F"})).harm.isna().tolist() == [True, False]
    with pytest.raises(TrialError, match="'X', which the trial did not see"):
        fit.predict(table.assign(sex="X"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"c": np.nan}, "finite"),
        ({"c": range(201)}, "limit is 200"),
        ({"level": 95}, "between 0 and 1"),
        ({"rho": 2}, "correlation"),
        ({"interval": "profile"}, "'robust'"),
        ({"by": "arm"}, "before randomization"),
        ({"by": "name"}, "limit is 50"),
    ],
)
def test_bad_arguments(make, table, arguments, message):
    with pytest.raises(TrialError, match=message):
        tbrlib.fit(make(table.assign(name=[f"p{row}" for row in range(240)]))).rates(**arguments)


@pytest.mark.parametrize(("covariates", "mean"), [(["x1"], None), (["x1", "site"], "x1")])
def test_a_group_that_the_model_lacks_gets_its_bounds(as_trial, covariates, mean):
    drawn = design("moderate").draw(3000).assign(site=np.arange(3000) % 20 == 0, old=lambda t: t.x1 > 0)
    drawn["y1"] -= 1.5 * drawn.site
    drawn["y"] = drawn.y1.where(drawn.treated == 1, drawn.y0)
    fit = tbrlib.fit(as_trial(drawn, covariates=covariates), mean=mean, loading=mean)
    with pytest.warns(TrialWarning, match="No covariate of the model defines"):
        harm = fit.rates(by="site").iloc[-1]
    assert harm.estimate + 0.3 < (drawn.y1 < drawn.y0)[drawn.site].mean() < harm.upper
    with warnings.catch_warnings(action="error"):
        assert (fit.rates(by="old").eval("upper - lower") < 0.6).all()


def test_likely_slips_are_warned_of(make, table):
    with pytest.warns(TrialWarning, match="'died' is 9 in 80 rows"):
        make(table.assign(died=np.resize([0, 1, 9], 240)), outcome="died")
    with pytest.warns(TrialWarning, match="negative `c`"):
        tbrlib.bounds(make(), -5)
    with pytest.raises(TrialError, match="Expected a Fit"):
        tbrlib.plots.residuals(make())


def test_a_formula_equals_columns_made_by_hand(make, table):
    made = table.assign(a=np.log(table.age), b=table.age**2, d=np.log(table.age) * (table.sex == "M"))
    expected = tbrlib.fit(make(made, covariates=["a", "b", "sex", "d"]), "independent").loglik
    assert tbrlib.fit(make(), "independent", mean="log(age) * sex + I(age**2)").loglik == pytest.approx(expected)


@pytest.mark.parametrize(
    "formula",
    ["open('made', 'w')", "age.__class__", "I([x for x in age])", "{age}", "age - 1", "age**2", "weight", "log(-age)"],
)
def test_a_formula_may_use_listed_transforms_only(make, formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(TrialError, match="formula"):
        tbrlib.fit(make(), mean=formula)
    assert not list(tmp_path.iterdir())
