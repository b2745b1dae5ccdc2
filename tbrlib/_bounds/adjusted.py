"""Covariate-adjusted bounds that stay valid when their working model is wrong.

For any cut t, even one that depends on a person's covariates,

    1{Y0 <= t} - 1{Y1 <= t + c}   <=   1{Y1 - Y0 > c}   <=   1 - 1{Y1 <= t + c} + 1{Y0 < t}.

Each term needs one outcome only, so randomization estimates its mean. The working model only picks the cuts,
from other folds than the row's own: a poor model makes the bounds wide, not wrong. This is the dual approach of
Ji, Lei and Spector, with the dual solution in closed form.
"""

import numpy as np
from scipy.special import ndtri

from .._latent.arm import DegenerateArm, fit_arm
from .._latent.family import Cut, Family, Moments
from .._latent.likelihood import FLOOR
from .._support.arrays import Array
from .marginal import strictly

FOLDS = 5
_LEAST_ROWS = 20  # in each arm, for the normal approximation to the mean of a bound


def _folds(y: Array, design: Array) -> Array:
    """Random folds that do not depend on row order or units: one fixed shuffle of the sorted rows."""
    leverage = np.einsum("ij,ij->i", design, design).round(6)
    folds = np.empty(len(y), dtype=np.intp)
    folds[np.lexsort([y, leverage])] = np.random.default_rng(len(y)).permutation(len(y)) % FOLDS
    return folds


def _predict(family: Family, y: Array, design: Array, at: Array) -> tuple[Array, Array]:
    """A working mean and variance at the rows `at`. The loading is used only where it is beyond doubt."""
    try:
        arm = fit_arm(family, y, design, design, thorough=False)
    except DegenerateArm:
        if family.SCALE_FREE:
            return np.full(len(at), 6 * y.mean() - 3), np.ones(len(at))
        return at @ np.linalg.lstsq(design, y)[0], np.full(len(at), 1e-12 * (1 + np.abs(y).max()) ** 2)
    if not arm.decisive:
        arm = arm.without_loading
    p, q = arm.likelihood.p, arm.likelihood.q
    variance = (at[:, :q] @ arm.theta[p:-1]) ** 2 + FLOOR + arm.theta[-1] ** 2
    return arm.shift + arm.scale * (at @ arm.theta[:p]), arm.scale**2 * variance


def can_adjust(treated: Array, design: Array) -> bool:
    columns = int(design.shape[1])
    return columns > 1 and int(min(treated.sum(), (~treated).sum())) >= max(_LEAST_ROWS, 2 * columns)


class CrossFit:
    """Each row's working law of both outcomes, fitted without that row's fold."""

    def __init__(self, family: Family, y: Array, treated: Array, design: Array) -> None:
        self.y, self.treated = y, treated
        self._cuts = family.cuts
        folds = np.empty(len(y), dtype=np.intp)
        for rows in (~treated, treated):
            folds[rows] = _folds(y[rows], design[rows])
        self._mean, self._variance = np.empty((2, 2, len(y)))
        for fold in range(FOLDS):
            held = folds == fold
            for t, arm in enumerate((~treated, treated)):
                train = arm & ~held
                self._mean[t, held], self._variance[t, held] = _predict(family, y[train], design[train], design[held])

    def bounds(self, c: float, direction: float, level: float, among: Array | slice) -> Array:
        """The lower and upper bound, then confidence limits for the rate. Harm is benefit with the arms swapped."""
        base, other = (0, 1) if direction > 0 else (1, 0)
        y, in_other = self.y[among], self.treated[among] == bool(other)
        if min(in_other.sum(), (~in_other).sum()) < _LEAST_ROWS:
            return np.array([0.0, 1.0, 0.0, 1.0])
        g, v = self._mean[:, among], self._variance[:, among]
        low, high = self._cuts(Moments(g[base], g[other], v[base], v[other], np.zeros(0)), c)
        share, c = in_other.mean(), strictly(c, y)
        z = ndtri((1 + level) / 2)

        def estimate(cut: Cut, below0: Array) -> tuple[float, float]:
            residual = np.where(in_other, (cut.below1 - (y <= cut.t + c)) / share, (below0 - cut.below0) / (1 - share))
            terms = cut.below0 - cut.below1 + residual
            # The last term keeps the limit off the estimate when a rare indicator was never seen.
            return terms.mean(), z * terms.std(ddof=1) / np.sqrt(y.size) + z * z / (2 * y.size)

        (lower, lower_error), (upper, upper_error) = estimate(low, y <= low.t), estimate(high, y < high.t)
        return np.clip([lower, 1 + upper, lower - lower_error, 1 + upper + upper_error], 0, 1)


def intersect(marginal: Array, adjusted: Array) -> Array:
    """The tighter of two sets of bounds, kept in order where noise would make them cross."""
    lower, upper = np.clip(adjusted[:2], marginal[0], marginal[1])
    if lower > upper:
        lower = upper = (lower + upper) / 2
    limits = max(marginal[2], adjusted[2]), min(marginal[3], adjusted[3])
    return np.array([lower, upper, min(limits[0], lower), max(limits[1], upper)])
