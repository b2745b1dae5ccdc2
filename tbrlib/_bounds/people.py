"""People with a known outcome, their weights, and the sampling error of a sum over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from .._support.arrays import Array
from .._trial.sample import Sample


@dataclass(frozen=True, eq=False)
class People:
    """Strata, known chances and censoring are all a weight here, and a cluster is a unit for the variance."""

    y: Array
    treated: Array
    given: Array | None = None
    """Weights on any scale."""
    clusters: Array | None = None

    @classmethod
    def of(cls, sample: Sample) -> "People":
        """Someone whose outcome is censored has a weight of 0."""
        weights = sample.weights
        if sample.censoring is not None:
            weights = sample.censoring.weights * (1.0 if weights is None else weights)
        return cls(sample.y, sample.treated, weights, sample.clusters)

    def take(self, rows: Array | slice) -> "People":
        given, clusters = (None if item is None else item[rows] for item in (self.given, self.clusters))
        return People(self.y[rows], self.treated[rows], given, clusters)

    @property
    def plain(self) -> bool:
        return self.given is None and self.clusters is None

    @cached_property
    def arms(self) -> tuple[Array, Array]:
        """The rows of the control arm and of the treated arm."""
        return np.flatnonzero(~self.treated), np.flatnonzero(self.treated)

    @cached_property
    def shares(self) -> Array:
        """Each person's share of their own arm."""
        weights = np.ones(len(self.y)) if self.given is None else self.given
        shares: Array = weights / np.bincount(self.treated, weights, 2)[self.treated.astype(np.intp)]
        return shares

    def units(self, arm: int) -> Array:
        """For each row of an arm, the code from 0 of the unit that was randomized, in order of appearance."""
        rows = self.arms[arm]
        if self.clusters is None:
            return np.arange(rows.size)
        _, first, codes = np.unique(self.clusters[rows], return_index=True, return_inverse=True)
        ordered: Array = np.argsort(np.argsort(first))[codes]
        return ordered

    def totals(self, arm: int, values: Array) -> Array:
        """The sum within each of an arm's units."""
        own: Array = values[self.arms[arm]]
        return own if self.clusters is None else np.bincount(self.units(arm), own)

    @cached_property
    def unit_shares(self) -> tuple[Array, Array]:
        return self.totals(0, self.shares), self.totals(1, self.shares)

    @property
    def least_units(self) -> int:
        return min(shares.size for shares in self.unit_shares)

    @cached_property
    def effective_units(self) -> Array:
        """Kish's count for each arm: as many equal units would be as precise."""
        return np.array([1 / (shares @ shares) for shares in self.unit_shares])

    def variances(self, influence: Array) -> Array:
        """Each arm's part of the variance of a sum of influences, by leaving out one unit at a time."""
        return np.array(
            [
                np.sum((self.totals(arm, influence) / (1 - shares)) ** 2) * (1 - 1 / shares.size)
                for arm, shares in enumerate(self.unit_shares)
            ]
        )

    def margin(self, influence: Array, level: float) -> float:
        """Half the width of a confidence interval for that sum."""
        return welch_margin(self.variances(influence), self.effective_units - 1, level)


def welch_margin(variances: Array, freedoms: Array, level: float) -> float:
    """Half the width of Welch's interval for a sum of independent parts."""
    total = variances.sum()
    if not total > 0:
        return 0.0
    freedom = 1 / np.sum((variances / total) ** 2 / np.maximum(freedoms, 1))
    return float(stdtrit(freedom, (1 + level) / 2) * np.sqrt(total))
