"""Each piece of mathematics against a route that shares no code with it."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from peers import statsmodels_arms
from scipy import stats

import tbrlib
from tbrlib._latent.binary import bivariate_normal
from tbrlib._latent.newton import maximize
from tbrlib._support.arrays import Targets
from tbrlib.simulation import design


def slope(function, point, direction, step=1e-5):
    return (function(point + step * direction) - function(point - step * direction)) / (2 * step)


@pytest.mark.parametrize("loading", [None, "x1 + I(x2**2)"])
def test_score_and_hessian_match_finite_differences(kind, loading):
    arm = tbrlib.fit(design("paper", kind).trial(400), loading=loading)._pair.arms[0]
    own, rng = arm.likelihood, np.random.default_rng(0)
    theta = own.retract(arm.theta + 0.1 * rng.standard_normal(arm.theta.size))
    _, (score,), (hessian,) = own.evaluate(theta[None])

    def value(point):
        if kind == "binary":  # the loading and the error move on a sphere
            point = np.r_[point[:4], point[4:] * np.linalg.norm(theta[4:]) / np.linalg.norm(point[4:])]
        return own.evaluate(point[None])[0][0]

    for u, v in own.tangent(theta, rng.standard_normal((5, 2, theta.size))):
        assert slope(value, theta, u) == pytest.approx(score @ u, rel=1e-5)
        second = slope(lambda point, u=u: slope(value, point, u, 1e-4), theta, v, 1e-4)
        assert second == pytest.approx(u @ hessian @ v, rel=1e-3, abs=1e-2)
    assert_allclose(own.row_scores(theta).sum(axis=0), score, atol=1e-8)


@pytest.mark.parametrize("rho", [0, 0.6])
def test_rate_gradients_match_finite_differences(kind, rho):
    paper = design("paper", kind)
    pair, targets = tbrlib.fit(paper.trial())._pair, Targets.both(np.array([paper.c]), rho)
    numeric = [slope(lambda theta: pair.rates(theta, targets), pair.theta, step) for step in np.eye(pair.theta.size)]
    assert_allclose(pair.gradients(pair.theta, targets), np.transpose(numeric), atol=1e-8)


@pytest.mark.parametrize("r", [-1, -0.7, 0, 0.3, 0.999, 1])
def test_bivariate_normal_matches_scipy(r):
    a, b = np.array([(a, b) for a in (-2, -0.0, 0.0, 1.3) for b in (-0.4, -0.0, 0.0, 3)]).T
    expected = stats.multivariate_normal([0, 0], [[1, r], [r, 1]], allow_singular=True).cdf(np.column_stack([a, b]))
    assert_allclose(bivariate_normal(a, b, np.full(a.size, r)), expected, atol=2e-5)


@pytest.mark.parametrize("rho", [0, 0.7])
def test_formulas_match_counts_of_both_outcomes(kind, rho, as_trial):
    paper = design("paper", kind, rho=rho)
    drawn = paper.draw(60_000)
    fit, effect = tbrlib.fit(as_trial(drawn.assign(old=drawn.x1 > 0))), drawn.y1 - drawn.y0
    found = fit.rates(paper.c, "wald", rho=rho)
    assert_allclose(found.estimate, [(effect > paper.c).mean(), (-effect > paper.c).mean()], atol=0.01)
    groups = fit.rates(paper.c, "wald", by="old", rho=rho).query("rate == 'benefit'")
    assert_allclose(groups.estimate, (effect > paper.c).groupby(drawn.x1 > 0).mean(), atol=0.015)


def test_standard_errors_match_the_spread_over_replicates(kind, as_trial):
    paper, rows = design("paper", kind, n=3000), []
    for seed in range(200):
        drawn = paper.draw(seed=seed)
        fit = tbrlib.fit(as_trial(drawn.assign(old=drawn.x1 > 0.5)))
        parts = fit.rates(paper.c, "wald"), fit.rates(paper.c, "wald", by="old")
        rows.append(np.vstack([part[["estimate", "std_error"]] for part in parts]))
    estimates, errors = np.transpose(rows, (2, 0, 1))
    # 200 replicates give a standard deviation to 5%.
    assert_allclose(errors.mean(axis=0), estimates.std(axis=0), rtol=0.16)


def test_latent_model_matches_statsmodels(kind, as_trial):
    drawn = design("paper", kind).draw(6000)
    fit, peers = tbrlib.fit(as_trial(drawn)), statsmodels_arms(drawn, kind, gtol=1e-8, cov_type="HC0")
    assert fit.loglik == pytest.approx(sum(peer.llf for peer in peers), abs=1e-4)
    for (_, ours), peer in zip(fit.coefficients.groupby("arm"), peers, strict=True):
        assert_allclose(ours.estimate[:4], peer.params[:4], atol=1e-3)
        assert_allclose(ours.estimate[4:8], peer.params[4:8] * np.sign(peer.params[4]), atol=1e-3)
        assert_allclose(ours.std_error[:8], peer.bse[:8], rtol=0.01)


def test_independent_model_matches_statsmodels(kind, as_trial):
    drawn = design("weak", kind).draw(800)
    fit = tbrlib.fit(as_trial(drawn), model="independent")
    x, model = sm.add_constant(drawn.filter(regex="^x")), sm.OLS if kind == "continuous" else sm.Probit
    options = {"cov_type": "HC0"} | ({"disp": 0} if kind == "binary" else {})
    peers = [model(drawn.y[drawn.treated == t], x[drawn.treated == t]).fit(**options) for t in (0, 1)]
    means = fit.coefficients.query("part == 'mean'")
    assert_allclose(means.estimate, np.concatenate([peer.params for peer in peers]), atol=1e-5)
    assert_allclose(means.std_error, np.concatenate([peer.bse for peer in peers]), rtol=1e-4)
    assert fit.loglik == pytest.approx(sum(peer.llf for peer in peers))
    m0, m1 = (peer.predict(x) for peer in peers)
    if kind == "binary":
        expected = m1 * (1 - m0)
    else:
        expected = stats.norm.cdf((m1 - m0) / np.sqrt(sum(peer.ssr / peer.nobs for peer in peers)))
    assert_allclose(fit.predict().benefit, expected, atol=1e-6)


def test_average_effect_is_welchs(make, table):
    test = stats.ttest_ind(table.pain[table.arm == "Placebo"], table.pain[table.arm == "Active"], equal_var=False)
    assert_allclose(tbrlib.ate(make(), 0.9)[["lower", "upper"]].iloc[0], test.confidence_interval(0.9))


def test_fit_reaches_the_best_of_twenty_random_starts(kind):
    rng, reached = np.random.default_rng(0), []
    for seed in range(100):
        gains = []
        for arm in tbrlib.fit(design(("weak", "separable")[seed % 2], kind).trial(500, seed))._pair.arms:
            spread = rng.standard_normal((20, 5))
            starts = np.hstack(
                [np.tile(arm.plain.theta[:4], (20, 1)), spread / np.linalg.norm(spread, axis=1)[:, None]]
            )
            gains.append(maximize(arm.likelihood, starts).value[0] - arm.value)
        reached.append(max(gains) < 1e-3)
    assert np.mean(reached) >= 0.95


def test_a_curved_truth_needs_its_formula(as_trial):
    curved = replace(design("paper"), curvature=[0, 1])
    trial, truth = curved.trial(20_000), curved.truth().truth
    assert_allclose(tbrlib.fit(trial, mean="poly(x1, degree=2) + x2 + x3").rates(1, "wald").estimate, truth, atol=0.012)
    assert tbrlib.fit(trial).identification.status == "weak"
