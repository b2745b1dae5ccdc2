"""Continuous outcomes: the paper's model 1, and formulas F1 and F2."""

import numpy as np
from scipy.special import ndtr

from .._support.arrays import Array
from .family import Derivatives, PairMoments, TwoPoints, density

KIND: str = "continuous"
SCALE_FREE: bool = False
UNIT: str = "rows"
SAME_MODE: float = 0.25

_LOG_2PI = float(np.log(2 * np.pi))


def informative(y: Array) -> int:
    return int(y.size)


def derivatives(y: Array, g: Array, v: Array) -> Derivatives:
    """Of the function psi in the paper's Section 4.1."""
    residual = y - g
    by_gg = -1 / v
    by_g = residual / v
    squared, by_gv = residual * by_g, by_g * by_gg
    by_v = 0.5 * (by_g * by_g + by_gg)
    return Derivatives(
        value=-0.5 * (np.log(v) + squared + _LOG_2PI),
        g=by_g,
        v=by_v,
        gg=by_gg,
        gv=by_gv,
        vv=by_gg * by_gg * (0.5 - squared),
    )


def two_points(g: Array, v: Array) -> TwoPoints:
    half = np.full(g.size, 0.5)
    return TwoPoints(g - np.sqrt(v), g + np.sqrt(v), half, half)


def effect_spread(m: PairMoments) -> Array:
    """The standard deviation of Y1 - Y0 given the covariates, kept just above zero."""
    total = m.v0 + m.v1
    return np.asarray(np.sqrt(np.maximum(total - 2 * m.cov, 1e-14 * total)))


def rate(m: PairMoments, c: Array | float, direction: Array | float) -> Array:
    """The integrand of F1 (benefit) or F2 (harm)."""
    return np.asarray(ndtr((direction * (m.g1 - m.g0) - c) / effect_spread(m)))


def rate_slopes(m: PairMoments, c: Array | float, direction: Array | float) -> PairMoments:
    spread = effect_spread(m)
    z = (direction * (m.g1 - m.g0) - c) / spread
    height = density(z) / spread
    by_mean = direction * height
    by_variance = -0.5 * height * z / spread
    return PairMoments(g0=-by_mean, g1=by_mean, v0=by_variance, v1=by_variance, cov=-2 * by_variance)
