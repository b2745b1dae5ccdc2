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
    radius = np.full(len(theta), _FIRST_RADIUS)
    converged = np.zeros(len(theta), dtype=bool)
    live = np.arange(len(theta))  # the starts that are still climbing
    for _ in range(steps or _MAX_STEPS):
        # Newton's step along each of the Hessian's axes, turned uphill where the likelihood curves upwards.
        curvature, axes = np.linalg.eigh(hessian[live])
        slope = (score[live, None, :] @ axes)[:, 0]
        step = slope / (np.abs(curvature) + RIDGE * likelihood.n)
        decrement, concave = (slope * step).sum(axis=1), curvature[:, -1] < 0
        best, height = value.argmax(), value[live]
        trailing = (height + 2 * decrement < value[best]) & concave
        converged[live] = done = decrement < np.where(trailing, _ROUGH_TOLERANCE, _TOLERANCE)
        limit = radius[live, None]
        step = np.minimum(np.maximum(np.where(curvature > 0, _ESCAPE * step, step), -limit), limit)
        trial = likelihood.retract(theta[live] + (axes @ step[:, :, None])[:, :, 0])

        # A start that is about to reach the leader's summit, or its mirror image, is dropped.
        sharp = value[best] > sharp_above and abs(theta[best, -1]) > _CLEAR_OF_FLOOR
        if sharp and (converged[best] or (concave & (decrement < _NEARLY_THERE))[live == best].all()):
            gamma, summit = trial[:, likelihood.p : -1], theta[best, likelihood.p : -1]
            apart = (gamma * gamma).sum(axis=1) + summit @ summit - 2 * np.abs(gamma @ summit)
            joined = (apart < likelihood.family.SAME_MODE**2) & (live != best)
            value[live[joined]] = -np.inf
            done = done | joined
        if done.all():
            break
        if done.any():
            live, step, trial, height = live[~done], step[~done], trial[~done], height[~done]

        # A step that climbs is taken, and lengthens the next. One that does not is tried again, shorter.
        new_value, new_score, new_hessian = likelihood.evaluate(trial)
        better = (new_value >= height - 1e-14 * likelihood.n) & np.isfinite(new_hessian).all(axis=(1, 2))
        length = np.abs(step).max(axis=1)
        radius[live] = np.where(better, np.maximum(radius[live], _GROW * length), _SHRINK * length)
        taken = slice(None) if better.all() else better
        moved = live[taken]
        theta[moved], value[moved] = trial[taken], new_value[taken]
        score[moved], hessian[moved] = new_score[taken], new_hessian[taken]
    # Modes that tie up to rounding keep the order of their starts, which does not depend on units.
    order = np.argsort(np.where(value > value.max() - 1e-9, 0.0, value.max() - value), kind="stable")
    order = order[value[order] > -np.inf]
    return Modes(theta[order], value[order], hessian[order], converged[order])
