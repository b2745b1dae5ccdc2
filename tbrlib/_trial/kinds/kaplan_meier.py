"""One arm's weighted Kaplan-Meier estimate. At a tied time, events come before censorings."""

import numpy as np

from ..._support.arrays import Array
from ..sample import Censoring


class KaplanMeier:
    def __init__(self, times: Array, events: Array, weights: Array) -> None:
        self.times, self._step = np.unique(times, return_inverse=True)
        self._events, self._total = events, weights.sum()
        happened, censored = (np.bincount(self._step, weights * rows) for rows in (events, ~events))
        at_risk = np.cumsum((happened + censored)[::-1])[::-1]
        self._spared = np.append(at_risk[1:], 0) + censored
        self._hazard = happened / at_risk
        self.survival = np.cumprod(self._spared / at_risk)
        """The share with no event up to and including each of `times`."""
        self._followed = np.cumprod(np.append(1, at_risk[1:] / self._spared[:-1]))

    def at(self, horizon: float) -> Censoring:
        """For the outcome "no event by the horizon". Follow-up must reach it, unless the curve has fallen to 0."""
        last = np.searchsorted(self.times, horizon, "right") - 1
        reached = np.searchsorted(self.times, horizon)
        known = self._events | (self._step >= reached)
        weights = known / self._followed[np.minimum(self._step, reached)]
        estimate = 1.0 if last < 0 else self.survival[last]
        if estimate in (0, 1):
            return Censoring(weights, np.full(len(known), estimate))
        spared, own = self._spared[: last + 1], np.minimum(self._step, last)
        expected = np.cumsum(self._hazard[: last + 1] / spared)[own]
        observed = (self._events & (self._step <= last)) / spared[own]
        return Censoring(weights, estimate * (1 + self._total * (expected - observed)))
