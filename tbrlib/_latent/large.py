"""The profile interval of a large trial, without a search over all its rows."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
from scipy.special import chdtri

from .._support.arrays import Array, Targets
from .arm import Arm
from .evidence import latent_share
from .family import Derivatives, Family
from .likelihood import Likelihood
from .newton import Modes
from .pair import Estimates, Pair
from .profile import climb
from .robust import MARGIN, clipped, inflation
from .subsample import PROFILED

_SHARP = 0.03  # the relative error of U's share below which the peak is as good as quadratic


class _Expected:
    """A family whose "outcomes" are `two_points`, so that its log-likelihood is an expected one."""

    def __init__(self, family: Family) -> None:
        self._family = family

    def __getattr__(self, name: str) -> Any:
        return getattr(self._family, name)

    def derivatives(self, y: Array, g: Array, v: Array) -> Derivatives:
        first, second = (self._family.derivatives(y[:, k], g, v) for k in range(2))
        return Derivatives(*(y[:, 2] * a + y[:, 3] * b for a, b in zip(first, second, strict=True)))


def _stand_in(arm: Arm) -> Arm:
    """An arm with the same peak, whose likelihood has the shape that the fit expects of all the rows."""
    own = arm.likelihood
    few = own.take(arm.subsample(PROFILED))
    g, _, v = few.parts(arm.theta)
    points = own.family.two_points(g, v) * [1, 1, own.n / few.n, own.n / few.n]
    likelihood = Likelihood(cast("Family", _Expected(own.family)), points, few.mean, few.loading)
    value, _, hessian = likelihood.evaluate(arm.theta[None])
    return Arm(likelihood, Modes(arm.theta[None], value, hessian, arm.modes.converged[:1]), arm.shift, arm.scale)


def _is_sharp(arm: Arm) -> bool:
    share, error = latent_share(arm)
    return error <= _SHARP * share


def large_interval(pair: Pair, targets: Targets, found: Estimates, level: float) -> tuple[Array, Array]:
    """Limits at a single peak. However many the rows, a loading that barely varies leaves that peak lopsided."""
    cut, count = chdtri(1, 1 - level), len(targets.c)
    twice, sign = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)
    squared = cut * MARGIN * found.variance[twice]
    if pair.loading.shape[1] and not all(map(_is_sharp, pair.arms)):
        few = replace(pair.over(pair.among, PROFILED), arms=(_stand_in(pair.arms[0]), _stand_in(pair.arms[1])))
        drop = 0.5 * cut * inflation(pair, found, True)[twice]
        ends = climb(few, np.tile(pair.theta, (2 * count, 1)), targets.take(twice), sign, drop)
        reach = np.maximum(sign * (ends - few.rates(pair.theta, targets)[twice]), 0)
        squared = np.maximum(squared, reach**2 + cut * MARGIN * found.averaging[twice])
    return clipped(found.value[twice] + sign * np.sqrt(squared))
