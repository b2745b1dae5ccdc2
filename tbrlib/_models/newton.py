"""A trust-region Newton search that advances all its starts together."""

from typing import NamedTuple

import numpy as np

from .family import Array
from .likelihood import Likelihood

_MAX_STEPS = 200
_TOLERANCE = 1e-11  # on the Newton decrement, which is twice the log-likelihood still to be gained
_ROUGH_TOLERANCE = 1e-3


class Modes(NamedTuple):
    """Where each start ended, best first."""

    theta: Array
    value: Array
    hessian: Array
    converged: Array


def maximize(likelihood: Likelihood, starts: Array) -> Modes:
    """Climb from every start to a local maximum. Only the leader is polished to full precision."""
    theta = likelihood.retract(starts).copy()
    value, score, hessian = likelihood.evaluate(theta)
    radius = np.full(len(theta), 0.4)
    converged = np.zeros(len(theta), dtype=bool)
    live = np.arange(len(theta))
    flat = 1e-10 * likelihood.n
    for _ in range(_MAX_STEPS):
        curvature, axes = np.linalg.eigh(hessian[live])
        slope = (score[live, None, :] @ axes)[:, 0]
        step = slope / (np.abs(curvature) + flat)
        decrement = (slope * step).sum(axis=1)
        trailing = (value[live] + 2 * decrement < value.max()) & (curvature[:, -1] < 0)
        done = decrement < np.where(trailing, _ROUGH_TOLERANCE, _TOLERANCE)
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
    return Modes(theta[order], value[order], hessian[order], converged[order])
