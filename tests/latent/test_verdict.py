"""The verdict, the checks and the intervals. The full studies are in reports/; these are small versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import binom

import tbrlib
from tbrlib import TrialWarning
from tbrlib.simulation import Design, design, run_study

REPLICATES = 40


def measure(each):
    return run_study(each, REPLICATES, intervals=["robust"], progress=False).summary()


def least(share):
    """A result below this has a chance under 1 in 200 if the true share is as claimed."""
    return binom.ppf(0.005, REPLICATES, share) / REPLICATES


def failed(fit):
    return set(fit.checks.check[~fit.checks.passed])


def test_the_papers_design_is_identified_and_narrow(kind):
    found = measure(design("paper", kind))
    assert found.identified.min() >= least(0.95)
    assert found.robust_coverage.min() >= least(0.93)
    assert (found.robust_width <= 1.15 * found.wald_width).all()


def test_robust_covers_where_wald_fails(kind):
    found = measure(design("separable", kind))
    assert found.wald_coverage.max() < 0.6
    assert found.robust_coverage.min() >= least(0.93)
    assert 1 - found.identified.max() >= least(0.98)


@pytest.mark.parametrize("shape", ["chi2(3)", "t(3)"])
def test_skewed_or_heavy_errors_are_not_taken_for_a_loading(shape):
    assert 1 - measure(design("independent", errors=shape, n=600)).identified.max() >= least(0.98)


@pytest.mark.parametrize("covariates", [[], ["sex"]])
@pytest.mark.parametrize(("outcome", "better"), [("pain", "lower"), ("cured", "yes")])
def test_too_few_covariate_patterns_give_ranges_and_no_estimates(make, covariates, outcome, better):
    with pytest.warns(TrialWarning, match="unidentified"):
        fit = tbrlib.fit(make(covariates=covariates, outcome=outcome, better=better))
    found = fit.rates()
    assert fit.identification.status == "unidentified"
    assert found.estimate.isna().all()
    assert ((found.lower >= 0) & (found.lower < found.upper) & (found.upper <= 1)).all()
    assert fit.predict().isna().all(axis=None)
    assert "unidentified" in fit.summary()


def test_an_unidentified_interval_does_not_depend_on_rounding():
    """The order of the rows changes only the rounding, which decides where on a flat ridge the fit stops."""
    table = tbrlib.load_example("synthetic_accord").table
    roles = {"outcome": "progression", "better": "no", "treatment": "arm", "treated": "intensive"}
    covariates = list(table.filter(like="other_treatment"))
    found = []
    for rows in (table, table[::-1], table.sample(frac=1, random_state=0)):
        trial = tbrlib.Trial(rows, **roles, covariates=covariates)
        with pytest.warns(TrialWarning, match="unidentified"):
            found.append(tbrlib.fit(trial).sensitivity()[["lower", "upper"]])
    for other in found[1:]:
        assert_allclose(other, found[0], atol=1e-6)
    free = tbrlib.bounds(trial)
    assert (found[-1].upper.to_numpy().reshape(-1, 2) >= free.upper.to_numpy()).all()


def test_a_fit_on_the_floor_says_so():
    exact = Design(mean=[[0, 1], [1, 1]], loading=[[3, 1], [3, 1]], error_variance=[1e-6, 1e-6])
    with pytest.warns(TrialWarning, match="variance floor"):
        fit = tbrlib.fit(exact.trial(20_000))
    assert fit.identification.status == "weak"
    with pytest.warns(TrialWarning, match="too narrow"):
        fit.rates(interval="wald")


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("tbrlib._latent.newton._MAX_STEPS", 1)
    with pytest.warns(TrialWarning, match="did not converge"):
        tbrlib.fit(design("paper").trial())


def test_a_vanishing_rate_is_neither_ruled_in_nor_ruled_out():
    found = tbrlib.fit(design("paper").trial()).rates([20, -20])
    assert found.lower[:2].tolist() == [0, 0]
    assert found.upper[2:].tolist() == [1, 1]
    assert (found.upper - found.lower >= 1e-4).all()


def test_the_verdict_is_given_by_arm():
    assert tbrlib.fit(design("one-arm").trial(4000)).identification.arms == {"control": "weak", "treated": "identified"}


def test_a_rare_event_misses_condition_c_and_has_few_events():
    fit = tbrlib.fit(design("rare", "binary", mean=[[3, 0.2, 0.2, 0]] * 2).trial(1500), loading="x1")
    assert "Condition C" in " ".join(fit.identification.reasons)
    assert "few events" in failed(tbrlib.fit(design("rare", "binary").trial(400)))


@pytest.mark.parametrize(
    ("check", "change"),
    [
        ("curved mean", lambda t, e: t.x1**2 + e),
        ("skew", lambda t, e: np.exp(0.3 * t.x1 + 0.5 * e)),
        ("ties", lambda t, e: (t.x1 + e).round()),
        ("shape", lambda t, e: np.where(t.treated, np.exp(e), -np.exp(e))),
        ("calibration", lambda t, e: t.x1 + 0.5 * np.sin(3 * t.x1) + e > 0),
    ],
)
def test_a_wrong_model_is_noticed_and_falls_back_on_the_bounds(check, change, as_trial):
    drawn = design("independent").draw(8000)
    trial = as_trial(drawn.assign(y=change(drawn, np.random.default_rng(1).standard_normal(len(drawn)))))
    fit, bounds = tbrlib.fit(trial), tbrlib.bounds(trial)
    assert check in failed(fit)
    assert fit.identification.status == "weak"
    assert ((fit.rates().lower <= bounds.lower) & (bounds.upper <= fit.rates().upper)).all()


def test_an_estimate_outside_the_bounds_is_noticed(as_trial):
    drawn = design("independent").draw(6000)
    assert "outside bounds" in failed(tbrlib.fit(as_trial(drawn.assign(y=drawn.y * (drawn.y > 1.2)))))


def test_separation_is_noticed(as_trial):
    drawn = design("weak", "binary").draw(600)
    assert "separation" in failed(tbrlib.fit(as_trial(drawn.assign(y=drawn.x1 > 0))))


def test_bootstrap_is_seeded_shows_progress_and_agrees_with_wald(capsys):
    fit = tbrlib.fit(design("paper").trial())
    found = fit.rates(1, "bootstrap", replicates=120)
    assert "120/120" in capsys.readouterr().err
    assert_allclose(found.std_error, fit.rates(1, "wald").std_error, rtol=0.25)
    assert_frame_equal(found, fit.rates(1, "bootstrap", replicates=120, jobs=2), check_exact=True)
    assert not found.equals(fit.rates(1, "bootstrap", replicates=120, seed=1))


def test_sensitivity_and_ladder_agree_with_their_parts():
    trial = design("paper").trial()
    fit, columns = tbrlib.fit(trial), ["estimate", "lower", "upper"]
    found = fit.sensitivity(1, rho=[0, 0.5]).set_index(["orientation", "rho"]).sort_index()
    expected = tbrlib.fit(trial, orientation="discordant").rates(1, rho=0.5)
    assert_allclose(found.loc[("discordant", 0.5), columns], expected[columns])
    rungs = fit.ladder(1).set_index("rung")
    assert_allclose(rungs.loc["independence", "estimate"], tbrlib.fit(trial, "independent").rates(1).estimate)
    assert_allclose(rungs.loc["covariate bounds", "upper"], tbrlib.bounds(trial, 1).upper)
