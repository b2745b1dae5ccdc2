"""What an outcome family must supply.

In one arm the outcome, or the quantity whose sign it is, is normal given the covariates, with mean g and
variance v = h^2 + s^2, where h is the loading. A family speaks of g and v alone.
"""

from typing import NamedTuple, Protocol

import numpy as np

from .._support.arrays import Array

INV_ROOT_2PI = float(1 / np.sqrt(2 * np.pi))


class Derivatives(NamedTuple):
    """Each row's log-likelihood, and its first and second derivatives in g and v."""

    value: Array
    g: Array
    v: Array
    gg: Array
    gv: Array
    vv: Array


class PairMoments(NamedTuple):
    """The joint normal law of a row's two outcomes (0 is control), or derivatives with respect to it."""

    g0: Array
    g1: Array
    v0: Array
    v1: Array
    cov: Array


class TwoPoints(NamedTuple):
    """Two outcomes for each row, with their chances. Their average log-likelihood is the one that the model expects."""

    low: Array
    high: Array
    low_chance: Array
    high_chance: Array


class Family(Protocol):
    """An outcome family. In `rate`, `direction` is 1 for benefit and -1 for harm."""

    KIND: str
    SCALE_FREE: bool
    """Whether the data are silent on the scale, which is then fixed by s^2 + mean(h^2) = 1."""

    UNIT: str
    """What `informative` counts."""

    SAME_MODE: float
    """The distance between whitened loadings within which a climber has reached a summit already found."""

    def informative(self, y: Array) -> int:
        """The count that limits how many parameters an arm can bear."""

    def derivatives(self, y: Array, g: Array, v: Array) -> Derivatives: ...

    def two_points(self, g: Array, v: Array) -> TwoPoints: ...

    def rate(self, m: PairMoments, c: Array | float, direction: Array | float) -> Array:
        """Each row's chance of benefit or harm."""

    def rate_slopes(self, m: PairMoments, c: Array | float, direction: Array | float) -> PairMoments:
        """The derivative of `rate` in each of the moments."""


def density(z: Array) -> Array:
    """The standard normal density."""
    return np.asarray(INV_ROOT_2PI * np.exp(-0.5 * z * z))
