"""Maximum likelihood in one arm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from .._support.arrays import Array
from .family import INV_ROOT_2PI, Family
from .likelihood import FLOOR, RADIUS, Likelihood
from .newton import Modes, maximize
from .starts import first_starts, loading_axes, wide_starts

_DECISIVE = 1e-4  # a gain over no loading this unlikely by chance leaves no need for the wide search
_DISTINCT = 0.15  # distance between two whitened loadings that counts as another mode


class DegenerateArm(ValueError):
    """The outcome does not vary in an arm, once the covariates are known."""


@dataclass(frozen=True, eq=False)
class Arm:
    """A fitted arm. The user's outcome is `shift + scale * likelihood.y`."""

    likelihood: Likelihood
    modes: Modes
    shift: float
    scale: float
    plain: "Arm | None" = None
    """The same arm fitted with no loading, unless this is that fit."""

    @property
    def theta(self) -> Array:
        best: Array = self.modes.theta[0]
        return best

    @property
    def without_loading(self) -> "Arm":
        return self.plain or self

    @property
    def value(self) -> float:
        return float(self.modes.value[0])

    @property
    def loglik(self) -> float:
        """The log-likelihood in the user's units."""
        return float(self.value - self.likelihood.n * np.log(self.scale))

    @property
    def converged(self) -> bool:
        return bool(self.modes.converged[0])

    @property
    def on_floor(self) -> bool:
        return bool(self.theta[-1] ** 2 < 1e-3 * FLOOR)

    @property
    def gain(self) -> float:
        """The likelihood ratio statistic against no loading."""
        return max(2 * (self.value - self.without_loading.value), 0.0)

    @cached_property
    def decisive(self) -> bool:
        q = self.likelihood.q
        return q > 0 and self.converged and not self.on_floor and self.gain > chdtri(q, _DECISIVE)

    def rivals(self, loss: float) -> list[tuple[Array, float]]:
        """Other modes within `loss` of the best log-likelihood, each with its own loss, best first."""
        p = self.likelihood.p
        kept = [(self.theta, 0.0)]
        for theta, value in zip(self.modes.theta, self.modes.value, strict=True):
            if self.value - value >= loss:
                break
            gamma, others = theta[p:-1], np.array([other[p:-1] for other, _ in kept])
            if np.linalg.norm(np.vstack([others - gamma, others + gamma]), axis=1).min() > _DISTINCT:
                kept.append((theta, float(self.value - value)))
        return kept[1:]

    @cached_property
    def information(self) -> tuple[Array, Array]:
        """The sizes of the Hessian's eigenvalues, and its eigenvectors."""
        curvature, axes = np.linalg.eigh(self.modes.hessian[0])
        return np.abs(curvature), axes

    @cached_property
    def inverse_information(self) -> Array:
        curvature, axes = self.information
        inverse: Array = (axes / (curvature + 1e-10 * self.likelihood.n)) @ axes.T
        return inverse

    @cached_property
    def scores(self) -> Array:
        return self.likelihood.row_scores(self.theta)

    @cached_property
    def covariance(self) -> Array:
        """The sandwich covariance of the parameters."""
        inverse = self.inverse_information
        sandwich: Array = inverse @ (self.scores.T @ self.scores) @ inverse
        return sandwich

    @cached_property
    def residuals(self) -> Array:
        """A continuous outcome's residuals, each divided by its fitted standard deviation."""
        g, _, v = self.likelihood.parts(self.theta)
        standardized: Array = (self.likelihood.y - g) / np.sqrt(v)
        return standardized


def _fit_plain(family: Family, y: Array, mean: Array) -> Arm:
    """Least squares or probit."""
    if np.ptp(y) == 0:
        raise DegenerateArm
    n, p = mean.shape
    if family.SCALE_FREE:
        likelihood = Likelihood(family, y, mean, mean[:, :0])
        beta = mean.T @ (y - 0.5) / (n * INV_ROOT_2PI)  # least squares, on the probit's scale at one half
        return Arm(likelihood, maximize(likelihood, np.append(beta, RADIUS)[None]), 0.0, 1.0)
    shift = float(y.mean())
    y = y - shift
    hessian = np.zeros((p + 1, p + 1))
    hessian[:p, :p], hessian[p, p] = -(mean.T @ mean), -2 * n * RADIUS**2
    beta = np.linalg.solve(1e-13 * n * np.eye(p) - hessian[:p, :p], mean.T @ y)  # a resample may lack a category
    scale = float(np.linalg.norm(y - mean @ beta) / np.sqrt(n))
    if scale <= 1e-9 * np.abs(y).max():
        raise DegenerateArm
    value = np.array([-0.5 * n * (1 + np.log(2 * np.pi))])
    modes = Modes(np.append(beta / scale, RADIUS)[None], value, hessian[None], np.ones(1, dtype=bool))
    return Arm(Likelihood(family, y / scale, mean, mean[:, :0]), modes, shift, scale)


def fit_arm(family: Family, y: Array, mean: Array, loading: Array, *, thorough: bool = True) -> Arm:
    """Fit one arm. `thorough=False` skips the wide search, for a working model that need not be the best."""
    plain = _fit_plain(family, y, mean)
    if loading.shape[1] == 0:
        return plain
    likelihood = Likelihood(family, plain.likelihood.y, mean, loading)
    axes = loading_axes(likelihood, plain.theta)
    modes = maximize(likelihood, first_starts(plain.theta, axes), plain.value + chdtri(likelihood.q, _DECISIVE) / 2)
    arm = Arm(likelihood, modes, plain.shift, plain.scale, plain)
    if arm.decisive or not thorough or likelihood.q == 1:
        return arm
    starts = np.vstack([modes.theta, wide_starts(likelihood, plain.theta, axes)])
    return Arm(likelihood, maximize(likelihood, starts), plain.shift, plain.scale, plain)
