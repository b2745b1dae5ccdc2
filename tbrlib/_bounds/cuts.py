"""Each person's cuts for the covariate bounds, and what that person then adds to each bound."""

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
_BLEND = 5  # a cut that promises this many people fewer than the best gets 1/e of its weight
_FINENESS = 12  # cells in one standard deviation of the noise
_AT_ONCE = 20_000  # people, to save memory
_SIGNS = np.array([[1], [-1]])


class Terms(NamedTuple):
    """Each field has a row for the lower bound and a row for 1 less the upper, and a column for each person."""

    expected: Array
    """What the working model says that the person adds."""
    surprise: Array
    """How far the outcome that was seen departs from that. Each arm's mean of it corrects the model."""


class _Cuts(NamedTuple):
    """For each cell some cuts t. The other fields start with an axis for the two bounds."""

    t: Array
    weights: Array
    below: Array
    """The blend's P(Y0 <= t) for the lower bound, and P(Y0 < t) for the upper."""
    reached: Array
    """The blend's P(Y1 <= t + c)."""


def _cells(laws: tuple[Law, Law], index: Array, spread: Array) -> tuple[Array, Array, Array]:
    """People who are alike share a cell, and so cuts. Gives each person's cell, and the cells' indices and spreads."""
    steps = np.array([[np.ptp(law.noise[9:-9]) / (2 * _FINENESS * (law.gain + 1e-9))] for law in laws])
    places = np.rint(np.vstack([index / steps, np.log(spread) * _FINENESS / 2])).clip(-16_000, 16_000)
    _, first, cell = np.unique(2 ** (15 * np.arange(4)) @ places.astype(np.int64), True, True)
    return cell, places[:2, first] * steps, np.exp(places[2:, first] * 2 / _FINENESS)


def _blend(base: Law, other: Law, index: Array, spread: Array, c: float, n: int) -> _Cuts:
    """For cells whose base arm is the first row of `index` and `spread`, in a trial of `n` people.

    With the best cut alone, a person counts fully or not at all as the model's noise moves it past their outcome.
    Cuts that promise nearly as much share the weight, which loses less in the bound than it saves in the margin.
    """
    index, spread = index[:, :, None], spread[:, :, None]
    if base.values.size <= _CANDIDATES.size:
        place = np.tile(np.arange(base.values.size), (index.shape[1], 1))
    else:
        place = base.place(index[0], spread[0], _CANDIDATES)
    reached = other.below(index[1], spread[1], np.searchsorted(other.values, base.values + c, side="right")[place])
    below = base.below(index[0], spread[0], np.array([place + 1, place]))
    gain = _SIGNS[:, :, None] * (below - reached)
    worthwhile = gain > _LEAST_GAIN * np.minimum(below + reached, 2 - below - reached) + 1e-9
    gain *= worthwhile
    weights = worthwhile * np.exp((gain - gain.max(axis=2, keepdims=True)) * n / _BLEND)
    weights /= np.maximum(weights.sum(axis=2, keepdims=True), 1)
    return _Cuts(base.values[place], weights, (weights * below).sum(axis=2), (weights * reached).sum(axis=2))


def _terms(cuts: _Cuts, cell: Array, y: Array, moved: Array, c: float) -> Array:
    """The cuts are in order, so those that an outcome lies under are the last ones."""
    t = cuts.t[cell] + c * moved[:, None]
    passed, met = (t < y[:, None]).sum(axis=1), (t <= y[:, None]).sum(axis=1)
    onwards = np.zeros((2, len(cuts.t), t.shape[1] + 1))
    onwards[:, :, -2::-1] = cuts.weights[:, :, ::-1].cumsum(axis=2)
    seen = np.array([onwards[0, cell, passed], onwards[1, cell, np.where(moved, passed, met)]])
    below, reached = cuts.below[:, cell], cuts.reached[:, cell]
    terms: Array = _SIGNS * np.array([below - reached, np.where(moved, reached - seen, seen - below)])
    return terms


def dual_terms(model: WorkingModel, people: People, c: float, direction: float) -> Terms:
    y, (base, other) = people.y, sides(direction)
    found, c, moved = np.empty((2, 2, y.size)), strictly(c, y), people.treated == (direction > 0)
    for held, laws in model.folds:
        for rows in np.array_split(held, 1 + held.size // _AT_ONCE):
            cell, index, spread = _cells(laws, model.index[:, rows], model.spread[:, rows])
            cuts = _blend(laws[base], laws[other], index[[base, other]], spread[[base, other]], c, y.size)
            found[:, :, rows] = _terms(cuts, cell, y[rows], moved[rows], c)
    return Terms(*found)
