"""What a constant loading allows: a range of correlations between a person's two outcomes."""

import numpy as np
from scipy.special import chdtri, ndtri

from .._support.arrays import Array, Targets
from .pair import Pair
from .robust import Span

# A continuous rate is not monotone in the correlation, and moves fastest near 1.
_GRID = np.array([0.0, 0.5, 0.8, 0.95, 1.0])


def correlations(orientation: str, rho: float) -> tuple[float, float]:
    """The least and greatest correlation given the covariates, when the loadings are constant."""
    return {"concordant": (min(rho, 0.0), 1.0), "discordant": (-1.0, max(rho, 0.0))}.get(orientation, (-1.0, 1.0))


def dependence_range(pair: Pair, targets: Targets, between: tuple[float, float], level: float) -> Span:
    """Confidence limits for the rates under the fit with no loading, at any correlation `between` two."""
    plain = pair.without_loading
    low, high = between
    grid = low + (high - low) * (_GRID[[0, -1]] if plain.family.SCALE_FREE else _GRID)
    count = len(targets.c)
    every = targets.take(np.tile(np.arange(count), len(grid)))._replace(rho=np.repeat(grid, count))
    found = plain.estimate(every)
    value = found.value.reshape(-1, count)
    error = ndtri((1 + level) / 2) * np.sqrt(np.maximum(found.variance, 0)).reshape(-1, count)
    reached = [value - error, value + error]
    if high == 1:
        reached += [plain.rates(theta, targets._replace(rho=np.ones(count)))[None] for theta in _alike(plain, level)]
    ends = np.clip(np.vstack(reached), 0, 1)
    return Span(ends.min(axis=0), ends.max(axis=0))


def _alike(plain: Pair, level: float) -> list[Array]:
    """Parameters with the arms as alike as the data allow, and the average effect at each confidence limit.

    At correlation 1 everyone may have the same effect. The rate is a step function there, which noise in the
    fitted slopes smooths away and the delta method cannot see.
    """
    scales = np.array([arm.scale for arm in plain.arms])[:, None]
    user = np.array(plain.split(plain.theta)) * scales
    covariance = np.sum([arm.covariance * arm.scale**2 for arm in plain.arms], axis=0)
    # Draw the slopes, and a continuous outcome's spreads, together until they meet or reach their confidence region.
    free = slice(1, -1 if plain.family.SCALE_FREE else None)
    gap = (user[1] - user[0])[free]
    if gap.size:
        distance = abs(gap @ np.linalg.pinv(covariance[free, free], hermitian=True) @ gap)
        pull = 0.5 * min(1.0, np.sqrt(chdtri(gap.size, 1 - level) / max(distance, 1e-100)))
        user[:, free] += np.outer([pull, -pull], gap)
    # Then part the intercepts, or close them, by the average effect's margin of error.
    shift = np.zeros_like(user)
    shift[:, 0] = np.array([-0.5, 0.5]) * ndtri((1 + level) / 2) * np.sqrt(abs(covariance[0, 0]))
    return [((user + side * shift) / scales).ravel() for side in (-1, 1)]
