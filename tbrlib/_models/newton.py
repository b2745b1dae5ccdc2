"""A trust-region Newton search that advances all its starts together."""

from typing import NamedTuple

import numpy as np

from .family import Array
from .likelihood import Likelihood

_MAX_STEPS = 200
_TOLERANCE = 1e-11  # on the Newton decrement, which is twice the log-likelihood still to be gained
_ROUGH_TOLERANCE = 1e-3
_SAME_MODE = 0.2  # distance between whitened loadings within which a climber has reached a summit already found
_CLEAR_OF_FLOOR = 0.2  # modes near the variance floor are sharp, and may lie closer together than that


class Modes(NamedTuple):
    """Where the starts ended, best first. A start that ran into a summit already found is not listed again."""

    theta: Array
    value: Array
    hessian: Array
    converged: Array


def maximize(likelihood: Likelihood, starts: Array, sharp_above: float = np.inf) -> Modes:
    """Climb from every start to a local maximum. Only the leader is polished to full precision.

    A summit higher than `sharp_above` has no rivals close by, so a start that comes near it need not finish.
    """
    theta = likelihood.retract(starts).copy()
    value, score, hessian = likelihood.evaluate(theta)
    radius = np.full(len(theta), 0.4)
    converged = np.zeros(len(theta), dtype=bool)
    live = np.arange(len(theta))
    flat = 1e-10 * likelihood.n
    summit: Array | None = None
    for _ in range(_MAX_STEPS):
        curvature, axes = np.linalg.eigh(hessian[live])
        slope = (score[live, None, :] @ axes)[:, 0]
        step = slope / (np.abs(curvature) + flat)
        decrement = (slope * step).sum(axis=1)
        trailing = (value[live] + 2 * decrement < value.max()) & (curvature[:, -1] < 0)
        done = decrement < np.where(trailing, _ROUGH_TOLERANCE, _TOLERANCE)
        if done.any():
            best = value.argmax()
            if value[best] > sharp_above and abs(theta[best, -1]) > _CLEAR_OF_FLOOR and best in live[done]:
                summit, height = theta[best, likelihood.p : -1], value[best]
        if summit is not None:
            gamma = theta[live, likelihood.p : -1]
            apart = (gamma * gamma).sum(axis=1) + summit @ summit - 2 * np.abs(gamma @ summit)
            joined = (apart < _SAME_MODE**2) & (value[live] < height) & ~done
            value[live[joined]] = -np.inf
            done |= joined
        if done.any():
            converged[live[done]] = True
            live, step, axes = live[~done], step[~done], axes[~done]
            if not live.size:
                break
        limit = radius[live, None]
        step = np.minimum(np.maximum(step, -limit), limit)
        trial = likelihood.retract(theta[live] + (axes @ step[:, :, None])[:, :, 0])
        new_value, new_score, new_hessian = likelihood.evaluate(trial)
        better = new_value >= value[live] - 1e-14 * likelihood.n
        length = np.abs(step).max(axis=1)
        radius[live] = np.where(better, np.maximum(radius[live], 1.5 * length), 0.35 * length)
        moved = live[better]
        theta[moved], value[moved] = trial[better], new_value[better]
        score[moved], hessian[moved] = new_score[better], new_hessian[better]
    # Modes that tie up to rounding keep the order of their starts, which does not depend on units.
    order = np.argsort(np.where(value > value.max() - 1e-9, 0.0, value.max() - value), kind="stable")
    order = order[value[order] > -np.inf]
    return Modes(theta[order], value[order], hessian[order], converged[order])
