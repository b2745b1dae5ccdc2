"""A trust-region Newton search that advances all its starts together."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .likelihood import Likelihood

RIDGE = 1e-10
"""Curvature added for each row, so that a flat direction can be divided by."""

_MAX_STEPS = 200
_TOLERANCE = 1e-11  # on the Newton decrement, which is twice the log-likelihood still to be gained
_ROUGH_TOLERANCE = 1e-3  # for a start that cannot overtake the leader
_NEARLY_THERE = 0.1  # the decrement at which the leader's summit is known well enough for others to join it
_FIRST_RADIUS = 0.3  # the longest first step along any axis, in whitened parameters
_GROW, _SHRINK = 1.5, 0.35  # the next radius, as a multiple of a step that climbed, or that did not
_ESCAPE = 3.0  # a longer step where the likelihood curves upwards, to leave a saddle sooner
_CLEAR_OF_FLOOR = 0.2  # modes near the variance floor are sharp, and may lie closer together than that


class Modes(NamedTuple):
    """Where the starts ended, best first. A start that ran into a summit already found is not listed again."""

    theta: Array
    value: Array
    hessian: Array
    converged: Array


def maximize(likelihood: Likelihood, starts: Array, sharp_above: float = np.inf, steps: int | None = None) -> Modes:
    """Climb from every start to a local maximum. Only the leader is polished to full precision.

    A summit higher than `sharp_above` has no rivals close by, so a start that comes near it need not finish.
    """
    theta = likelihood.retract(starts).copy()
    value, score, hessian = likelihood.evaluate(theta)
    converged = np.zeros(len(theta), dtype=bool)
    live = np.arange(len(theta))  # the starts that are still climbing; `score` and `radius` are for these alone
    radius = np.full((len(theta), 1), _FIRST_RADIUS)
    for _ in range(steps or _MAX_STEPS):
        # Newton's step along each of the Hessian's axes, turned uphill where the likelihood curves upwards.
        curvature, axes = np.linalg.eigh(hessian.take(live, axis=0))
        slope = np.vecdot(score[:, None], axes.mT)
        step = slope / (np.abs(curvature) + RIDGE * likelihood.n)
        decrement, upwards = np.vecdot(slope, step), curvature > 0
        best, height, concave = value.argmax(), value[live], curvature[:, -1] < 0
        trailing = (height + 2 * decrement < value[best]) & concave
        converged[live] = done = decrement < np.where(trailing, _ROUGH_TOLERANCE, _TOLERANCE)
        step[upwards] *= _ESCAPE
        step = np.minimum(np.maximum(step, -radius), radius)
        trial = likelihood.retract(theta.take(live, axis=0) + np.vecdot(axes, step[:, None]))

        # A start that is about to reach the leader's summit, or its mirror image, is dropped.
        if value[best] > sharp_above and abs(theta[best, -1]) > _CLEAR_OF_FLOOR:
            leader = live.searchsorted(best)  # it is live unless it has converged
            if converged[best] or (concave[leader] and decrement[leader] < _NEARLY_THERE):
                gamma, summit = trial[:, likelihood.p : -1], theta[best, likelihood.p : -1]
                apart = np.vecdot(gamma, gamma) - 2 * np.abs(gamma @ summit)
                joined = (apart < likelihood.family.SAME_MODE**2 - summit @ summit) & (live != best)
                value[live[joined]] = -np.inf
                done |= joined
        if finished := np.count_nonzero(done):
            if finished == len(live):
                break
            going = (~done).nonzero()[0]
            live, score, radius, step, trial, height = (
                each.take(going, axis=0) for each in (live, score, radius, step, trial, height)
            )

        # A step that climbs is taken, and lengthens the next. One that does not is tried again, shorter.
        new = likelihood.evaluate(trial)
        better = (new.value >= height - 1e-14 * likelihood.n) & np.isfinite(new.hessian).all(axis=(1, 2))
        length = np.abs(step).max(axis=1, keepdims=True)
        radius = np.maximum(radius, _GROW * length)
        if np.count_nonzero(better) == len(live):
            theta[live], value[live], hessian[live], score = trial, new.value, new.hessian, new.score
        else:
            moved = live[better]
            theta[moved], value[moved], hessian[moved] = trial[better], new.value[better], new.hessian[better]
            score[better], radius[~better] = new.score[better], _SHRINK * length[~better]
    # Modes that tie up to rounding keep the order of their starts, which does not depend on units.
    top = value.max()
    order = np.where(value > top - 1e-9, 0.0, top - value).argsort(kind="stable")
    order = order[value[order] > -np.inf]
    return Modes(theta[order], value[order], hessian[order], converged[order])
