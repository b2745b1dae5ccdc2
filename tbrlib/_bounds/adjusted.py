"""Covariate-adjusted bounds that stay valid when their working model is wrong.

For any cut t, even one that depends on a person's covariates,

    1{Y0 <= t} - 1{Y1 <= t + c}   <=   1{Y1 - Y0 > c}   <=   1 - 1{Y1 <= t + c} + 1{Y0 < t}.

So it is for a weighted mean over several cuts. Each term needs one outcome only, so randomization estimates its mean.
The working model only picks the cuts, from other folds than the row's own: a poor model makes the bounds wide, not
wrong. This is the dual approach of Ji, Lei and Spector.
"""

import numpy as np
from scipy.special import ndtri

from .._support.arrays import Array
from .cuts import Terms
from .people import People


def dual_bounds(people: People, terms: Terms, level: float) -> Array:
    """The lower and upper bound, then confidence limits for the rate."""
    shares, arm = people.shares, people.treated.astype(np.intp)
    of_all = shares * (np.bincount(arm) / arm.size)[arm]
    # This keeps a limit off its estimate when a rare indicator was never seen.
    unseen = ndtri((1 + level) / 2) ** 2 / 2 * (of_all @ of_all)
    found = []
    for expected, surprise in zip(*terms, strict=True):
        surprises, mean = np.bincount(arm, shares * surprise), of_all @ expected
        influence = of_all * (expected - mean) + shares * (surprise - surprises[arm])
        gain = mean + surprises.sum()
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
