"""The plain values that every estimator speaks in."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


class Targets(NamedTuple):
    """Rates to compute, one per entry: its threshold, 1 for benefit or -1 for harm, and the error correlation."""

    c: Array
    direction: Array
    rho: Array

    @classmethod
    def both(cls, thresholds: Array, rho: float = 0.0) -> "Targets":
        """Benefit and then harm at each threshold."""
        count = len(thresholds)
        return cls(np.repeat(thresholds, 2), np.tile([1.0, -1.0], count), np.full(2 * count, float(rho)))

    def take(self, index: Array | slice) -> "Targets":
        return Targets(self.c[index], self.direction[index], self.rho[index])
