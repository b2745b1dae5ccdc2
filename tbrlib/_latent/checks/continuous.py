"""Checks for a continuous outcome, which shows its loading as a changing spread."""

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from ..._support.arrays import Array
from ..arm import Arm
from ..evidence import loading_statistic, normal_scores
from ..likelihood import Likelihood
from ..newton import maximize
from ..pair import Pair
from ..scores import explained, standardized
from ..subsample import RANGED
from .check import ARMS, FALSE_ALARM, Check, tested
from .spread import beats_plain_spread, normality, spread_misfit, unshared_skew

_MOST_TIES = 0.05
_SHAPE_EFFECT = 0.02
_NOT_NORMAL = 0.005
_BEATS = 0.01


def of_outcomes(y: Array, treated: Array) -> list[Check]:
    _, value = np.unique(y, return_inverse=True)
    control, other = (np.bincount(value[arm], minlength=value.max() + 1) / arm.sum() for arm in (~treated, treated))
    share = float(control @ other)
    finding = f"a treated and a control outcome are equal in {share:.0%} of pairs"
    passed = share <= _MOST_TIES
    return [Check("ties", "both", passed, finding + ("" if passed else ", and the normal model has no ties"))]


def of_fit(pair: Pair) -> list[Check]:
    return [*(_skew(name, arm) for name, arm in zip(ARMS, pair.arms, strict=True)), _shape(pair)]


def of_loading(pair: Pair) -> list[Check]:
    return [
        tested(
            "spread",
            spread_misfit(pair),
            FALSE_ALARM,
            "the fitted spread follows the observed one",
            "the spread changes in a way that the loading does not describe",
        ),
        tested(
            "shared shape",
            unshared_skew(pair),
            FALSE_ALARM,
            "one U can account for the residuals' skew",
            "the residuals' skew is not what one U, shared by both arms, would give",
        ),
        _plain_spread(pair),
    ]


def more_terms(arm: Arm, extra: Array) -> tuple[int, float]:
    """The likelihood ratio, scaled down for the parameters fitted."""
    own, added = arm.likelihood, extra.shape[1]
    wider = Likelihood(own.family, own.y, np.hstack([own.mean, extra]), own.loading)
    gain = 2 * (maximize(wider, np.insert(arm.theta, own.p, np.zeros(added))[None]).value[0] - arm.value)
    return added, max(gain * (1 - (arm.theta.size + added) / own.n), 0)


def more_spread(plain: Arm, extra: Array) -> tuple[int, float]:
    """Breusch and Pagan's test, on normal scores."""
    return explained(standardized(normal_scores(plain.residuals) ** 2), extra - extra.mean(axis=0))


def _plain_spread(pair: Pair) -> Check:
    """A spread that simply grows is common in real outcomes, and shows U only to one who trusts the model's form.

    So it counts only while the residuals give no reason to doubt that form. A spread that falls and rises again
    needs no such trust, and U may then have any shape.
    """
    if normality(pair) >= _NOT_NORMAL:
        passed, finding = True, "the residuals give no reason to doubt the form that the model gives the spread"
    elif beats_plain_spread(pair) < _BEATS:
        passed, finding = True, "the loading fits clearly better than a spread that simply grows or shrinks"
    else:
        passed, finding = (
            False,
            (
                "the residuals are not normal, and a spread that simply grows or shrinks, with no U, "
                "fits about as well as the loading"
            ),
        )
    return Check("plain spread", "both", passed, finding)


def _skew(name: str, arm: Arm) -> Check:
    """A skewed outcome's spread grows with its level, which a change of scale undoes. A skewed U's does not."""
    own = arm.likelihood
    skew = abs(float(np.mean(arm.without_loading.residuals**3)))
    poses = False
    if own.q > 1 and skew > max(0.4, 3.3 * np.sqrt(6 / own.n)):
        statistic = loading_statistic(arm)
        one_signed = abs(np.sign(own.parts(arm.theta)[1]).mean()) > 0.7
        if statistic > chdtri(own.q, 0.01):
            poses = bool(loading_statistic(arm, normal_scores(own.y)) < (0.35 if one_signed else 0.1) * statistic)
    if poses:
        finding = f"the outcome is skewed (by {skew:.1f}), and the evidence for U fades on an unskewed scale"
        return Check("skew", name, False, finding)
    return Check("skew", name, True, f"the residuals are skewed by {skew:.1f}, which does not pose as U")


def _shape(pair: Pair) -> Check:
    """Whether the rates move when the residuals' own shape replaces the normal one."""
    residuals = [arm.residuals for arm in pair.arms]
    if normality(pair) > FALSE_ALARM / 10:
        return Check("shape", "both", True, "the residuals look normal")
    few = pair.subsample(slice(None), RANGED)
    m = pair.law(pair.theta, pair.mean[few], pair.loading[few])[0]
    rows = np.argsort(m.g1 - m.g0)[np.linspace(0, m.g0.size - 1, 203)[1:-1].astype(int)]
    gap, sd0, sd1, cov = (x[rows, None] for x in (m.g1 - m.g0, np.sqrt(m.v0), np.sqrt(m.v1), m.cov))
    r = cov / (sd0 * sd1)
    lattice = np.arange(377)  # Fibonacci points cover the unit square evenly
    z0, other = ndtri((lattice + 0.5) / 377), ndtri((lattice * 233 % 377 + 0.5) / 377)
    z1 = r * z0 + np.sqrt(np.maximum(1 - r * r, 0)) * other
    own0, own1 = (
        np.interp(ndtr(z), (np.arange(x.size) + 0.5) / x.size, np.sort(x))
        for z, x in zip((z0, z1), residuals, strict=True)
    )
    normal, shaped = gap + sd1 * z1 - sd0 * z0, gap + sd1 * own1 - sd0 * own0
    move = max(abs(np.mean(normal > c) - np.mean(shaped > c)) for c in normal.std() * np.array([-0.5, 0, 0.5]))
    finding = f"the residuals are not normal, and their own shape would move a rate by {move:.2f}"
    return Check("shape", "both", bool(move <= _SHAPE_EFFECT), finding)
