"""Binary outcomes: the paper's model 2, and formulas F3 and F4. The good outcome is coded 1."""

import numpy as np
from scipy.special import ndtr, owens_t

from .._support.arrays import Array
from .family import INV_ROOT_2PI, Derivatives, PairMoments, TwoPoints, density

KIND: str = "binary"
SCALE_FREE: bool = True
UNIT: str = "events"
SAME_MODE: float = 0.08  # this likelihood can have two summits side by side

_MOST_CORRELATED = 1 - 1e-14


def informative(y: Array) -> int:
    return int(min(y.sum(), y.size - y.sum()))


def derivatives(y: Array, g: Array, v: Array) -> Derivatives:
    """Of the function psi in the paper's Section 4.2, which is log Phi(z) for z = +-g / sqrt(v)."""
    precision = 1 / v
    z_by_g = (2 * y - 1) * np.sqrt(precision)
    # Below -35 the probability underflows; a point that far out is rejected by the search anyway.
    z = np.maximum(g * z_by_g, -35.0)
    probability = ndtr(z)
    by_z = density(z) / probability
    by_zz = -by_z * (z + by_z)
    shrink = -0.5 * precision  # the derivative of log |z| in v
    z_by_v = z * shrink
    mixed = by_z + z * by_zz
    return Derivatives(
        value=np.log(probability),
        g=by_z * z_by_g,
        v=by_z * z_by_v,
        gg=by_zz * precision,
        gv=mixed * z_by_g * shrink,
        vv=z_by_v * shrink * (mixed + 2 * by_z),
    )


def two_points(g: Array, v: Array) -> TwoPoints:
    z = g / np.sqrt(v)
    return TwoPoints(np.zeros_like(z), np.ones_like(z), ndtr(-z), ndtr(z))


def bivariate_normal(a: Array, b: Array, r: Array) -> Array:
    """P(A < a, B < b) for standard normal A and B with correlation r, by Owen's T function."""
    # Owen's formula divides by a and b and branches on their signs, so zeros are moved off zero.
    a, b = (np.where(np.abs(x) < 1e-100, 1e-100, x) for x in (a, b))
    r = np.clip(r, -_MOST_CORRELATED, _MOST_CORRELATED)
    root = np.sqrt((1 - r) * (1 + r))
    total = 0.5 * (ndtr(a) + ndtr(b) - (a * b < 0))
    total = total - owens_t(a, (b - r * a) / (a * root)) - owens_t(b, (a - r * b) / (b * root))
    return np.asarray(total).clip(0.0, 1.0)


def rate(m: PairMoments, c: Array | float, direction: Array | float) -> Array:
    """The integrand of F3 (benefit) or F4 (harm). A binary outcome has no threshold."""
    sd0, sd1 = np.sqrt(m.v0), np.sqrt(m.v1)
    z0, z1 = m.g0 / sd0, m.g1 / sd1
    good_in_one = ndtr(np.where(direction > 0, z1, z0))
    good_in_both = bivariate_normal(z0, z1, m.cov / (sd0 * sd1))
    return np.asarray(good_in_one - good_in_both).clip(min=0)


def rate_slopes(m: PairMoments, c: Array | float, direction: Array | float) -> PairMoments:
    """The rate is `bivariate_normal(a, b, r)`, so this is the chain rule through a, b and r."""
    sd0, sd1 = np.sqrt(m.v0), np.sqrt(m.v1)
    a, b = -direction * m.g0 / sd0, direction * m.g1 / sd1
    r = np.clip(-m.cov / (sd0 * sd1), -_MOST_CORRELATED, _MOST_CORRELATED)
    root = np.sqrt((1 - r) * (1 + r))
    given_a = (b - r * a) / root
    height = density(a)
    by_a = height * ndtr(given_a)
    by_b = density(b) * ndtr((a - r * b) / root)
    by_r = height * INV_ROOT_2PI * np.exp(-0.5 * given_a * given_a) / root
    return PairMoments(
        g0=-direction * by_a / sd0,
        g1=direction * by_b / sd1,
        v0=-0.5 * (by_a * a + by_r * r) / m.v0,
        v1=-0.5 * (by_b * b + by_r * r) / m.v1,
        cov=-by_r / (sd0 * sd1),
    )
