"""Least squares with a term for each person and each period, without ever building its matrix."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from .._support.arrays import Array

MOST_PERIODS = 100
"""Beyond this many, as with the trials of a task, neighbouring periods share an effect."""
_ROUNDING = 1e-9
"""A share of a sum of squares below which there is nothing but rounding."""


class Estimate(NamedTuple):
    value: float
    std_error: float
    df: float

    @property
    def p_value(self) -> float:
        return float(2 * stdtr(self.df, -abs(self.value) / self.std_error)) if self.std_error > 0 else np.nan


class FixedEffects:
    """A term for each group and each period. Groups are numbered from 0 with no gaps, and may each have a weight."""

    def __init__(self, group: Array, period: Array, weights: Array | None = None) -> None:
        periods = int(period.max()) + 1
        self.group, self.sizes, self.width = group, np.bincount(group), min(periods, MOST_PERIODS)
        self.shared_as = np.arange(periods) * self.width // periods
        """The term of each period."""
        self.period = period if periods == self.width else self.shared_as[period]
        self._cell = group * self.width + self.period
        weights = np.ones(len(self.sizes)) if weights is None else weights
        self._weights = weights[group] if np.ptp(weights) else None
        self._total = float(weights @ self.sizes)
        self._counts = counts = self.table(np.ones(len(group)))
        self.products = np.diag(weights @ counts) - (counts.T * (weights / self.sizes)) @ counts
        """The periods' sums of squares and products, within groups."""

    def table(self, values: Array) -> Array:
        """The sums of `values`, with a row for each group and a column for each period."""
        return np.bincount(self._cell, values, len(self.sizes) * self.width).reshape(-1, self.width)

    def centred(self, values: Array) -> Array:
        within: Array = values - (np.bincount(self.group, values) / self.sizes)[self.group]
        return within

    def weighted(self, values: Array) -> Array:
        return values if self._weights is None else self._weights * values

    def by_period(self, centred: Array) -> Array:
        return np.bincount(self.period, self.weighted(centred), self.width)

    def effects_within(self, effects: Array) -> Array:
        """Some effect for each period, at each measurement, less its mean in the group."""
        within: Array = effects[self.period] - (self._counts @ effects / self.sizes)[self.group]
        return within

    def inverse(self, products: Array) -> tuple[Array, int]:
        """The pseudo-inverse, and its rank."""
        values, vectors = np.linalg.eigh(products)
        kept = values > _ROUNDING * self._total / self.width
        return (vectors[:, kept] / values[kept]) @ vectors[:, kept].T, int(kept.sum())

    def residuals(self, y: Array) -> tuple[Array, int]:
        """What the terms leave of `y`, and its degrees of freedom."""
        inverse, rank = self.inverse(self.products)
        y = self.centred(y)
        return y - self.effects_within(inverse @ self.by_period(y)), len(y) - len(self.sizes) - rank


class WithinRegression:
    """The slope of `y` on `x`, beside the terms. `x` must vary within some group.

    Where the periods fix `x`, as when everyone has the same order, `confounded` is true and the slope takes all that
    the two share.
    """

    def __init__(self, terms: FixedEffects, x: Array, y: Array) -> None:
        self.terms, self._x = terms, terms.centred(x)
        squares, shared = terms.weighted(self._x) @ self._x, terms.by_period(self._x)
        unshared = squares - shared @ terms.inverse(terms.products)[0] @ shared
        self.confounded = bool(unshared < _ROUNDING * squares)

        # The inverse of the whole matrix of products, with x first, by blocks.
        of_periods = terms.inverse(terms.products - np.outer(shared, shared) / squares)[0]
        across = -of_periods @ shared / squares
        of_x = (1 - across @ shared) / squares
        self._inverse = np.block([[of_x, across], [across[:, None], of_periods]])

        self._y = terms.centred(y)
        self._coefficients = self._inverse @ np.append(terms.weighted(self._x) @ self._y, terms.by_period(self._y))
        self.slope, self.period_effects = float(self._coefficients[0]), self._coefficients[1:][terms.shared_as]

    def _combined(self, coefficients: Array) -> Array:
        """Multiples of x and of each period's column, added up."""
        return np.asarray(coefficients[0] * self._x + self.terms.effects_within(coefficients[1:]))

    @cached_property
    def residuals(self) -> Array:
        return np.asarray(self._y - self._combined(self._coefficients))

    @cached_property
    def influence(self) -> Array:
        """The slope is the sum of each y times its influence."""
        return self.terms.weighted(self._combined(self._inverse[0]))

    def _columns(self, contrast: Array) -> Array:
        """A contrast within each group, applied to x and to each period's column."""
        return np.column_stack([np.bincount(self.terms.group, contrast * self._x), self.terms.table(contrast)])

    def _absorbed(self, columns: Array) -> Array:
        return np.asarray(np.einsum("ij,ij->i", columns @ self._inverse, columns))

    def absorbed(self, contrast: Array) -> Array:
        """For a contrast within each group, how much of its variance an unweighted fit takes from its residual."""
        return self._absorbed(self._columns(contrast))

    @cached_property
    def estimate(self) -> Estimate:
        """An unweighted fit's slope, with an error that lets each group have a slope of its own.

        It is the sandwich over groups, each enlarged for its leverage, with Satterthwaite's degrees of freedom. For two
        periods that is Welch's comparison of the two sequences.
        """
        group = self.terms.group
        nominal, columns = np.bincount(group, self.influence**2), self._columns(self.influence)
        left = 1 - self._absorbed(columns) / np.maximum(nominal, 1e-300)
        # Someone alone in their sequence has no residual, so the others speak for them.
        speaks = (left > 1e-6) & (nominal > _ROUNDING * nominal.max())
        if not speaks.any():
            return Estimate(self.slope, np.nan, np.nan)
        scale = np.where(speaks, nominal.sum() / nominal[speaks].sum() / np.maximum(left, 1e-6), 0)
        variance = scale @ np.bincount(group, self.influence * self.residuals) ** 2

        # The sum of the squared covariances between the groups' scaled residuals, were all errors alike.
        fitted = self._inverse @ (columns.T * scale) @ columns
        squares = (scale * nominal) ** 2 @ (2 * left - 1) + np.trace(fitted @ fitted)
        return Estimate(self.slope, float(np.sqrt(variance)), float(nominal.sum() ** 2 / squares))
