"""Score tests that need no normal law, and the transformations of columns that they rest on."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri

from .._support.arrays import Array


class ChiSquared(NamedTuple):
    """A test's degrees of freedom and its statistic."""

    degrees: int
    statistic: float

    @property
    def p_value(self) -> float:
        """It is 1 if there was nothing to test."""
        return float(chdtrc(self.degrees, self.statistic)) if self.degrees else 1.0


def together(tests: Iterable[ChiSquared]) -> ChiSquared:
    """Independent tests, such as the two arms', as one."""
    degrees, statistics = zip(*tests, strict=True)
    return ChiSquared(sum(degrees), sum(statistics))


def gaussianized(values: Array) -> Array:
    """The values' normal scores: the normal quantile at each one's mid-rank."""
    _, group, counts = np.unique(values.round(9), return_inverse=True, return_counts=True)
    return np.take(ndtri((np.cumsum(counts) - counts / 2) / values.size), group)


def standardized(values: Array) -> Array:
    return np.asarray((values - values.mean()) / (values.std() + 1e-12))


def beyond(known: Array, extra: Array) -> Array:
    """The part of some columns that others do not span, whitened."""
    extra = extra - known @ np.linalg.lstsq(known.T @ known, known.T @ extra, rcond=1e-12)[0]
    spread, axes = np.linalg.eigh(extra.T @ extra / len(extra))
    kept = spread > 1e-8
    return np.asarray(extra @ (axes[:, kept] / np.sqrt(spread[kept])))


def explained(target: Array, columns: Array) -> ChiSquared:
    """The rank of some columns, and the sum of squares of `target` that they explain."""
    spread, axes = np.linalg.eigh(columns.T @ columns)
    kept = spread > 1e-10 * spread.max(initial=1e-10)
    return ChiSquared(int(kept.sum()), float(((target @ columns @ axes[:, kept]) ** 2 / spread[kept]).sum()))


def score_test(residuals: Array, known: Array, extra: Array) -> ChiSquared:
    """Whether `extra` predicts what a fit of `known` left. Each row's variance is taken from its own residual."""
    n, fitted = known.shape
    test = explained(np.ones(n), residuals[:, None] * beyond(known, extra))
    return test._replace(statistic=test.statistic * max(n - fitted, 0) / n)
