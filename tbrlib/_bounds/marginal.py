"""Bounds on P(Y1 - Y0 > c) from the two arms' distributions alone: Makarov's, which are Frechet's for 0 and 1."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from .._support.arrays import Array, Targets
from .people import People

NOTHING = (0.0, 1.0, 0.0, 1.0)
"""The bounds and limits when nothing is known."""


class Distribution(NamedTuple):
    """Distinct values in order, and the share below each, with a last entry of 1."""

    values: Array
    below: Array

    @classmethod
    def of(cls, y: Array, weights: Array) -> "Distribution":
        values, place = np.unique(y, return_inverse=True)
        return cls(values, cumulative(place, weights))


def cumulative(place: Array, weights: Array) -> Array:
    running = np.append(0.0, np.cumsum(np.bincount(place, weights)))
    shares: Array = running / running[-1]
    return shares


def strictly(c: float, y: Array) -> float:
    """The threshold, raised past rounding error so that 0.3 - 0.1 does not count as more than 0.2."""
    return c + 1e-13 * max(float(y.max()), -float(y.min()), abs(c), 1e-200)


def sides(direction: float) -> tuple[int, int]:
    """The arm to start from and the arm to move to. Harm is benefit with the arms swapped."""
    return (0, 1) if direction > 0 else (1, 0)


def makarov(base: Distribution, other: Distribution, c: float) -> tuple[float, float]:
    """The exact bounds, ties included. Both are reached at a value t of the base arm:

    sup P(Y0 <= t) - P(Y1 <= t + c)   and   inf 1 - P(Y1 <= t + c) + P(Y0 < t).
    """
    reached = other.below[np.searchsorted(other.values, base.values + c, side="right")]
    return max(float((base.below[1:] - reached).max()), 0.0), min(float((1 - reached + base.below[:-1]).min()), 1.0)


def effective_sizes(people: People, level: float) -> Array:
    """For each arm, how many people randomized one by one would estimate a share as precisely (Korn and Graubard)."""
    if people.plain:
        return np.array([rows.size for rows in people.arms], dtype=float)
    sizes = []
    for arm, rows in enumerate(people.arms):
        y, shares, size = people.y[rows], people.shares[rows], people.effective_units[arm]
        cuts = np.quantile(y, [0.1, 0.3, 0.5, 0.7, 0.9], method="inverted_cdf")
        variance = binomial = 0.0
        for cut in np.unique(np.minimum(cuts, y[y < y.max()].max())) if np.ptp(y) else ():
            share = shares @ (y <= cut)
            variance += people.variances(people.shares * ((people.y <= cut) - share))[arm]
            binomial += share * (1 - share)
        if binomial:
            size = 1 / max(shares @ shares, variance / binomial)
        quantile = (1 + level) / 2
        sizes.append(size * (ndtri(quantile) / stdtrit(max(people.effective_units[arm] - 1, 1), quantile)) ** 2)
    return np.array(sizes)


def _exact_limits(share: float, n: float, tail: float) -> tuple[float, float, float]:
    """A proportion with its Clopper-Pearson limits."""
    k = share * n
    low = betaincinv(k, n - k + 1, tail) if share > 1e-12 else 0.0
    high = betaincinv(k + 1, n - k, 1 - tail) if share < 1 - 1e-12 else 1.0
    return share, low, high


def marginal_bounds(people: People, targets: Targets, level: float, two_valued: bool) -> Array:
    """For each target the lower and upper bound, then confidence limits for the rate, each with half the error."""
    if people.least_units < (1 if people.plain else 2):
        return np.tile(NOTHING, (len(targets.c), 1))
    # Plain counts add up exactly.
    weights = np.ones(len(people.y)) if people.given is None else people.given
    arms = [Distribution.of(people.y[rows], weights[rows]) for rows in people.arms]
    sizes, tail, found = effective_sizes(people, level), (1 - level) / 2, []
    for c, direction in zip(targets.c, targets.direction, strict=True):
        base, other = sides(direction)
        lower, upper = makarov(arms[base], arms[other], strictly(c, people.y))
        if two_valued:
            (p0, low0, high0), (p1, low1, high1) = (
                _exact_limits(float(np.diff(arms[arm].below) @ arms[arm].values), sizes[arm], tail)
                for arm in (base, other)
            )
            limits = p1 - p0 - np.hypot(p1 - low1, high0 - p0), min(high1, 1 - low0)
        else:
            # Smirnov's one-sided limit on the largest error in a difference of two distribution functions.
            error = np.sqrt(-0.5 * np.log(tail) * np.sum(1 / sizes))
            limits = lower - error, upper + error
        found.append([lower, upper, *limits])
    return np.clip(found, 0, 1).round(12)  # an exact 0 or 1 that rounding error has blurred


def worst_case_bounds(everyone: People, targets: Targets, level: float, two_valued: bool) -> Array:
    """The same, with each missing outcome set to whatever hurts the bound most."""
    y, found = everyone.y, []
    for k, (c, direction) in enumerate(zip(targets.c, targets.direction, strict=True)):
        span = np.nanmax(y) - np.nanmin(y) + abs(c)
        worst, best = (0.0, 1.0) if two_valued else (np.nanmin(y) - 2 * span, np.nanmax(y) + 2 * span)
        moved = everyone.treated == (direction > 0)
        least, most = (
            marginal_bounds(
                replace(everyone, y=np.where(np.isnan(y), filling, y)), targets.take(slice(k, k + 1)), level, two_valued
            )[0]
            for filling in (np.where(moved, worst, best), np.where(moved, best, worst))
        )
        found.append([least[0], most[1], least[2], most[3]])
    return np.array(found)
