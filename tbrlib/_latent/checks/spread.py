"""P-values for signs that a changing spread has some other cause than a trait that both outcomes share."""

import numpy as np
from scipy.special import ndtr

from ..._support.arrays import Array
from ..arm import fit_arm
from ..pair import Pair
from ..scores import ChiSquared, gaussianized, score_test, standardized, together

_SCORING_STEPS = 40
_DAMPING = 0.6  # of a full scoring step, which can overshoot
_MOST_PULL = 20  # of one squared residual on a step, in variances


def normality(pair: Pair) -> float:
    """Jarque and Bera's test of the standardized residuals, added over the arms."""
    residuals = (arm.residuals for arm in pair.arms)
    statistics = (r.size * (np.mean(r**3) ** 2 / 6 + (np.mean(r**4) - 3) ** 2 / 24) for r in residuals)
    return together(ChiSquared(2, statistic) for statistic in statistics).p_value


def _log_linear_variance(squares: Array, design: Array) -> Array:
    """Each row's log variance, by maximum likelihood. Damped Fisher scoring, whose information is constant."""
    projector, fitted = np.linalg.pinv(design.T @ design, hermitian=True), np.zeros(squares.size)
    for _ in range(_SCORING_STEPS):
        excess = np.minimum(squares * np.exp(-fitted) - 1, _MOST_PULL)
        fitted += _DAMPING * design @ (projector @ (excess @ design))
    return fitted


def beats_plain_spread(pair: Pair) -> float:
    """Vuong's test that the loading fits better than a log-linear variance. Normal scores tame outliers."""
    differences = []
    for arm in pair.arms:
        own = arm.likelihood
        scored = fit_arm(own.family, gaussianized(arm.without_loading.residuals), own.mean, own.loading, thorough=False)
        g, _, v = scored.likelihood.parts(scored.theta)
        squares = (scored.likelihood.y - g) ** 2
        rival = _log_linear_variance(squares, own.loading)
        # Twice each row's log-likelihood under the loading, less that under the rival.
        differences.append(rival + squares * np.exp(-rival) - np.log(v) - squares / v)
    difference = np.concatenate(differences)
    return float(ndtr(-np.sqrt(difference.size) * difference.mean() / difference.std()))


def spread_misfit(pair: Pair) -> float:
    """Whether squared residuals bend away from the fitted variance, along the mean or the loading."""
    tests = []
    for arm in pair.arms:
        own = arm.likelihood
        g, h, v = own.parts(arm.theta)
        known = np.column_stack([1 / v, (h / v)[:, None] * own.loading])  # what the fit has matched already
        level, size = np.tanh(standardized(g)), np.tanh(standardized(h))
        tests.append(score_test(arm.residuals**2 - 1, known, np.column_stack([level, level**2, size, size**2])))
    return together(tests).p_value


def unshared_skew(pair: Pair) -> float:
    """Whether the residuals are skewed in a way that no law of U explains.

    With normal errors a row's skew is U's own, times the cube of the row's correlation with U, in either arm.
    """
    cubes, shared, extra = [], [], []
    for t, (arm, theta) in enumerate(zip(pair.arms, pair.split(pair.theta), strict=True)):
        g, h, v = arm.likelihood.parts(theta)
        cubes.append(arm.residuals**3 - 3 * arm.residuals)
        shared.append((h / np.sqrt(v)) ** 3)
        own = np.column_stack([np.ones_like(g), shared[-1], np.tanh(standardized(g))])
        extra.append(np.hstack([own * (t == 0), own * (t == 1)]))
    cube, through_u = np.concatenate(cubes), np.concatenate(shared)
    left = cube - through_u * (through_u @ cube) / (through_u @ through_u)
    return score_test(left, through_u[:, None], np.vstack(extra)).p_value
