"""Tests of whether an arm's mean needs more terms. Each gives its degrees of freedom and a chi-squared statistic."""

import numpy as np
from scipy.special import chdtri, ndtr

from .._support.arrays import Array
from .arm import Arm
from .family import density
from .likelihood import Likelihood
from .newton import maximize
from .scores import beyond

_MOST_WITH_PRODUCTS = 6
_KNOTS = (0.1, 0.3, 0.7, 0.9)


def curves(arm: Arm, columns: Array) -> tuple[int, float]:
    """Squares of the columns and, if they are few, products."""
    k = columns.shape[1]
    left, right = np.triu_indices(k) if k <= _MOST_WITH_PRODUCTS else (np.arange(k), np.arange(k))
    return _test(arm, columns[:, left] * columns[:, right])


def bends(arm: Arm) -> tuple[int, float]:
    """Changes of slope along the mean that is fitted with no loading."""
    index = arm.likelihood.mean @ arm.without_loading.theta[:-1]
    return _test(arm, np.maximum(index[:, None] - np.quantile(index, _KNOTS), 0))


def _test(arm: Arm, extra: Array) -> tuple[int, float]:
    own = arm.likelihood
    extra = beyond(own.mean, extra)
    added = extra.shape[1]
    spare = own.n - arm.theta.size - added
    if not added or spare < own.n / 2:
        return 0, 0.0
    # A mode on the floor owes its height to a few rows, and more terms would only sharpen that.
    base = arm.without_loading if arm.on_floor and arm.gain < chdtri(own.q, 0.001) else arm
    if own.family.SCALE_FREE:
        return _score_test(base, extra)
    wider = Likelihood(own.family, own.y, np.hstack([own.mean, extra]), base.likelihood.loading)
    start = np.insert(base.theta, own.p, np.zeros(added))
    return added, max(2 * (maximize(wider, start[None]).value[0] - base.value) * spare / own.n, 0)


def _score_test(arm: Arm, extra: Array) -> tuple[int, float]:
    """For a binary outcome, where the likelihood ratio rejects several times too often."""
    own = arm.likelihood
    g, h, v = own.parts(arm.theta)
    z = np.clip(g / np.sqrt(v), -6, 6)
    deviation = np.sqrt(ndtr(z) * ndtr(-z))
    weight = (density(z) / deviation / np.sqrt(v))[:, None]
    extra = beyond(weight * np.hstack([own.mean, (g * h / v)[:, None] * own.loading]), weight * extra)
    score = (own.y - ndtr(z)) / deviation @ extra
    return extra.shape[1], float(score @ score / own.n)
