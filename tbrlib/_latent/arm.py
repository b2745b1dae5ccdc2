"""Maximum likelihood in one arm."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from .._support.arrays import Array
from .family import INV_ROOT_2PI, Family
from .likelihood import FLOOR, RADIUS, Likelihood
from .newton import Modes, maximize
from .starts import first_starts, loading_axes, wide_starts
from .subsample import LARGE, SEARCHED, canonical_order, evenly

EACH_ARM = 0.025
"""The level at which each arm must show a loading that varies."""

_DECISIVE = 1e-4  # a gain over no loading this unlikely by chance leaves no need for the wide search
_DISTINCT = 0.15  # distance between two whitened loadings that counts as another mode
_POLISH_STEPS = 10, 40  # on all rows of a large arm: at first, and then if there proves to be a loading
_KEPT_EVENTS = 10  # for each parameter, in a subsample


class DegenerateArm(ArithmeticError):
    """The outcome does not vary in an arm, once the covariates are known."""

    def __str__(self) -> str:
        return "the covariates predict the outcome exactly"


@dataclass(frozen=True, eq=False)
class Arm:
    """A fitted arm. The user's outcome is `shift + scale * likelihood.y`."""

    likelihood: Likelihood
    modes: Modes
    shift: float
    scale: float
    plain: "Arm | None" = None
    """The same arm fitted with no loading, unless this is that fit."""
    met_floor: bool = False
    """Whether the first guesses ended on the floor, before a wide search."""
    _thinned: dict[int, "Arm"] = field(default_factory=dict, init=False, repr=False)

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
        blocks = self.likelihood.score_blocks(self.theta) if self.likelihood.n > LARGE else [self.scores]
        sandwich: Array = inverse @ sum(block.T @ block for block in blocks) @ inverse
        return sandwich

    @cached_property
    def residuals(self) -> Array:
        """A continuous outcome's residuals, each divided by its fitted standard deviation."""
        g, _, v = self.likelihood.parts(self.theta)
        standardized: Array = (self.likelihood.y - g) / np.sqrt(v)
        return standardized

    @cached_property
    def order(self) -> Array:
        return self.plain.order if self.plain else canonical_order(self.likelihood.y, self.likelihood.mean)

    def subsample(self, most: int) -> Array:
        """So many rows, or more if it takes more to see a rare outcome."""
        own = self.likelihood
        needed = _KEPT_EVENTS * 2 * self.without_loading.theta.size * own.n / own.family.informative(own.y)
        return evenly(self.order, max(most, int(needed)))

    def thinned(self, most: int) -> "Arm":
        """The arm fitted again to a subsample, from where this fit ended."""
        if self.likelihood.n <= most:
            return self
        if most not in self._thinned:
            likelihood = self.likelihood.take(self.subsample(most))
            modes = maximize(likelihood, self.theta[None], steps=_POLISH_STEPS[1])
            self._thinned[most] = Arm(
                likelihood, modes, self.shift, self.scale, self.plain and self.plain.thinned(most)
            )
        return self._thinned[most]


def fit_plain(family: Family, y: Array, mean: Array) -> Arm:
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


def _fit_large(likelihood: Likelihood, plain: Arm) -> Arm:
    """Search on a subsample, and polish on everyone. A ridge with no loading to find is not followed to its end."""
    few = likelihood.take(plain.subsample(SEARCHED))
    starts = first_starts(plain.theta, loading_axes(likelihood, plain.theta))
    found = maximize(few, starts, steps=_POLISH_STEPS[1]).theta[:2]
    # A loading too faint for the subsample still shows in everyone's leading axis.
    candidates = np.vstack([found, starts[:1], starts[-1:]])
    candidates[:, : likelihood.p] = plain.theta[:-1]
    candidates = np.vstack([found[:1], candidates])
    best = candidates[[np.argmax([likelihood.value(theta) for theta in candidates])]]
    modes = maximize(likelihood, best, steps=_POLISH_STEPS[0])
    if 2 * (modes.value[0] - plain.value) < chdtri(likelihood.q, EACH_ARM):
        modes = modes._replace(converged=np.ones(1, dtype=bool))  # left on purpose; the verdict finds no loading
    elif not modes.converged[0]:
        modes = maximize(likelihood, modes.theta, steps=_POLISH_STEPS[1])
    return Arm(likelihood, modes, plain.shift, plain.scale, plain)


def fit_arm(family: Family, y: Array, mean: Array, loading: Array, *, thorough: bool = True) -> Arm:
    """Fit one arm. `thorough=False` skips the wide search, for a working model that need not be the best."""
    plain = fit_plain(family, y, mean)
    if loading.shape[1] == 0:
        return plain
    likelihood = Likelihood(family, plain.likelihood.y, mean, loading)
    if likelihood.n > LARGE:
        return _fit_large(likelihood, plain)
    axes = loading_axes(likelihood, plain.theta)
    modes = maximize(likelihood, first_starts(plain.theta, axes), plain.value + chdtri(likelihood.q, _DECISIVE) / 2)
    arm = Arm(likelihood, modes, plain.shift, plain.scale, plain)
    if arm.decisive or not thorough or likelihood.q == 1:
        return arm
    starts = np.vstack([modes.theta, wide_starts(likelihood, plain.theta, axes)])
    return Arm(likelihood, maximize(likelihood, starts), plain.shift, plain.scale, plain, arm.on_floor)
