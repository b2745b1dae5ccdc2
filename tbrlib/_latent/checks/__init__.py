"""Checks of the model against the data. A failed check changes the verdict, and some widen the interval.

Those that every family shares are here. A family's own are in the module that has its name.
"""

from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from typing import Protocol

import numpy as np
from scipy.special import chdtri

from ..._support.arrays import Array
from ..._support.errors import listing
from ..arm import EACH_ARM, Arm
from ..family import Family
from ..pair import Pair
from ..scores import tail
from ..subsample import CHECKED, LARGE
from .check import ARMS, FALSE_ALARM, Check, tested
from .curvature import squares, wider_mean

__all__ = ["ARMS", "Check", "count_checks", "hints_at_loading", "model_checks", "moved_check"]

_ROWS_PER_PARAMETER = 10
_HINT = 0.05
_MOST_SCREENED = 12  # columns of the loading; more have too many products for a test to see through


class _FamilyChecks(Protocol):
    def of_outcomes(self, y: Array, treated: Array) -> list[Check]:
        """Checks that need no fit."""

    def of_fit(self, pair: Pair) -> list[Check]: ...

    def of_loading(self, pair: Pair) -> list[Check]:
        """Whether a clear loading has some other cause than a trait that both outcomes share."""

    def more_terms(self, arm: Arm, extra: Array) -> tuple[int, float]:
        """Degrees of freedom and a chi-squared statistic for more columns in the mean."""

    def more_spread(self, plain: Arm, extra: Array) -> tuple[int, float]:
        """The same for a variance that changes with some columns, from the fit that has no loading."""


def _own(family: Family) -> _FamilyChecks:
    checks: _FamilyChecks = import_module(f".{family.KIND}", __package__)
    return checks


def count_checks(family: Family, y: Array, treated: Array, columns: int) -> list[Check]:
    """The checks that need no fit. `columns` counts those of the mean and the loading together."""
    parameters = columns + (not family.SCALE_FREE)
    arms = zip(ARMS, (~treated, treated), strict=True)
    checks = [_enough_rows(name, family, y[rows], parameters) for name, rows in arms]
    return checks + _own(family).of_outcomes(y, treated)


def moved_check(names: Sequence[str]) -> list[Check]:
    finding = (
        f"treatment has moved {listing(names)}, so the model compares people who are not alike; "
        "use only covariates from before randomization"
    )
    return [Check("moved covariate", "both", False, finding)] if names else []


def hints_at_loading(plain: Sequence[Arm], treated: Array, loading: Array) -> bool:
    """Whether a score test sees the variance change with the loading's columns, or with their squares and products.

    The verdict needs far more than this. But this needs no search, so it spares most trials one.
    """
    if len(loading) > LARGE or loading.shape[1] > _MOST_SCREENED:
        return True
    test, arms = _own(plain[0].likelihood.family).more_spread, (~treated, treated)
    left, right = np.triu_indices(loading.shape[1])
    for extra in (loading[:, 1:], (loading[:, left] * loading[:, right])[:, 1:]):
        if tail(*np.sum([test(arm, extra[rows]) for arm, rows in zip(plain, arms, strict=True)], axis=0)) < _HINT:
            return True
    return False


def model_checks(pair: Pair, covariates: Callable[[Array], Array]) -> list[Check]:
    """`covariates` gives the standardized columns behind rows of the mean's design."""
    own, few = _own(pair.family), pair.thinned(CHECKED)
    curves = [wider_mean(arm, squares(covariates(arm.likelihood.mean)), own.more_terms) for arm in few.arms]
    checks = [*_curved_mean(np.array(curves)), *own.of_fit(few)]
    # Where there is no clear loading to explain, the verdict is weak already.
    q = pair.loading.shape[1]
    if q > 1 and all(not arm.on_floor and arm.gain > chdtri(q, EACH_ARM) for arm in pair.arms):
        checks += own.of_loading(few)
    return checks


def _enough_rows(arm: str, family: Family, y: Array, parameters: int) -> Check:
    count = family.informative(y)
    finding = f"there are {count} {family.UNIT} for {parameters} parameters"
    enough = count >= _ROWS_PER_PARAMETER * parameters
    return Check(
        f"few {family.UNIT}", arm, enough, finding + ("" if enough else f", fewer than {_ROWS_PER_PARAMETER} for each")
    )


def _curved_mean(tests: Array) -> Iterator[Check]:
    """An arm fails on firm evidence of its own, or on some evidence when the two arms' together is firm."""
    level = 0.05 if tail(*tests.sum(axis=0)) < FALSE_ALARM else FALSE_ALARM
    good = "squares and products add nothing clear to the mean"
    bad = "the mean is curved, which the model may read as U; try a `mean` formula with splines or products"
    for name, (added, statistic) in zip(ARMS, tests, strict=True):
        if added:
            yield tested("curved mean", tail(added, statistic), level, good, bad, name)
