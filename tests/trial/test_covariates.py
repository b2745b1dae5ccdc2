"""Covariates that are incomplete, too many, or in an unusual container."""

import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import tbrlib
from tbrlib import TrialError, TrialWarning
from tbrlib._trial.trial import data_of

ROW = np.arange(240)


def columns_of(trial):
    return data_of(trial).sample.covariates


def test_blanks_are_filled_with_the_mean_and_marked(make, table):
    gaps = table.assign(age=table.age.mask(ROW % 5 == 0), sex=table.sex.mask(ROW % 7 == 0))
    with pytest.warns(TrialWarning, match="set `incomplete` to 'keep'"):
        make(gaps)
    by_hand = np.column_stack(
        [gaps.age.fillna(gaps.age.mean()), gaps.age.isna(), gaps.sex == "F", gaps.sex == "M", gaps.sex.isna()]
    )
    trial = make(gaps, incomplete="keep")
    assert_allclose(columns_of(trial), (by_hand - by_hand.mean(axis=0)) / by_hand.std(axis=0), atol=1e-12)
    assert tbrlib.fit(trial, "independent").predict(gaps).notna().all(axis=None)


@pytest.mark.parametrize(
    ("seen", "incomplete", "reason"),
    [
        (ROW % 2 == 0, "keep", "recorded in one arm only"),
        (ROW % 2 == 0, "drop", "recorded in one arm only"),
        ((ROW % 2 == 0) | (ROW < 6), "keep", "blank for nearly everyone in one arm"),
        (ROW < 12, "keep", "blank for nearly everyone"),
        (ROW < 0, "drop", "blank for nearly everyone"),
    ],
)
def test_a_covariate_that_cannot_be_filled_is_left_out(make, table, seen, incomplete, reason):
    with pytest.warns(TrialWarning, match=f"Left 'age' out of the covariates: {reason}"):
        trial = make(table.assign(age=table.age.where(seen)), incomplete=incomplete)
    assert (trial.covariates, trial.n_treated, trial.n_control) == (("sex",), 120, 120)


@pytest.mark.parametrize("word", ["NULL", "N/A", "nan"])
def test_a_word_for_missing_is_no_category(make, table, word):
    with pytest.warns(TrialWarning, match=f"'sex' holds '{word}' in 10 rows, which is read as missing"):
        trial = make(table.assign(sex=table.sex.mask(ROW < 10, word)), incomplete="keep")
    assert data_of(trial).covariates[1].levels == ("F", "M", "(missing)")


def test_a_range_that_one_arm_lacks_joins_its_neighbour(make, table):
    band = np.where(ROW == 0, "35-39", np.where(ROW < 40, "40-44", "60-64"))
    with pytest.warns(TrialWarning, match="puts '35-39' with '40-44'"):
        held = data_of(make(table.assign(band=band), covariates=["band"]))
    assert_allclose(held.design.matrix[0], held.design.matrix[1])
    assert held.sample.covariates.shape[1] == 3


def test_declared_categories_stay_categories(make, table):
    assert columns_of(make(table.assign(site=pd.Categorical(ROW % 15 + 1)), covariates=["site"])).shape[1] == 15


def test_an_arrow_nan_is_missing(make, table):
    pain = pd.arrays.ArrowExtensionArray(pa.array(np.where(ROW == 0, np.nan, table.pain), from_pandas=False))
    with pytest.warns(TrialWarning, match="outcome missing in 'pain', 1 treated"):
        make(table.assign(pain=pain))


def test_a_polars_table(make, table):
    frame = polars.DataFrame(table.to_dict("list")).with_columns(polars.col("sex").cast(polars.Categorical))
    assert_allclose(np.abs(columns_of(make(frame))), np.abs(columns_of(make())))
    with pytest.raises(TrialError, match="collect"):
        make(frame.lazy())


def test_an_arrow_table(make, table):
    assert_allclose(columns_of(make(pa.Table.from_pandas(table))), columns_of(make()))


def test_awkward_tables_are_refused_with_the_cause(make, table):
    with pytest.raises(TrialError, match="MultiIndex"):
        make(pd.concat({"visit 1": table}, axis=1))
    with pytest.raises(TrialError, match="needs every covariate: 'age', 'sex'"):
        tbrlib.fit(make(), "independent").predict(table[["age"]])


def test_only_the_papers_model_limits_the_number_of_covariates(make, table):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(240, 300))).add_prefix("x")
    trial = make(table.join(noise), covariates=list(noise))
    assert columns_of(trial).shape == (240, 300)
    with pytest.raises(TrialError, match="limit is 100"):
        tbrlib.fit(trial)


@pytest.mark.parametrize("seed", range(30))
def test_small_wide_and_collinear_trials_give_standard_columns(as_trial, seed):
    rng = np.random.default_rng(seed)
    n, p = rng.integers(12, 45), rng.integers(1, 60)
    x = rng.normal(size=(n, max(p // 2, 1))) @ rng.normal(size=(max(p // 2, 1), p))
    x = np.where(rng.random(p) < 0.3, x.round(), x + rng.normal(size=(n, p)) * 10.0 ** rng.integers(-9, 0))
    x = np.where(rng.random((n, p)) < 0.1, np.nan, x * 10.0 ** rng.integers(-8, 8, p))
    drawn = pd.DataFrame(x).add_prefix("x").assign(y=rng.normal(size=n), treated=np.arange(n) % 2)
    held = data_of(as_trial(drawn, incomplete="keep"))
    assert_allclose(held.sample.covariates.mean(axis=0), np.zeros(held.sample.covariates.shape[1]), atol=1e-9)
    assert_allclose(held.sample.covariates.std(axis=0), 1)
    assert held.linear is None or np.isfinite(held.linear.matrix).all()


@pytest.mark.parametrize("spelling", ["north", "North.", "\uff2eorth"])
def test_a_label_typed_another_way_is_no_new_category(spelling, make, table):
    sites = pd.Series(["North", "South", "South"] * len(table))[: len(table)]
    with pytest.warns(tbrlib.TrialWarning, match="differ only in typing and are read as one"):
        typed = make(table.assign(site=sites.mask(sites.index == 0, spelling)), covariates=["site"])
    plain = make(table.assign(site=sites), covariates=["site"])
    pd.testing.assert_frame_equal(tbrlib.ate(typed, adjust=True), tbrlib.ate(plain, adjust=True))
