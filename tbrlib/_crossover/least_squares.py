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


class Terms:
    """A term for each group and each period. Groups are numbered from 0 with no gaps, and may each have a weight."""

    def __init__(self, group: Array, period: Array, weights: Array | None = None) -> None:
        periods = int(period.max()) + 1
        self.group, self.sizes, self.width = group, np.bincount(group), min(periods, MOST_PERIODS)
        self.period = period if periods == self.width else period * self.width // periods
        weights = np.ones(len(self.sizes)) if weights is None else weights
        self.weights = weights[group]
        counts = self.table(np.ones(len(group)))
        self.products = np.diag(weights @ counts) - (counts.T * (weights / self.sizes)) @ counts
        """The periods' sums of squares and products, within groups."""

    def table(self, values: Array) -> Array:
        """The sums of `values`, with a row for each group and a column for each period."""
        cell = self.group * self.width + self.period
        return np.bincount(cell, values, len(self.sizes) * self.width).reshape(-1, self.width)

    def centred(self, values: Array) -> Array:
        within: Array = values - (np.bincount(self.group, values) / self.sizes)[self.group]
        return within

    def by_period(self, centred: Array) -> Array:
        return np.bincount(self.period, self.weights * centred, self.width)

    def inverse(self, products: Array) -> tuple[Array, int]:
        """The pseudo-inverse, and its rank."""
        values, vectors = np.linalg.eigh(products)
        kept = values > _ROUNDING * self.weights.sum() / self.width
        return (vectors[:, kept] / values[kept]) @ vectors[:, kept].T, int(kept.sum())

    def residuals(self, y: Array) -> tuple[Array, int]:
        """What the terms leave of `y`, and its degrees of freedom."""
        inverse, rank = self.inverse(self.products)
        effects = inverse @ self.by_period(self.centred(y))
        return self.centred(y - effects[self.period]), len(y) - len(self.sizes) - rank


class Regression:
    """The slope of `y` on `x`, beside the terms. `x` must vary within some group.

    Where the periods fix `x`, as when everyone has the same order, `confounded` is true and the slope takes all that
    the two share.
    """

    def __init__(self, terms: Terms, x: Array, y: Array) -> None:
        self.terms, self._x = terms, terms.centred(x)
        squares, shared = terms.weights @ self._x**2, terms.by_period(self._x)
        unshared = squares - shared @ terms.inverse(terms.products)[0] @ shared
        self.confounded = bool(unshared < _ROUNDING * squares)

        # The inverse of the whole matrix of products, with x first, by blocks.
        of_periods = terms.inverse(terms.products - np.outer(shared, shared) / squares)[0]
        across = -of_periods @ shared / squares
        of_x = (1 - across @ shared) / squares
        self._inverse = np.block([[of_x, across], [across[:, None], of_periods]])

        y = terms.centred(y)
        coefficients = self._inverse @ np.append(terms.weights @ (self._x * y), terms.by_period(y))
        self.slope, self.period_effects = float(coefficients[0]), coefficients[1:]
        self.residuals = y - self.slope * self._x - terms.centred(self.period_effects[terms.period])
        self.influence: Array = terms.weights * (of_x * self._x + terms.centred(across[terms.period]))
        """The slope is the sum of each y times its influence."""

    def _columns(self, contrast: Array) -> Array:
        """A contrast within each group, applied to x and to each period's column."""
        return np.column_stack([np.bincount(self.terms.group, contrast * self._x), self.terms.table(contrast)])

    def leverage(self, contrast: Array) -> Array:
        """For a contrast within each group, the share of its variance that an unweighted fit absorbs."""
        columns, variance = self._columns(contrast), np.bincount(self.terms.group, contrast**2)
        fitted: Array = np.einsum("ij,ij->i", columns @ self._inverse, columns) / np.maximum(variance, 1e-300)
        return fitted

    @cached_property
    def estimate(self) -> Estimate:
        """An unweighted fit's slope, with an error that lets each group have a slope of its own.

        It is the sandwich over groups, each enlarged for its leverage, with Satterthwaite's degrees of freedom. For two
        periods that is Welch's comparison of the two sequences.
        """
        group = self.terms.group
        nominal, left = np.bincount(group, self.influence**2), 1 - self.leverage(self.influence)
        # Someone alone in their sequence has no residual, so the others speak for them.
        speaks = (left > 1e-6) & (nominal > _ROUNDING * nominal.max())
        if not speaks.any():
            return Estimate(self.slope, np.nan, np.nan)
        scale = np.where(speaks, nominal.sum() / nominal[speaks].sum() / np.maximum(left, 1e-6), 0)
        variance = scale @ np.bincount(group, self.influence * self.residuals) ** 2

        # The sum of the squared covariances between the groups' scaled residuals, were all errors alike.
        columns = self._columns(self.influence)
        fitted = self._inverse @ (columns.T * scale) @ columns
        squares = (scale * nominal) ** 2 @ (2 * left - 1) + np.trace(fitted @ fitted)
        return Estimate(self.slope, float(np.sqrt(variance)), float(nominal.sum() ** 2 / squares))
