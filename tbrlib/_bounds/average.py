"""The average effect: a difference of weighted means, with Lin's regression in each arm if covariates are given."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .people import People, welch_margin


class Effect(NamedTuple):
    estimate: float
    std_error: float
    lower: float
    upper: float


class _Mean(NamedTuple):
    """One arm's estimate of the mean over everyone."""

    value: float
    variance: float
    freedom: float
    fitted: Array
    """The arm's prediction for everyone, up to a constant."""


def _inverse(moment: Array) -> Array:
    """Columns have a variance near 1, so a direction with next to none is one that the arm does not inform."""
    spread, axes = np.linalg.eigh(moment)
    inverse: Array = (axes[:, spread > 1e-9] / spread[spread > 1e-9]) @ axes[:, spread > 1e-9].T
    return inverse


def _arm_mean(people: People, arm: int, x: Array, strata: Array) -> _Mean:
    rows = people.arms[arm]
    y, own, share = people.y[rows], x[rows], people.shares[rows]
    centre, mean = share @ own, share @ y
    y, own = y - mean, own - centre
    # A stratum has its own mean only where two people of this arm can show the spread about it.
    cell, count = strata[rows], int(strata.max()) + 1
    per_share = (np.bincount(cell, minlength=count) > 1) / np.maximum(np.bincount(cell, share, count), 1e-300)
    cell_y = np.bincount(cell, share * y, count) * per_share
    cell_x = np.array([np.bincount(cell, share * column, count) * per_share for column in own.T]).reshape(-1, count).T
    y, own = y - cell_y[cell], own - cell_x[cell]

    moment = own.T @ (share[:, None] * own)
    inverse, imbalance = _inverse(moment), x.mean(axis=0) - centre
    slopes = inverse @ (share * y @ own)
    residual, pull = y - own @ slopes, share * (1 + own @ (inverse @ imbalance))
    if people.clusters is None:
        leverage = share * (np.maximum(per_share[cell], 1) + np.einsum("ij,ij->i", own @ inverse, own))
        spare = max(rows.size - leverage.sum(), 1.0)
        squares = np.full(rows.size, residual @ residual / spare)  # for someone whom the regression fits exactly
        np.divide(residual**2, 1 - leverage, out=squares, where=leverage < 1 - 1e-8)
        variance, freedom = pull**2 @ squares, min(spare, 1 / (pull @ pull) - 1)
    else:
        changes = _without_each(people.units(arm), own, residual, share, imbalance)
        variance, freedom = changes @ changes * (1 - 1 / changes.size), people.effective_units[arm] - 1
    return _Mean(mean + imbalance @ slopes, variance, freedom, x @ slopes + (cell_y - cell_x @ slopes)[strata])


def _without_each(units: Array, x: Array, residual: Array, share: Array, imbalance: Array) -> Array:
    """How far the estimate moves when each cluster is left out."""
    if not x.shape[1]:
        return np.array(np.bincount(units, share * residual) / (1 - np.bincount(units, share)))
    z, target = np.column_stack([np.ones(len(x)), x]), np.append(1.0, imbalance)
    weighted = share[:, None] * z
    whole = z.T @ weighted
    clusters = np.split(np.argsort(units), np.cumsum(np.bincount(units))[:-1])
    return np.array([target @ _inverse(whole - z[k].T @ weighted[k]) @ (residual[k] @ weighted[k]) for k in clusters])


def average_effect(people: People, level: float, x: Array | None = None, strata: Array | None = None) -> Effect:
    """With no design and no covariates this is Welch's interval. Errors are HC2, or a jackknife of clusters."""
    n = len(people.y)
    x = np.zeros((n, 0)) if x is None else x
    strata = np.zeros(n, dtype=np.intp) if strata is None or people.clusters is not None else strata
    control, treated = (_arm_mean(people, arm, x, strata) for arm in (0, 1))
    # Where the effect varies with the covariates, another sample of people would have another average.
    effects = treated.fitted - control.fitted
    influence = (effects - effects.mean()) / n
    between = np.array([np.sum(people.totals(arm, influence) ** 2) for arm in (0, 1)])
    variances = np.array([control.variance, treated.variance]) + between
    half = welch_margin(variances, np.array([control.freedom, treated.freedom]), level)
    estimate = float(treated.value - control.value)
    return Effect(estimate, float(np.sqrt(variances.sum())), estimate - half, estimate + half)
