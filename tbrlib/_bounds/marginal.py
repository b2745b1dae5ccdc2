"""Bounds on P(Y1 - Y0 > c) from the two arms' distributions alone: Makarov's, which are Frechet's for 0 and 1."""

import numpy as np
from scipy.special import betaincinv

from .._support.arrays import Array


def strictly(c: float, y: Array) -> float:
    """The threshold, raised past rounding error so that 0.3 - 0.1 does not count as more than 0.2."""
    return c + 1e-13 * max(float(np.abs(y).max()), abs(c), 1e-200)


def makarov(control: Array, treated: Array, c: float) -> tuple[float, float]:
    """The exact bounds for two samples, ties included. Both are reached at a control value t:

    sup P(Y0 <= t) - P(Y1 <= t + c)   and   inf 1 - P(Y1 <= t + c) + P(Y0 < t).
    """
    y0, y1 = np.sort(control), np.sort(treated)
    c = strictly(c, np.array([y0[0], y0[-1], y1[0], y1[-1]]))
    below1 = np.searchsorted(y1, y0 + c, side="right") / y1.size
    # Within a run of ties, the last place gives P(Y0 <= t) and the first gives P(Y0 < t).
    place = np.arange(y0.size)
    lower, upper = ((place + 1) / y0.size - below1).max(), (1 - below1 + place / y0.size).min()
    return max(float(lower), 0.0), min(float(upper), 1.0)


def _exact_limits(y: Array, tail: float) -> tuple[float, float, float]:
    """A proportion with its Clopper-Pearson limits."""
    n, k = y.size, y.sum()
    low = betaincinv(k, n - k + 1, tail) if k > 0 else 0.0
    high = betaincinv(k + 1, n - k, 1 - tail) if k < n else 1.0
    return k / n, low, high


def marginal_bounds(control: Array, treated: Array, c: float, level: float, binary: bool) -> Array:
    """The lower and upper bound, then confidence limits for the rate, each with half the error."""
    if not control.size or not treated.size:
        return np.array([0.0, 1.0, 0.0, 1.0])
    lower, upper = makarov(control, treated, c)
    tail = (1 - level) / 2
    if binary:
        (p0, low0, high0), (p1, low1, high1) = _exact_limits(control, tail), _exact_limits(treated, tail)
        limits = p1 - p0 - np.hypot(p1 - low1, high0 - p0), min(high1, 1 - low0)
    else:
        # Smirnov's one-sided limit on the largest error in a difference of two distribution functions.
        error = np.sqrt(-0.5 * np.log(tail) * (1 / control.size + 1 / treated.size))
        limits = lower - error, upper + error
    return np.array([lower, upper, *limits]).clip(0, 1)


def worst_case_bounds(control: Array, treated: Array, c: float, level: float, binary: bool) -> Array:
    """The same, with each missing outcome set to whatever hurts the bound most."""
    seen = np.concatenate([control, treated])
    span = np.nanmax(seen) - np.nanmin(seen) + abs(c)
    worst, best = (0.0, 1.0) if binary else (np.nanmin(seen) - 2 * span, np.nanmax(seen) + 2 * span)
    least = marginal_bounds(np.nan_to_num(control, nan=best), np.nan_to_num(treated, nan=worst), c, level, binary)
    most = marginal_bounds(np.nan_to_num(control, nan=worst), np.nan_to_num(treated, nan=best), c, level, binary)
    return np.array([least[0], most[1], least[2], most[3]])
