"""The robust interval: a profile likelihood interval, widened for what the likelihood cannot be trusted on."""

from itertools import product

import numpy as np
from scipy.special import chdtri

from .._support.arrays import Array, Targets
from .arm import Arm
from .pair import Estimates, Pair
from .profile import TOLERANCE, climb
from .starts import constant_loading

MARGIN = 1.15
"""The cut-off's multiple of chi-squared(1). At 1, the interval covers too seldom even in the paper's design."""

_RIDGE_SHARES = (0.05, 0.98)
_MOST_RIVALS = 2
_MOST_SANDWICH = 10.0


def inflation(pair: Pair, found: Estimates, trusted: bool) -> Array:
    """How much more the rate varies than the normal likelihood believes."""
    believed = pair.variance(found.gradient, sandwich=False)
    ratio = np.clip(pair.variance(found.gradient) / np.maximum(believed, 1e-200), 1, _MOST_SANDWICH)
    if not trusted and not pair.family.SCALE_FREE:
        kurtosis = max(float(np.mean(arm.without_loading.residuals**4)) for arm in pair.arms)
        ratio = np.maximum(ratio, min((kurtosis - 1) / 2, _MOST_SANDWICH))
    total: Array = ratio * MARGIN * (1 + 2 * pair.size / sum(arm.likelihood.n for arm in pair.arms))
    return total


def _footholds(arm: Arm, drop: float) -> list[tuple[Array, float]]:
    """Distant parameters that fit well, each with its loss of log-likelihood: other modes, and the ridge's ends."""
    found = [(arm.theta, 0.0), *arm.rivals(drop)[:_MOST_RIVALS]]
    plain = arm.without_loading
    if arm.value - plain.value < drop:
        ridge = [constant_loading(plain.theta, arm.likelihood.q, share) for share in _RIDGE_SHARES]
        found += [(theta, arm.value - plain.value) for theta in ridge]
    return found


def _other_starts(pair: Pair, targets: Targets, sign: Array, drop: Array) -> tuple[Array, Array]:
    """Which searches have a foothold that beats the estimate, and that foothold."""
    thetas, losses = [], []
    for (control, loss0), (treated, loss1) in product(*(_footholds(arm, drop.max()) for arm in pair.arms)):
        if loss0 + loss1 < drop.max():
            theta = np.concatenate([control, treated])
            thetas.append(pair.flip(theta, pair.margin(theta)[0] < 0))
            losses.append(loss0 + loss1)
    if (across := _across_orientation(pair)) is not None:
        thetas.append(across[0])
        losses.append(across[1])
    half = targets.take(slice(len(sign) // 2))  # the second half repeats the first, with the other sign
    rates = np.tile([pair.rates(theta, half) for theta in thetas], 2)
    best = np.where(np.array(losses)[:, None] < drop, sign * rates, -np.inf).argmax(axis=0)
    return np.flatnonzero(best > 0), np.array(thetas)[best[best > 0]]


def _across_orientation(pair: Pair) -> tuple[Array, float] | None:
    """The nearest parameters at which the other sign of the loading meets the orientation, and their loss."""
    theta = pair.theta
    for _ in range(3):
        margin, gradient = pair.margin(theta)
        steps = []
        for arm, part in zip(pair.arms, pair.by_arm(gradient), strict=True):
            curvature, axes = arm.information
            steps.append(axes @ (arm.likelihood.tangent(arm.theta, part) @ axes / (curvature + 10)))
        step = np.concatenate(pair.by_arm(np.concatenate(steps)))
        if not gradient @ step > 1e-12:
            return None
        halves = pair.split(theta - step * margin / (gradient @ step))
        theta = np.concatenate([arm.likelihood.retract(x) for arm, x in zip(pair.arms, halves, strict=True)])
    if pair.margin(theta)[0] > 1e-3:
        return None
    halves = pair.split(theta)
    loss = sum(arm.value - arm.likelihood.evaluate(x[None])[0][0] for arm, x in zip(pair.arms, halves, strict=True))
    return pair.flip(theta), float(loss)


def profile_interval(
    pair: Pair, targets: Targets, found: Estimates, level: float, trusted: bool
) -> tuple[Array, Array]:
    """Lower and upper limits. Unless the fit is `trusted` and has one mode, the search also starts from far away."""
    count = len(targets.c)
    cut = chdtri(1, 1 - level)
    twice = np.tile(np.arange(count), 2)
    sign = np.repeat([-1.0, 1.0], count)
    drop = 0.5 * cut * inflation(pair, found, trusted)[twice]
    searches, starts = np.arange(2 * count), np.tile(pair.theta, (2 * count, 1))
    if pair.loading.shape[1] and (not trusted or any(arm.rivals(drop.max()) for arm in pair.arms)):
        more, footholds = _other_starts(pair, targets.take(twice), sign, drop)
        searches, starts = np.concatenate([searches, more]), np.vstack([starts, footholds])
    ends = climb(pair, starts, targets.take(twice[searches]), sign[searches], drop[searches])
    reach = np.zeros(2 * count)
    np.maximum.at(reach, searches, sign[searches] * (ends - found.value[twice[searches]]))
    return clipped(found.value[twice] + sign * np.sqrt(reach**2 + cut * MARGIN * found.averaging[twice]))


def clipped(limits: Array) -> tuple[Array, Array]:
    """Lower and upper limits from one array that holds the first and then the second."""
    count = len(limits) // 2
    # The search cannot tell a rate within its tolerance of 0 or 1 from one that is there.
    lower, upper = limits[:count].clip(max=1 - TOLERANCE), limits[count:].clip(min=TOLERANCE)
    return np.where(lower < TOLERANCE, 0.0, lower), np.where(upper > 1 - TOLERANCE, 1.0, upper)
