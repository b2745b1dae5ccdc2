"""Signs that a changing spread has some other cause than a trait that both outcomes share."""

import numpy as np

from .._support.arrays import Array
from .arm import Arm
from .pair import Pair
from .scores import score_test, tail

_ONE_SIGNED = 0.7  # the mean sign of a loading that has one sign for 85% of rows
_IN_STEP = 0.97  # correlations of the spread with the mean: one that settles the matter,
_RELATED = 0.5  # and one that does so together with skew
_CLEAR_SKEW = 3.0  # standard errors


def _standardized(values: Array) -> Array:
    result: Array = (values - values.mean()) / (values.std() + 1e-12)
    return result


def _with_level(arm: Arm) -> float:
    """The correlation of the loading's size with the mean. A loading that changes sign is no change of scale."""
    g, h, _ = arm.likelihood.parts(arm.theta)
    sign = np.sign(h).mean()
    return float(np.sign(sign) * np.mean(_standardized(g) * _standardized(h))) if abs(sign) > _ONE_SIGNED else 0.0


def follows_level(pair: Pair) -> bool:
    """Whether the spread rises, or falls, with the mean in both arms, as that of counts and concentrations does.

    With one covariate it must. A binary outcome then has no other evidence, but a continuous one does: a change of
    scale would also skew the residuals, towards the side where the spread is greater.
    """
    one_covariate = pair.loading.shape[1] == 2
    if pair.family.SCALE_FREE and one_covariate:
        return True
    related = np.array([_with_level(arm) for arm in pair.arms])
    if related.prod() <= 0:
        return False
    if not one_covariate and np.abs(related).mean() > _IN_STEP:
        return True
    if pair.family.SCALE_FREE or np.abs(related).mean() < _RELATED:
        return False
    residuals = np.concatenate([arm.residuals for arm in pair.arms])
    return bool(np.sign(related[0]) * np.mean(residuals**3 - 3 * residuals) > _CLEAR_SKEW * np.sqrt(6 / residuals.size))


def spread_misfit(pair: Pair) -> float:
    """The p-value for whether squared residuals bend away from the fitted variance, along the mean or the loading."""
    tests = []
    for arm in pair.arms:
        own = arm.likelihood
        g, h, v = own.parts(arm.theta)
        known = np.column_stack([1 / v, (h / v)[:, None] * own.loading])
        level, size = np.tanh(_standardized(g)), np.tanh(_standardized(h))
        tests.append(score_test(arm.residuals**2 - 1, known, np.column_stack([level, level**2, size, size**2])))
    return tail(*np.sum(tests, axis=0))


def unshared_skew(pair: Pair) -> float:
    """The p-value for whether the residuals are skewed in a way that no law of U explains.

    With normal errors a row's skew is U's own, times the cube of the row's correlation with U, in either arm.
    """
    cubes, shared, extra = [], [], []
    for t, (arm, theta) in enumerate(zip(pair.arms, pair.split(pair.theta), strict=True)):
        g, h, v = arm.likelihood.parts(theta)
        cubes.append(arm.residuals**3 - 3 * arm.residuals)
        shared.append((h / np.sqrt(v)) ** 3)
        own = np.column_stack([np.ones_like(g), shared[-1], np.tanh(_standardized(g))])
        extra.append(np.hstack([own * (t == 0), own * (t == 1)]))
    cube, through_u = np.concatenate(cubes), np.concatenate(shared)
    left = cube - through_u * (through_u @ cube) / (through_u @ through_u)
    return tail(*score_test(left, through_u[:, None], np.vstack(extra)))
