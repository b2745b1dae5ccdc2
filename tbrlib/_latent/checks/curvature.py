"""Tests of whether an arm's mean needs more terms."""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtri

from ..._support.arrays import Array
from ..arm import Arm
from ..scores import beyond

_MOST_WITH_PRODUCTS = 6


def squares(columns: Array) -> Array:
    """Squares of the columns and, if they are few, products."""
    k = columns.shape[1]
    left, right = np.triu_indices(k) if k <= _MOST_WITH_PRODUCTS else (np.arange(k), np.arange(k))
    products: Array = columns[:, left] * columns[:, right]
    return products


def wider_mean(arm: Arm, extra: Array, test: Callable[[Arm, Array], tuple[int, float]]) -> tuple[int, float]:
    """Degrees of freedom and a chi-squared statistic for more columns, or zeros if the rows are too few to tell."""
    own = arm.likelihood
    extra = beyond(own.mean, extra)
    if not extra.shape[1] or arm.theta.size + extra.shape[1] > own.n / 2:
        return 0, 0.0
    # A mode on the floor owes its height to a few rows, and more terms would only sharpen that.
    return test(arm.without_loading if own.q and arm.on_floor and arm.gain < chdtri(own.q, 0.001) else arm, extra)
