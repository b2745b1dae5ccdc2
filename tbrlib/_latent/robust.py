"""The robust interval: a profile likelihood interval, widened for what the likelihood cannot be trusted on."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from .._support.arrays import Array, Targets
from .arm import Arm, Foothold
from .cutoffs import MOST_INFLATION, PROFILE_MARGIN
from .pair import Estimates, Pair
from .profile import TOLERANCE, climb
from .starts import constant_loading

_RIDGE_SHARES = (0.05, 0.98)  # of the variance: the two ends of the ridge along which a constant loading fits alike
_MOST_RIVALS = 2  # in each arm, that a search may start from
_EDGE_STEPS = 3  # Newton steps to the orientation's edge
_EDGE_DAMPING = 10  # curvature added in those steps, so that they do not run off along a flat axis
_ON_EDGE = 1e-3


class Span(NamedTuple):
    """Confidence limits for each target."""

    lower: Array
    upper: Array


class Searches(NamedTuple):
    """Two searches for each target: first all those for lower limits, then all those for upper."""

    target: Array
    """The place of each search's target."""
    sign: Array
    """-1 for a lower limit and 1 for an upper."""

    @classmethod
    def of(cls, targets: Targets) -> "Searches":
        count = len(targets.c)
        return cls(np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count))

    def span(self, found: Estimates, squared_reach: Array) -> Span:
        """The limits, given how far each lies from its estimate."""
        lower, upper = np.split(found.value[self.target] + self.sign * np.sqrt(squared_reach), 2)
        # The search cannot tell a rate within its tolerance of 0 or 1 from one that is there.
        lower, upper = lower.clip(max=1 - TOLERANCE), upper.clip(min=TOLERANCE)
        return Span(np.where(lower < TOLERANCE, 0.0, lower), np.where(upper > 1 - TOLERANCE, 1.0, upper))


def inflation(pair: Pair, found: Estimates, trusted: bool) -> Array:
    """How much more the rate varies than the normal likelihood believes."""
    believed = pair.variance(found.gradient, sandwich=False)
    ratio = np.clip(pair.variance(found.gradient) / np.maximum(believed, 1e-200), 1, MOST_INFLATION)
    if not trusted and not pair.family.SCALE_FREE:
        kurtosis = max(float(np.mean(arm.without_loading.residuals**4)) for arm in pair.arms)
        ratio = np.maximum(ratio, min((kurtosis - 1) / 2, MOST_INFLATION))  # as for the variance of a variance
    small_sample = 1 + 2 * pair.size / sum(arm.likelihood.n for arm in pair.arms)
    return np.asarray(ratio * PROFILE_MARGIN * small_sample)


def _footholds(arm: Arm, drop: float) -> list[Foothold]:
    """The arm's best parameters, and distant ones that fit well: other modes, and the ridge's ends."""
    found = [Foothold(arm.theta, 0.0), *arm.rivals(drop)[:_MOST_RIVALS]]
    plain = arm.without_loading
    if (loss := arm.value - plain.value) < drop:
        found += [Foothold(constant_loading(plain.theta, arm.likelihood.q, share), loss) for share in _RIDGE_SHARES]
    return found


def _other_starts(pair: Pair, targets: Targets, sign: Array, drop: Array) -> tuple[Array, Array]:
    """Which searches have a foothold that beats the estimate, and that foothold."""
    footholds = [  # the first is the estimate itself
        Foothold(pair.oriented(np.concatenate([control.theta, treated.theta])), control.loss + treated.loss)
        for control, treated in product(*(_footholds(arm, drop.max()) for arm in pair.arms))
        if control.loss + treated.loss < drop.max()
    ]
    if across := _across_orientation(pair):
        footholds.append(across)
    thetas, losses = np.array([each.theta for each in footholds]), np.array([each.loss for each in footholds])
    rates = np.tile([pair.rates(theta, targets) for theta in thetas], 2)
    best = np.where(losses[:, None] < drop, sign * rates, -np.inf).argmax(axis=0)
    return np.flatnonzero(best > 0), thetas[best[best > 0]]


def _across_orientation(pair: Pair) -> Foothold | None:
    """The nearest parameters at which the other sign of the loading meets the orientation."""
    theta = pair.theta
    for _ in range(_EDGE_STEPS):
        margin, gradient = pair.margin(theta)
        steps = []
        for arm, part in zip(pair.arms, pair.by_arm(gradient), strict=True):
            curvature, axes = arm.information
            steps.append(axes @ (arm.likelihood.tangent(arm.theta, part) @ axes / (curvature + _EDGE_DAMPING)))
        step = np.concatenate(pair.by_arm(np.concatenate(steps)))
        if not gradient @ step > 1e-12:
            return None
        halves = pair.split(theta - step * margin / (gradient @ step))
        theta = np.concatenate([arm.likelihood.retract(x) for arm, x in zip(pair.arms, halves, strict=True)])
    if pair.margin(theta).value > _ON_EDGE:
        return None
    loss = sum(arm.value - arm.likelihood.value(x) for arm, x in zip(pair.arms, pair.split(theta), strict=True))
    return Foothold(pair.flip(theta), loss)


def profile_interval(pair: Pair, targets: Targets, found: Estimates, level: float, trusted: bool) -> Span:
    """Unless the fit is `trusted` and has one mode, the searches also start from far away."""
    cut, searches = chdtri(1, 1 - level), Searches.of(targets)
    drop = 0.5 * cut * inflation(pair, found, trusted)[searches.target]
    # Each search climbs from the estimate, and perhaps once more from a foothold.
    climbs, starts = np.arange(drop.size), np.tile(pair.theta, (drop.size, 1))
    if pair.loading.shape[1] and (not trusted or any(arm.rivals(drop.max()) for arm in pair.arms)):
        more, footholds = _other_starts(pair, targets, searches.sign, drop)
        climbs, starts = np.concatenate([climbs, more]), np.vstack([starts, footholds])
    target, sign = searches.target[climbs], searches.sign[climbs]
    ends = climb(pair, starts, targets.take(target), sign, drop[climbs])
    reach = np.zeros(drop.size)
    np.maximum.at(reach, climbs, sign * (ends - found.value[target]))
    return searches.span(found, reach**2 + cut * PROFILE_MARGIN * found.averaging[searches.target])
