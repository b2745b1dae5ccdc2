"""The profile interval of a large trial, without a search over all its rows."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
from scipy.special import chdtri

from .._support.arrays import Array, Targets
from .arm import Arm
from .cutoffs import PROFILE_MARGIN, SHARP_PEAK
from .evidence import latent_share
from .family import Derivatives, Family, TwoPoints
from .likelihood import Likelihood
from .newton import Modes
from .pair import Estimates, Pair
from .profile import climb
from .robust import Searches, Span, inflation
from .subsample import PROFILED


class _Expected:
    """A family whose "outcomes" are the four columns of `TwoPoints`, so that its log-likelihood is an expected one."""

    def __init__(self, family: Family) -> None:
        self._family = family

    def __getattr__(self, name: str) -> Any:
        return getattr(self._family, name)

    def derivatives(self, y: Array, g: Array, v: Array) -> Derivatives:
        points = TwoPoints(*y.T)
        at_low, at_high = (self._family.derivatives(outcome, g, v) for outcome in (points.low, points.high))
        both = zip(at_low, at_high, strict=True)
        return Derivatives(*(points.low_chance * low + points.high_chance * high for low, high in both))


def _stand_in(arm: Arm) -> Arm:
    """An arm with the same peak, whose likelihood has the shape that the fit expects of all the rows."""
    own = arm.likelihood
    few = own.take(arm.subsample(PROFILED))
    g, _, v = few.parts(arm.theta)
    points, weight = own.family.two_points(g, v), own.n / few.n
    points = points._replace(low_chance=points.low_chance * weight, high_chance=points.high_chance * weight)
    likelihood = Likelihood(cast("Family", _Expected(own.family)), np.column_stack(points), few.mean, few.loading)
    peak = likelihood.evaluate(arm.theta[None])
    modes = Modes(arm.theta[None], peak.value, peak.hessian, arm.modes.converged[:1])
    return Arm(likelihood, modes, arm.shift, arm.scale)


def _is_sharp(arm: Arm) -> bool:
    share = latent_share(arm)
    return share.std_error <= SHARP_PEAK * share.estimate


def large_interval(pair: Pair, targets: Targets, found: Estimates, level: float) -> Span:
    """Limits at a single peak. However many the rows, a loading that barely varies leaves that peak lopsided."""
    cut, searches = chdtri(1, 1 - level), Searches.of(targets)
    target, sign = searches
    squared_reach = cut * PROFILE_MARGIN * found.variance[target]
    if pair.loading.shape[1] and not all(map(_is_sharp, pair.arms)):
        few = replace(pair.over(pair.among, PROFILED), arms=(_stand_in(pair.arms[0]), _stand_in(pair.arms[1])))
        drop = 0.5 * cut * inflation(pair, found, trusted=True)[target]
        ends = climb(few, np.tile(pair.theta, (target.size, 1)), targets.take(target), sign, drop)
        reach = np.maximum(sign * (ends - few.rates(pair.theta, targets)[target]), 0)
        squared_reach = np.maximum(squared_reach, reach**2 + cut * PROFILE_MARGIN * found.averaging[target])
    return searches.span(found, squared_reach)
