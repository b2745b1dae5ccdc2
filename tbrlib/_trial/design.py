"""Design matrices, whitened so that nothing downstream depends on units or origin."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._support import limits
from .._support.arrays import Array
from .._support.errors import TrialError, listing, warn
from .covariates import Covariate, Values

_COLLINEAR = 1e-10  # share of a column's variance that the columns before it leave unexplained


class Terms(Protocol):
    """Named columns made from covariates, without the constant."""

    @property
    def names(self) -> list[str]: ...

    @property
    def covariates(self) -> Sequence[Covariate]:
        """Those that the columns depend on."""

    def build(self, values: Values, n: int) -> Array: ...


@dataclass(frozen=True)
class LinearTerms:
    """Each number as it is, and an indicator for each category but the first."""

    covariates: Sequence[Covariate]

    @property
    def names(self) -> list[str]:
        return [
            name
            for item in self.covariates
            for name in [f"{item.name}[{level}]" for level in item.levels[1:]] or [item.name]
        ]

    def build(self, values: Values, n: int) -> Array:
        columns = [
            column
            for item in self.covariates
            for column in [values[item.name] == k for k in range(1, len(item.levels))] or [values[item.name]]
        ]
        return np.array(columns, dtype=float).reshape(-1, n).T


@dataclass(frozen=True, eq=False)
class Design:
    """`matrix` has a first column of ones, and its second moment over the trial is the identity."""

    terms: Terms
    kept: list[int]
    centre: Array
    whitener: Array
    matrix: Array

    @property
    def names(self) -> list[str]:
        names = self.terms.names
        return ["Intercept", *(names[k] for k in self.kept)]

    @property
    def to_user_units(self) -> Array:
        """The matrix that turns coefficients of `matrix` into coefficients of the named columns."""
        result = np.eye(len(self.kept) + 1)
        result[0, 1:], result[1:, 1:] = -self.centre @ self.whitener, self.whitener
        return result

    def standardized(self, rows: Array) -> Array:
        """The named columns behind some rows of `matrix`, centred and scaled."""
        back = np.linalg.inv(self.whitener)
        result: Array = rows[:, 1:] @ (back / np.linalg.norm(back, axis=0))
        return result

    def at(self, values: Values, n: int) -> Array:
        return _with_constant(self.terms.build(values, n)[:, self.kept] - self.centre, self.whitener)


def _with_constant(centred: Array, whitener: Array) -> Array:
    matrix = np.ones((len(centred), len(whitener) + 1))
    matrix[:, 1:] = centred @ whitener
    return matrix


def _independent(covariance: Array, candidates: list[int]) -> list[int]:
    """The columns, in order, that those before them do not explain. Columns have unit variance."""
    left, kept = covariance.copy(), []
    for k in candidates:
        if left[k, k] > _COLLINEAR:
            kept.append(k)
            left -= np.outer(left[k], left[k]) / left[k, k]
    return kept


def check_width(width: int) -> None:
    if width > limits.MODEL_COLUMNS:
        raise TrialError(
            f"The model would have {width} columns, and the limit is {limits.MODEL_COLUMNS}. "
            "Use fewer covariates, categories or terms."
        )


def make_design(terms: Terms, values: Values, treated: Array) -> Design:
    """Drop, with a warning, each column that the trial or one arm cannot tell from the others."""
    names, n = terms.names, len(treated)
    check_width(len(names))
    raw = terms.build(values, n)
    centre = raw.mean(axis=0)
    raw -= centre
    spread = np.sqrt(np.einsum("ij,ij->j", raw, raw) / n)
    kept = [k for k in range(len(names)) if spread[k] > 1e-13 * abs(centre[k]) and np.ptp(raw[:, k]) > 0]
    if constant := [name for k, name in enumerate(names) if k not in kept]:
        warn(f"Dropped {listing(constant)}: constant in the analysed rows.")
    spread[spread == 0] = 1
    raw /= spread
    for where, rows in (("", slice(None)), (" in the treated arm", treated), (" in the control arm", ~treated)):
        part = raw[rows]
        if where and len(part) <= len(kept) + 1:
            continue  # too few rows to judge, and `fit` refuses them
        part = part - part.mean(axis=0)
        independent = _independent(part.T @ part / len(part), kept)
        if dropped := [names[k] for k in kept if k not in independent]:
            cause = f"constant or collinear{where}" if where else "a duplicate of, or collinear with, other columns"
            warn(f"Dropped {listing(dropped)}: {cause}.")
        kept = independent
    raw = raw[:, kept]
    whitener = np.linalg.inv(np.linalg.cholesky(raw.T @ raw / n)).T
    return Design(terms, kept, centre[kept], whitener / spread[kept, None], _with_constant(raw, whitener))
