"""Seeded property tests, in a well identified design and in a flat one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import tbrlib
from tbrlib.simulation import design


@pytest.fixture(params=[(name, seed) for name in ("paper", "weak") for seed in range(3)], ids=str)
def drawn(request, kind):
    name, seed = request.param
    return design(name, kind).draw(1000, seed)


def answer(trial, c=0):
    return tbrlib.fit(trial).rates(c)[["estimate", "lower", "upper"]].to_numpy()


def assert_same(found, expected):
    assert_allclose(found[:, 0], expected[:, 0], atol=1e-5)
    assert_allclose(found, expected, atol=2e-3)


def test_row_and_covariate_order_do_not_matter(drawn, as_trial):
    one, other = as_trial(drawn), as_trial(drawn.sample(frac=1, random_state=0), covariates=["x3", "x1", "x2"])
    assert_same(answer(other), answer(one))
    assert_allclose(tbrlib.bounds(other).iloc[:, 2:], tbrlib.bounds(one).iloc[:, 2:], atol=1e-4)


def test_units_and_origin_do_not_matter(drawn, as_trial, kind):
    moved = drawn.assign(x1=1e4 * drawn.x1 + 1e6, x2=0.65 - drawn.x2 / 300, y=40 * drawn.y + 1000)
    c = 0.5 * (kind == "continuous")
    assert_same(answer(as_trial(moved), 40 * c), answer(as_trial(drawn), c))


def test_swapping_arms_or_direction_swaps_benefit_and_harm(drawn, as_trial):
    expected = answer(as_trial(drawn))[::-1]
    assert_same(answer(as_trial(drawn, treated=0)), expected)
    assert_same(answer(as_trial(drawn, better="lower")), expected)


@pytest.mark.parametrize("name", ["paper", "weak"])
def test_rates_fall_as_the_threshold_rises(name):
    found = tbrlib.fit(design(name).trial(600)).rates(np.linspace(-1, 4, 11))
    assert (found.groupby("rate").estimate.diff().dropna() < 0).all()
    assert ((found.lower <= found.estimate) & (found.estimate <= found.upper)).all()


@pytest.mark.parametrize("orientation", ["concordant", "discordant", "origin"])
@pytest.mark.parametrize("seed", range(3))
def test_binary_benefit_minus_harm_is_the_models_average_effect(orientation, seed):
    trial = design("paper", "binary").trial(seed=seed)
    fit = tbrlib.fit(trial, orientation=orientation)
    x = np.column_stack([np.ones(len(trial.table)), trial.table[["x1", "x2", "x3"]]])
    g0, h0, g1, h1 = fit.coefficients.estimate.to_numpy().reshape(4, 4) @ x.T
    effect = np.mean(norm.cdf(g1 / np.hypot(1, h1)) - norm.cdf(g0 / np.hypot(1, h0)))
    benefit, harm = fit.rates(interval="wald").estimate
    assert benefit - harm == pytest.approx(effect, abs=1e-9)


def test_only_the_origin_orientation_depends_on_the_origin(as_trial):
    drawn = design("paper").draw(20_000)

    def benefit(table, orientation):
        return tbrlib.fit(as_trial(table), orientation=orientation).rates(1, "wald").estimate[0]

    moved = drawn.assign(x2=drawn.x2 + 0.65)
    assert benefit(drawn, "origin") == pytest.approx(benefit(moved, "concordant"))
    assert benefit(moved, "origin") == pytest.approx(benefit(drawn, "discordant"))
    assert benefit(drawn, "concordant") - benefit(drawn, "discordant") > 0.04
