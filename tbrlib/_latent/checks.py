"""Checks of the model against the data. A failed check changes the verdict, and some widen the interval."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr, ndtri

from .._support.arrays import Array
from .._support.errors import listing
from .arm import Arm
from .curvature import bends, curves
from .evidence import loading_statistic, normal_scores
from .family import Family
from .pair import Pair
from .spread import follows_level, spread_misfit, unshared_skew
from .subsample import CHECKED, RANGED

ARMS = ("control", "treated")
MODEL_FAILURES = frozenset(
    {
        "moved covariate",
        "curved mean",
        "calibration",
        "skew",
        "level",
        "spread",
        "shared shape",
        "shape",
        "ties",
        "outside bounds",
    }
)
"""Checks whose failure means that the model is wrong, not merely that the data are thin."""

_FALSE_ALARM = 0.001
_MISCALIBRATED = 0.005
_ROWS_PER_PARAMETER = 10
_MOST_TIES = 0.05
_LEAST_INFORMATION = 2e-3
_SHAPE_EFFECT = 0.02


class Check(NamedTuple):
    check: str
    arm: str
    passed: bool
    finding: str


def count_checks(family: Family, y: Array, treated: Array, columns: int) -> list[Check]:
    """The checks that need no fit. `columns` counts those of the mean and the loading together."""
    parameters = columns + (not family.SCALE_FREE)
    checks = [
        _enough_rows(name, family, y[rows], parameters) for name, rows in zip(ARMS, (~treated, treated), strict=True)
    ]
    return checks if family.SCALE_FREE else [*checks, _ties(y, treated)]


def moved_check(names: Sequence[str]) -> list[Check]:
    finding = (
        f"treatment has moved {listing(names)}, so the model compares people who are not alike; "
        "use only covariates from before randomization"
    )
    return [Check("moved covariate", "both", False, finding)] if names else []


def model_checks(pair: Pair, covariates: Callable[[Array], Array]) -> list[Check]:
    """`covariates` gives the standardized columns behind rows of the mean's design."""
    few = pair.thinned(CHECKED)
    checks: list[Check] = []
    for name, arm, thinned in zip(ARMS, pair.arms, few.arms, strict=True):
        check, passed, finding = _separation(arm) if pair.family.SCALE_FREE else _skew(thinned)
        checks.append(Check(check, name, bool(passed), finding))
    checks += _curved_mean(np.array([curves(arm, covariates(arm.likelihood.mean)) for arm in few.arms]))
    checks += _calibration(few) if pair.family.SCALE_FREE else [_shape(few)]
    # These ask what a clear loading stands for. Where there is none, the verdict is weak already.
    if all(
        arm.likelihood.q > 1 and not arm.on_floor and arm.gain > chdtri(arm.likelihood.q, 0.025) for arm in pair.arms
    ):
        checks += _loading_checks(few)
    return checks


def _loading_checks(pair: Pair) -> Iterator[Check]:
    if follows_level(pair):
        rival = "a curved mean" if pair.family.SCALE_FREE else "a change of scale, such as a logarithm,"
        yield Check(
            "level",
            "both",
            False,
            f"the loading follows the level of the mean, which {rival} explains as well as U does",
        )
    else:
        yield Check("level", "both", True, "the loading does not simply follow the level of the mean")
    if pair.family.SCALE_FREE:
        return
    for check, p_value, good, bad in (
        (
            "spread",
            spread_misfit(pair),
            "the fitted spread follows the observed one",
            "the spread changes in a way that the loading does not describe",
        ),
        (
            "shared shape",
            unshared_skew(pair),
            "one U can account for the residuals' skew",
            "the residuals' skew is not what one U, shared by both arms, would give",
        ),
    ):
        passed = p_value >= _FALSE_ALARM
        yield Check(check, "both", passed, f"{good} (p = {p_value:.3f})" if passed else bad)


def _enough_rows(arm: str, family: Family, y: Array, parameters: int) -> Check:
    count = family.informative(y)
    finding = f"there are {count} {family.UNIT} for {parameters} parameters"
    enough = count >= _ROWS_PER_PARAMETER * parameters
    return Check(
        f"few {family.UNIT}", arm, enough, finding + ("" if enough else f", fewer than {_ROWS_PER_PARAMETER} for each")
    )


def _separation(arm: Arm) -> tuple[str, bool, str]:
    plain = arm.without_loading
    informed = plain.information[0].min() > _LEAST_INFORMATION * plain.likelihood.n
    verb = "do not predict" if informed else "predict"
    return "separation", informed, f"the covariates {verb} the outcome almost perfectly in some group of rows"


def _curved_mean(tests: Array) -> Iterator[Check]:
    """An arm fails on firm evidence of its own, or on some evidence when the two arms' together is firm."""
    together = tests[:, 0].any() and chdtrc(*tests.sum(axis=0)) < _FALSE_ALARM
    for name, (added, statistic) in zip(ARMS, tests, strict=True):
        if added:
            p_value = chdtrc(added, statistic)
            passed = bool(p_value >= (0.05 if together else _FALSE_ALARM))
            finding = (
                f"squares and products add nothing clear to the mean (p = {p_value:.3f})"
                if passed
                else "the mean is curved, which the model may read as U; try a `mean` formula with splines or products"
            )
            yield Check("curved mean", name, passed, finding)


def _calibration(pair: Pair) -> Iterator[Check]:
    """A binary outcome shows its loading only as a bend in the chance. Other bends must not fit better."""
    added, statistic = np.sum([bends(arm) for arm in pair.arms], axis=0)
    if added:
        p_value = chdtrc(added, statistic)
        passed = bool(p_value >= _MISCALIBRATED)
        finding = (
            f"the fitted chances follow the observed ones (p = {p_value:.3f})"
            if passed
            else "the observed chances bend away from the fitted ones, so the model has the wrong shape"
        )
        yield Check("calibration", "both", passed, finding)


def _skew(arm: Arm) -> tuple[str, bool, str]:
    """A skewed outcome's spread grows with its level, which a change of scale undoes. A skewed U's does not."""
    own = arm.likelihood
    skew = abs(float(np.mean(arm.without_loading.residuals**3)))
    poses = False
    if own.q > 1 and skew > max(0.4, 3.3 * np.sqrt(6 / own.n)):
        statistic = loading_statistic(arm)
        one_signed = abs(np.sign(own.parts(arm.theta)[1]).mean()) > 0.7
        if statistic > chdtri(own.q, 0.01):
            poses = bool(loading_statistic(arm, normal_scores(own.y)) < (0.35 if one_signed else 0.1) * statistic)
    if poses:
        return (
            "skew",
            False,
            f"the outcome is skewed (by {skew:.1f}), and the evidence for U fades on an unskewed scale",
        )
    return "skew", True, f"the residuals are skewed by {skew:.1f}, which does not pose as U"


def _ties(y: Array, treated: Array) -> Check:
    _, value = np.unique(y, return_inverse=True)
    control, other = (np.bincount(value[arm], minlength=value.max() + 1) / arm.sum() for arm in (~treated, treated))
    share = float(control @ other)
    finding = f"a treated and a control outcome are equal in {share:.0%} of pairs"
    passed = share <= _MOST_TIES
    return Check("ties", "both", passed, finding + ("" if passed else ", and the normal model has no ties"))


def _shape(pair: Pair) -> Check:
    """Whether the rates move when the residuals' own shape replaces the normal one."""
    residuals = [arm.residuals for arm in pair.arms]
    bent = sum(r.size * (np.mean(r**3) ** 2 / 6 + (np.mean(r**4) - 3) ** 2 / 24) for r in residuals)
    if bent < chdtri(4, _FALSE_ALARM / 10):
        return Check("shape", "both", True, "the residuals look normal")
    few = pair.subsample(slice(None), RANGED)
    m = pair.law(pair.theta, pair.mean[few], pair.loading[few])[0]
    rows = np.argsort(m.g1 - m.g0)[np.linspace(0, m.g0.size - 1, 203)[1:-1].astype(int)]
    gap, sd0, sd1, cov = (x[rows, None] for x in (m.g1 - m.g0, np.sqrt(m.v0), np.sqrt(m.v1), m.cov))
    r = cov / (sd0 * sd1)
    lattice = np.arange(377)  # Fibonacci points cover the unit square evenly
    z0, other = ndtri((lattice + 0.5) / 377), ndtri((lattice * 233 % 377 + 0.5) / 377)
    z1 = r * z0 + np.sqrt(np.maximum(1 - r * r, 0)) * other
    own0, own1 = (
        np.interp(ndtr(z), (np.arange(x.size) + 0.5) / x.size, np.sort(x))
        for z, x in zip((z0, z1), residuals, strict=True)
    )
    normal, shaped = gap + sd1 * z1 - sd0 * z0, gap + sd1 * own1 - sd0 * own0
    move = max(abs(np.mean(normal > c) - np.mean(shaped > c)) for c in normal.std() * np.array([-0.5, 0, 0.5]))
    finding = f"the residuals are not normal, and their own shape would move a rate by {move:.2f}"
    return Check("shape", "both", bool(move <= _SHAPE_EFFECT), finding)
