"""The short cuts of a large trial give what the long way gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tbrlib
from tbrlib._analysis.fit import model_of
from tbrlib._latent.robust import profile_interval
from tbrlib._support.arrays import Targets
from tbrlib.simulation import design

COLUMNS = ["estimate", "std_error", "lower", "upper"]


def test_a_search_on_a_subsample_ends_at_the_same_peak(kind, monkeypatch):
    trial = design("paper", kind).trial(56_000)
    short = tbrlib.fit(trial)
    found = short.rates(interval="wald")
    for module in ("arm", "pair"):
        monkeypatch.setattr(f"tbrlib._latent.{module}.LARGE", 10**9)
    long = tbrlib.fit(trial)
    assert_allclose(short.loglik, long.loglik, atol=1e-4, rtol=0)
    assert_allclose(found[COLUMNS], long.rates(interval="wald")[COLUMNS], atol=1e-4)


@pytest.mark.parametrize("each", [design("unequal", n=40_000), design("moderate", "binary", n=30_000)])
def test_a_lopsided_peak_gets_the_profile_interval_of_all_the_rows(each):
    fit, targets = tbrlib.fit(each.trial()), Targets.both(np.zeros(1))
    pair, found = model_of(fit).pair, fit.rates()
    lower, upper = profile_interval(pair, targets, pair.estimate(targets), 0.95, True)
    assert_allclose(found[["lower", "upper"]].T, [lower, upper], atol=0.15 * (upper - lower).min())


def test_no_loading_is_weak_and_not_a_failed_search():
    each = design("separable")
    fit = tbrlib.fit(each.trial(60_000))
    found, truth = fit.rates(), each.truth().truth
    assert fit.identification.status == "weak"
    assert "converge" not in " ".join(fit.identification.reasons)
    assert ((found.lower <= truth) & (truth <= found.upper)).all()


def test_subsamples_depend_on_neither_row_order_nor_units(as_trial):
    drawn = design("paper").draw(130_000)
    other = drawn.sample(frac=1, random_state=0).assign(x1=lambda t: 7 * t.x1 + 3, y=lambda t: t.y / 10)
    first, second = (tbrlib.fit(as_trial(table)).rates()[COLUMNS] for table in (drawn, other))
    assert_allclose(first, second, atol=1e-6)
