"""Covariate-adjusted bounds that stay valid when their working model is wrong.

For any cut t, even one that depends on a person's covariates,

    1{Y0 <= t} - 1{Y1 <= t + c}   <=   1{Y1 - Y0 > c}   <=   1 - 1{Y1 <= t + c} + 1{Y0 < t}.

Each term needs one outcome only, so randomization estimates its mean. The working model only picks the cuts,
from other folds than the row's own: a poor model makes the bounds wide, not wrong. This is the dual approach of
Ji, Lei and Spector.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._support.arrays import Array
from .law import Law
from .marginal import sides, strictly
from .people import People
from .working import WorkingModel

_CANDIDATES = ndtri(np.array([0.003, 0.015, *np.linspace(0.05, 0.95, 15), 0.985, 0.997]))
_LEAST_GAIN = 0.01  # of the chances at stake: a cut that promises less would add only noise
_NO_CUT = np.array([[-np.inf], [0], [0]])
_FINENESS = 12  # cells in one standard deviation of the noise


class Cuts(NamedTuple):
    """For each person a cut t, with the working model's P(Y0 <= t) and P(Y1 <= t + c).

    Each field has a row for the lower bound and a row for the upper, where the first chance is P(Y0 < t).
    """

    t: Array
    below_base: Array
    below_other: Array


def _cells(laws: tuple[Law, Law], index: Array, spread: Array) -> tuple[Array, Array, Array]:
    """People who are alike share a cell, and so a cut. Gives each person's cell, and the cells' indices and spreads."""
    steps = np.array([[np.ptp(law.noise[9:-9]) / (2 * _FINENESS * (law.gain + 1e-9))] for law in laws])
    places = np.rint(np.vstack([index / steps, np.log(spread) * _FINENESS / 2])).clip(-16_000, 16_000)
    _, first, cell = np.unique(2 ** (15 * np.arange(4)) @ places.astype(np.int64), True, True)
    return cell, places[:2, first] * steps, np.exp(places[2:, first] * 2 / _FINENESS)


def _best_cuts(base: Law, other: Law, index: Array, spread: Array, c: float) -> Array:
    """The fields of `Cuts`, for people whose base arm is the first row of `index` and `spread`."""
    index, spread = index[:, :, None], spread[:, :, None]
    if base.values.size <= _CANDIDATES.size:
        place = np.tile(np.arange(base.values.size), (index.shape[1], 1))
    else:
        place = base.place(index[0], spread[0], _CANDIDATES)
    reached = other.below(index[1], spread[1], np.searchsorted(other.values, base.values + c, side="right")[place])
    rows, found = np.arange(len(place)), []
    for sign, below in ((1, base.below(index[0], spread[0], place + 1)), (-1, base.below(index[0], spread[0], place))):
        best = rows, (sign * (below - reached)).round(9).argmax(axis=1)
        at_stake = np.minimum(below[best] + reached[best], 2 - below[best] - reached[best])
        worthwhile = sign * (below[best] - reached[best]) > _LEAST_GAIN * at_stake + 1e-9
        found.append(np.where(worthwhile, np.array([base.values[place[best]], below[best], reached[best]]), _NO_CUT))
    return np.stack(found, axis=1)


def choose_cuts(model: WorkingModel, y: Array, c: float, direction: float) -> Cuts:
    base, other = sides(direction)
    found, c = np.empty((3, 2, y.size)), strictly(c, y)
    for rows, laws in model.folds:
        cell, index, spread = _cells(laws, model.index[:, rows], model.spread[:, rows])
        parts = [
            _best_cuts(laws[base], laws[other], index[[base, other], part], spread[[base, other], part], c)
            for part in (slice(start, start + 20_000) for start in range(0, index.shape[1], 20_000))
        ]
        found[:, :, rows] = np.concatenate(parts, axis=2)[:, :, cell]
    return Cuts(*found)


def dual_bounds(people: People, cuts: Cuts, c: float, direction: float, level: float) -> Array:
    """The lower and upper bound, then confidence limits for the rate."""
    y, c, shares = people.y, strictly(c, people.y), people.shares
    moved, arm = people.treated == (direction > 0), people.treated.astype(np.intp)
    of_all = shares * (np.bincount(arm) / arm.size)[arm]
    # This keeps a limit off its estimate when a rare indicator was never seen.
    unseen = ndtri((1 + level) / 2) ** 2 / 2 * (of_all @ of_all)
    found = []
    for t, below_base, below_other, within, sign in zip(*cuts, (np.less_equal, np.less), (1, -1), strict=True):
        expected = below_base - below_other
        surprise = np.where(moved, below_other - (y <= t + c), within(y, t) - below_base)
        surprises, mean = np.bincount(arm, shares * surprise), of_all @ expected
        influence = of_all * (expected - mean) + shares * (surprise - surprises[arm])
        gain = sign * (mean + surprises.sum())
        usual, strict = (gain - people.margin(influence, each) - unseen for each in (level, (1 + level) / 2))
        # Where there is nothing to gain, the folds chase the same noise, and their errors add up to more than the
        # usual margin. So a limit leaves 0 or 1 only at half the error rate, and then catches up.
        found.append((gain, min(usual, 2 * strict)))
    (lower_bound, lower), (upper_bound, upper) = found
    return np.array([lower_bound, 1 - upper_bound, lower, 1 - upper]).clip(0, 1)


def intersect(marginal: Array, adjusted: Array) -> Array:
    """The tighter of two sets of bounds, kept in order where noise would make them cross."""
    lower, upper = np.clip(adjusted[:2], marginal[0], marginal[1])
    if lower > upper:
        lower = upper = (lower + upper) / 2
    limits = max(marginal[2], adjusted[2]), min(marginal[3], adjusted[3])
    return np.array([lower, upper, min(limits[0], lower), max(limits[1], upper)]).round(12)
