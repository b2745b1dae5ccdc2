"""Checks for a continuous outcome, which shows its loading as a changing spread."""

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from ..._support.arrays import Array
from .. import cutoffs
from ..arm import Arm
from ..evidence import loading_statistic
from ..likelihood import Likelihood
from ..newton import maximize
from ..pair import Pair
from ..scores import ChiSquared, explained, gaussianized, standardized
from ..subsample import RANGED
from .common import ARMS, Check, tested
from .spread import beats_plain_spread, normality, spread_misfit, unshared_skew

_PEOPLE = 201  # evenly spaced by their mean effect, who stand for everyone in the check of shape
_LATTICE, _STRIDE = 377, 233  # neighbouring Fibonacci numbers give points that cover the unit square evenly
_THRESHOLDS = np.array([-0.5, 0, 0.5])  # at which that check compares rates, in standard deviations of the effect


def of_outcomes(y: Array, treated: Array) -> list[Check]:
    _, value = np.unique(y, return_inverse=True)
    control, other = (np.bincount(value[arm], minlength=value.max() + 1) / arm.sum() for arm in (~treated, treated))
    share = float(control @ other)
    finding = f"a treated and a control outcome are equal in {share:.0%} of pairs"
    passed = share <= cutoffs.MOST_TIES
    return [Check("ties", "both", passed, finding + ("" if passed else ", and the normal model has no ties"))]


def of_fit(pair: Pair) -> list[Check]:
    return [*(_skew(name, arm) for name, arm in zip(ARMS, pair.arms, strict=True)), _shape(pair)]


def of_loading(pair: Pair) -> list[Check]:
    return [
        tested(
            "spread",
            spread_misfit(pair),
            cutoffs.FALSE_ALARM,
            "the fitted spread follows the observed one",
            "the spread changes in a way that the loading does not describe",
        ),
        tested(
            "shared shape",
            unshared_skew(pair),
            cutoffs.FALSE_ALARM,
            "one U can account for the residuals' skew",
            "the residuals' skew is not what one U, shared by both arms, would give",
        ),
        _plain_spread(pair),
    ]


def more_terms(arm: Arm, extra: Array) -> ChiSquared:
    """The likelihood ratio, scaled down for the parameters fitted."""
    own, added = arm.likelihood, extra.shape[1]
    wider = Likelihood(own.family, own.y, np.asfortranarray(np.hstack([own.mean, extra])), own.loading)
    gain = 2 * (maximize(wider, np.insert(arm.theta, own.p, np.zeros(added))[None]).value[0] - arm.value)
    return ChiSquared(added, max(gain * (1 - (arm.theta.size + added) / own.n), 0))


def more_spread(plain: Arm, extra: Array) -> ChiSquared:
    """Breusch and Pagan's test, on normal scores."""
    return explained(standardized(gaussianized(plain.residuals) ** 2), extra - extra.mean(axis=0))


def _plain_spread(pair: Pair) -> Check:
    """A spread that simply grows is common in real outcomes, and shows U only to one who trusts the model's form.

    So it counts only while the residuals give no reason to doubt that form. A spread that falls and rises again
    needs no such trust, and U may then have any shape.
    """
    if normality(pair) >= cutoffs.NOT_NORMAL:
        finding = "the residuals give no reason to doubt the form that the model gives the spread"
        return Check("plain spread", "both", True, finding)
    if beats_plain_spread(pair) < cutoffs.BEATS_PLAIN_SPREAD:
        finding = "the loading fits clearly better than a spread that simply grows or shrinks"
        return Check("plain spread", "both", True, finding)
    finding = (
        "the residuals are not normal, and a spread that simply grows or shrinks, with no U, "
        "fits about as well as the loading"
    )
    return Check("plain spread", "both", False, finding)


def _skew(name: str, arm: Arm) -> Check:
    """A skewed outcome's spread grows with its level, which a change of scale undoes. A skewed U's does not."""
    skew = abs(float(np.mean(arm.without_loading.residuals**3)))
    skew_error = np.sqrt(6 / arm.likelihood.n)
    skewed = skew > max(cutoffs.LEAST_SKEW, cutoffs.CLEAR_SKEW * skew_error)
    if skewed and arm.likelihood.q > 1 and _fades_when_unskewed(arm):
        finding = f"the outcome is skewed (by {skew:.1f}), and the evidence for U fades on an unskewed scale"
        return Check("skew", name, False, finding)
    return Check("skew", name, True, f"the residuals are skewed by {skew:.1f}, which does not pose as U")


def _fades_when_unskewed(arm: Arm) -> bool:
    """Whether there is evidence for U, most of which goes when normal scores replace the outcome."""
    own, evidence = arm.likelihood, loading_statistic(arm)
    if evidence <= chdtri(own.q, cutoffs.WORTH_UNSKEWING):
        return False
    one_signed = abs(np.sign(own.parts(arm.theta).loading).mean()) > cutoffs.ONE_SIGNED
    kept = cutoffs.KEPT_IF_ONE_SIGNED if one_signed else cutoffs.KEPT_IF_SIGN_CHANGES
    return bool(loading_statistic(arm, gaussianized(own.y)) < kept * evidence)


def _shape(pair: Pair) -> Check:
    """Whether the rates move when the residuals' own shape replaces the normal one."""
    if normality(pair) > cutoffs.SURELY_NOT_NORMAL:
        return Check("shape", "both", True, "the residuals look normal")
    normal, shaped = _effects_by_shape(pair)
    move = max(abs(np.mean(normal > c) - np.mean(shaped > c)) for c in normal.std() * _THRESHOLDS)
    finding = f"the residuals are not normal, and their own shape would move a rate by {move:.2f}"
    return Check("shape", "both", bool(move <= cutoffs.SHAPE_EFFECT), finding)


def _effects_by_shape(pair: Pair) -> tuple[Array, Array]:
    """Effects under the fit, by person and pair of residuals: with normal residuals, then with each arm's own."""
    few = pair.subsample(slice(None), RANGED)
    m = pair.law(pair.theta, pair.mean[few], pair.loading[few]).moments
    places = np.linspace(0, m.g0.size - 1, _PEOPLE + 2)[1:-1].astype(int)  # without the two most extreme
    people = np.argsort(m.g1 - m.g0)[places]
    gap, sd0, sd1, cov = (x[people, None] for x in (m.g1 - m.g0, np.sqrt(m.v0), np.sqrt(m.v1), m.cov))

    # Pairs of standard normal residuals, with each person's own correlation.
    r, points = cov / (sd0 * sd1), np.arange(_LATTICE)
    z0, apart = ndtri((points + 0.5) / _LATTICE), ndtri((points * _STRIDE % _LATTICE + 0.5) / _LATTICE)
    z1 = r * z0 + np.sqrt(np.maximum(1 - r * r, 0)) * apart

    def at_same_rank(z: Array, arm: Arm) -> Array:
        ranks = (np.arange(arm.residuals.size) + 0.5) / arm.residuals.size
        return np.asarray(np.interp(ndtr(z), ranks, np.sort(arm.residuals)))

    control, treated = pair.arms
    return gap + sd1 * z1 - sd0 * z0, gap + sd1 * at_same_rank(z1, treated) - sd0 * at_same_rank(z0, control)
