"""Score tests that need no normal law."""

import numpy as np
from scipy.special import chdtrc

from .._support.arrays import Array


def standardized(values: Array) -> Array:
    result: Array = (values - values.mean()) / (values.std() + 1e-12)
    return result


def beyond(known: Array, extra: Array) -> Array:
    """The part of some columns that others do not span, whitened."""
    extra = extra - known @ np.linalg.lstsq(known.T @ known, known.T @ extra, rcond=1e-12)[0]
    spread, axes = np.linalg.eigh(extra.T @ extra / len(extra))
    whitened: Array = extra @ (axes[:, spread > 1e-8] / np.sqrt(spread[spread > 1e-8]))
    return whitened


def explained(target: Array, columns: Array) -> tuple[int, float]:
    """The rank of some columns, and the sum of squares of `target` that they explain."""
    spread, axes = np.linalg.eigh(columns.T @ columns)
    kept = spread > 1e-10 * spread.max(initial=1e-10)
    return int(kept.sum()), float(((target @ columns @ axes[:, kept]) ** 2 / spread[kept]).sum())


def score_test(residuals: Array, known: Array, extra: Array) -> tuple[int, float]:
    """Degrees of freedom and a chi-squared statistic for whether `extra` predicts what a fit of `known` left."""
    n, fitted = known.shape
    added, statistic = explained(np.ones(n), residuals[:, None] * beyond(known, extra))
    return added, statistic * max(n - fitted, 0) / n


def tail(added: float, statistic: float) -> float:
    """A chi-squared p-value, which is 1 if there was nothing to test."""
    return float(chdtrc(added, statistic)) if added else 1.0
