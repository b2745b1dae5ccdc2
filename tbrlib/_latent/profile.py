"""The least and greatest rate over all parameters that fit almost as well as the best.

Each search maximizes the linearized rate inside the likelihood's local quadratic contour, on the right side of
the orientation. Damping shortens the step wherever that local picture proves wrong. All searches advance together.
"""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, Targets
from .pair import Pair

_MAX_STEPS = 25
TOLERANCE = 2e-4  # on the rate
_FIRST_STEP = 0.5  # the longest first step, in whitened parameters
_ORIENTATION_SLACK = 2e-3  # how far past the orientation's edge a step may land
_DEBT_PREMIUM = 1.2  # a step outside the contour must gain this many times what coming back would cost
_LOOSEN, _TIGHTEN = 0.4, 6.0  # the damping's factor after a step that was taken, or refused


class _Point(NamedTuple):
    """Where each search stands. `curvature` and `axes` are each arm's Hessian's, and `gradient` is the rate's."""

    theta: Array
    loglik: Array
    score: Array
    curvature: Array
    axes: Array
    gradient: Array


def _dot(a: Array, b: Array) -> Array:
    return np.asarray((a * b).sum(axis=1))


def _visit(pair: Pair, theta: Array, targets: Targets, sign: Array) -> _Point:
    halves = [arm.likelihood.retract(half) for arm, half in zip(pair.arms, pair.split(theta), strict=True)]
    values, scores, hessians = zip(
        *(arm.likelihood.evaluate(half) for arm, half in zip(pair.arms, halves, strict=True)), strict=True
    )
    curvature, axes = np.linalg.eigh(np.stack(hessians, axis=1))
    theta = np.hstack(halves)
    gradient = sign[:, None] * pair.gradients(theta, targets)
    return _Point(theta, values[0] + values[1], np.hstack(scores), np.abs(curvature), axes, gradient)


def _step(pair: Pair, at: _Point, room: Array, damping: Array) -> tuple[Array, Array]:
    """The best step within `room` of log-likelihood, and the rate that one unit of log-likelihood buys."""
    count = len(room)
    root = at.axes / np.sqrt(at.curvature + damping[:, None, None])[:, :, None, :]

    def whiten(vectors: Array) -> Array:
        """To coordinates in which the likelihood's contours are spheres."""
        halves = zip(pair.arms, pair.split(at.theta), pair.split(vectors), strict=True)
        along = np.stack([arm.likelihood.tangent(theta, half) for arm, theta, half in halves], axis=1)
        return np.reshape(along[:, :, None, :] @ root, (count, -1))

    def reach(centre: Array, squared_radius: Array, uphill: Array) -> tuple[Array, Array]:
        """The point of a sphere that is furthest uphill, and the price of log-likelihood there."""
        length = np.sqrt(_dot(uphill, uphill)) + 1e-100
        radius = np.sqrt(np.maximum(squared_radius, 1e-6))
        return centre + uphill * (radius / length)[:, None], length / radius

    centre, uphill = whiten(at.score), whiten(at.gradient)
    squared_radius = 2 * room + _dot(centre, centre)
    step, price = reach(centre, squared_radius, uphill)
    margin, normal = pair.margin(at.theta)
    normal = whiten(normal)
    crosses = margin + _dot(normal, step) < 0
    if crosses.any():  # those steps keep to the circle in which the orientation's edge cuts the sphere
        length = np.sqrt(_dot(normal, normal)) + 1e-100
        normal /= length[:, None]
        shift = np.where(crosses, -margin / length - _dot(normal, centre), 0.0)
        along = uphill - normal * _dot(normal, uphill)[:, None]
        held, held_price = reach(centre + normal * shift[:, None], squared_radius - shift**2, along)
        step[crosses], price[crosses] = held[crosses], held_price[crosses]
    return (root @ step.reshape(count, 2, -1, 1)).reshape(count, -1), price


def climb(pair: Pair, starts: Array, targets: Targets, sign: Array, drop: Array) -> Array:
    """For each start, the furthest rate in direction `sign` with log-likelihood within `drop` of the maximum."""
    least = pair.arms[0].value + pair.arms[1].value - drop
    at = _visit(pair, starts, targets, sign)
    damping = 2 * drop / _FIRST_STEP**2
    price = np.zeros(len(drop))
    live = np.arange(len(drop))
    for _ in range(_MAX_STEPS):
        here = _Point(*(field[live] for field in at))
        step, price[live] = _step(pair, here, here.loglik - least[live], damping[live])
        moving = np.abs(_dot(step, here.gradient)) > TOLERANCE
        if not moving.any():
            break
        live, step, here = live[moving], step[moving], _Point(*(field[moving] for field in here))
        there = _visit(pair, here.theta + step, targets.take(live), sign[live])
        # The trapezoid rule is enough to judge a step, and spares the bivariate normal integral.
        gain = 0.5 * _dot(here.gradient + there.gradient, there.theta - here.theta)
        # Debt is how far a point lies outside the contour, in log-likelihood.
        debt, new_debt = (np.maximum(least[live] - point.loglik, 0) for point in (here, there))
        taken = (gain > _DEBT_PREMIUM * price[live] * (new_debt - debt)) & (new_debt < 0.5 * drop[live])
        taken &= pair.margin(there.theta).value > -_ORIENTATION_SLACK
        for field, new in zip(at, there, strict=True):
            field[live[taken]] = new[taken]
        damping[live] *= np.where(taken, _LOOSEN, _TIGHTEN)
    overshoot = price * np.maximum(least - at.loglik, 0)
    return np.asarray(pair.rates(at.theta, targets) - sign * overshoot)
