"""A crossover as arrays, which is all that its estimators see."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array


class Measurements(NamedTuple):
    """One entry for each measurement. Everyone has both treatments."""

    person: Array
    """0, 1, ..., with no gaps."""
    treated: Array
    period: Array
    """0, 1, ..., in order of time. All 0 if there are no periods."""
    y: Array
    """Higher is better."""
    before: Array
    """What the person had in the period before: 1 for the treatment, -1 for the control, 0 for anything else."""

    @property
    def series(self) -> Array:
        """Numbers each person's two series of measurements: 2 * person under control, and one more under treatment."""
        series: Array = 2 * self.person + self.treated
        return series

    @property
    def counts(self) -> Array:
        """A row for each person: the number of measurements under control, and under treatment."""
        return np.bincount(self.series).reshape(-1, 2)

    def take(self, rows: Array) -> "Measurements":
        return Measurements(*(field[rows] for field in self))

    def means(self, values: Array) -> Array:
        """A row for each person: the mean of `values` under control, and under treatment."""
        means: Array = np.bincount(self.series, values).reshape(-1, 2) / self.counts
        return means

    def gains(self, values: Array) -> Array:
        """Each person's mean of `values` under treatment, less that under control."""
        return np.diff(self.means(values))[:, 0]

    def places(self) -> Array:
        """Each measurement's place in its series, from 0. The measurements must be sorted by series."""
        return places_within(self.counts.ravel())


def places_within(sizes: Array) -> Array:
    """0, 1, ... within each of some consecutive runs of these sizes."""
    places: Array = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return places


def averaged(rows: Measurements) -> Measurements:
    """One mean for each person, treatment and period, sorted in that order."""
    key = rows.series * (rows.period.max() + 1) + rows.period
    order = np.argsort(key)
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    means = np.add.reduceat(rows.y[order], starts) / np.diff(starts, append=len(key))
    return rows.take(order[starts])._replace(y=means)


def shuffled(rows: Measurements) -> Measurements:
    """Sorted by series, and within each in a fixed random order, which owes nothing to the order of the file's rows."""
    series = rows.series

    def by_series(order: Array) -> Array:
        sorted_order: Array = order[np.sort(series[order] * len(order) + np.arange(len(order))) % len(order)]
        return sorted_order

    by_value = np.lexsort((rows.period, rows.y)) if rows.period.any() else np.argsort(rows.y)
    return rows.take(by_series(np.random.default_rng(0).permutation(by_series(by_value))))


def same_period_pairs(cells: Measurements) -> tuple[Array, Array]:
    """Where a person had both treatments in one period, the positions of the control and of the treated mean."""
    key = cells.person * (cells.period.max() + 1) + cells.period
    order = np.argsort(2 * key + cells.treated, kind="stable")
    first = np.flatnonzero(np.diff(key[order]) == 0)
    return order[first], order[first + 1]


def are_side_by_side(cells: Measurements) -> bool:
    """Whether the treatments mostly share their periods, as do two eyes, or two conditions in one session."""
    return 4 * len(same_period_pairs(cells)[0]) > len(cells.y)


def as_differences(cells: Measurements) -> Measurements:
    """Each pair that shares a period as a control of 0 and a treated outcome that is the pair's difference.

    Whatever a good or bad day does to both outcomes then cancels, as it does in the person's gain. The controls get a
    period of their own, so that the others' effects are on the differences. Measurements with no partner drop out.
    """
    control, treated = same_period_pairs(cells)
    kept = np.sort(np.concatenate([control, treated]))
    y = np.zeros(len(cells.y))
    y[treated] = cells.y[treated] - cells.y[control]
    pairs = cells._replace(y=y, period=np.where(cells.treated, cells.period + 1, 0)).take(kept)
    return pairs._replace(person=np.unique(pairs.person, return_inverse=True)[1])
