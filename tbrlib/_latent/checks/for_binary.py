"""Checks for a binary outcome, which shows its loading only as a bend in the chance."""

import numpy as np
from scipy.special import ndtr

from ..._support.arrays import Array
from .. import cutoffs
from ..arm import Arm
from ..family import density
from ..pair import Pair
from ..scores import ChiSquared, beyond, standardized, together
from .common import ARMS, Check, tested, wider_mean

_KNOTS = (0.1, 0.3, 0.7, 0.9)  # quantiles of the fitted index at which its slope may change
_FURTHEST_Z = 6  # a chance nearer to 0 or 1 than this would make one row's residual the whole test


def of_outcomes(y: Array, treated: Array) -> list[Check]:
    return []


def of_fit(pair: Pair) -> list[Check]:
    return [_separation(name, arm) for name, arm in zip(ARMS, pair.arms, strict=True)] + _calibration(pair)


def of_loading(pair: Pair) -> list[Check]:
    """A loading that moves only with the mean is a change of link. With one covariate it must move so."""
    control, treated = map(_with_level, pair.arms)
    one_covariate = pair.mean.shape[1] == pair.loading.shape[1] == 2
    if one_covariate or (control * treated > 0 and abs(control + treated) > 2 * cutoffs.IN_STEP):
        finding = "the loading follows the level of the mean, which a curved mean explains as well as U does"
        return [Check("level", "both", False, finding)]
    return [Check("level", "both", True, "the loading does not simply follow the level of the mean")]


def more_terms(arm: Arm, extra: Array) -> ChiSquared:
    """A score test, since the likelihood ratio rejects several times too often."""
    own = arm.likelihood
    g, h, v = own.parts(arm.theta)
    z = np.clip(g / np.sqrt(v), -_FURTHEST_Z, _FURTHEST_Z)
    deviation = np.sqrt(ndtr(z) * ndtr(-z))
    weight = (density(z) / deviation / np.sqrt(v))[:, None]
    fitted = np.hstack([own.mean, (g * h / v)[:, None] * own.loading])  # how the parameters move z already
    extra = beyond(weight * fitted, weight * extra)
    score = (own.y - ndtr(z)) / deviation @ extra
    return ChiSquared(extra.shape[1], float(score @ score / own.n))


def more_spread(plain: Arm, extra: Array) -> ChiSquared:
    """More variance draws the mean towards 0."""
    return more_terms(plain, (plain.likelihood.mean @ plain.theta[:-1])[:, None] * extra)


def _with_level(arm: Arm) -> float:
    """The correlation of the loading's size with the mean, or 0 if the loading changes sign."""
    g, h, _ = arm.likelihood.parts(arm.theta)
    sign = np.sign(h).mean()
    if abs(sign) <= cutoffs.ONE_SIGNED:
        return 0.0
    return float(np.sign(sign) * np.mean(standardized(g) * standardized(h)))


def _separation(name: str, arm: Arm) -> Check:
    plain = arm.without_loading
    informed = bool(plain.information.curvature.min() > cutoffs.LEAST_INFORMATION * plain.likelihood.n)
    verb = "do not predict" if informed else "predict"
    finding = f"the covariates {verb} the outcome almost perfectly in some group of rows"
    return Check("separation", name, informed, finding)


def _calibration(pair: Pair) -> list[Check]:
    """Changes of slope, along the mean that is fitted with no loading, must not fit better."""
    tests = []
    for arm in pair.arms:
        index = arm.likelihood.mean @ arm.without_loading.theta[:-1]
        tests.append(wider_mean(arm, np.maximum(index[:, None] - np.quantile(index, _KNOTS), 0), more_terms))
    both = together(tests)
    good = "the fitted chances follow the observed ones"
    bad = "the observed chances bend away from the fitted ones, so the model has the wrong shape"
    return [tested("calibration", both.p_value, cutoffs.MISCALIBRATED, good, bad)] if both.degrees else []
