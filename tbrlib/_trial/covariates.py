"""Read a covariate as numbers or categories, in the trial and in any later table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._support.arrays import Array
from .._support.errors import TrialError, listing, warn
from .columns import Column, find_column, fold
from .suspects import check_numbers, refuse_dates, refuse_identifier, refuse_text_among_numbers

Values: TypeAlias = Mapping[str, Array]
"""Covariates by name, as floats: the number itself, or the index of a level. Missing is NaN."""


@dataclass(frozen=True)
class Covariate:
    name: str
    levels: tuple[str, ...] = ()
    """The categories, reference first. Empty for a number."""
    level_of: Mapping[str, int] = field(default_factory=dict)

    def read(self, column: Column) -> Array:
        if not self.levels:
            numbers = column.numbers()
            if numbers is None or np.isinf(numbers).any():
                found = listing(column.non_numbers or ["inf"])
                raise TrialError(f"Covariate {self.name!r} is a number in the trial, but here holds {found}.")
            return numbers
        if unseen := [label for label in column.labels if label.casefold() not in self.level_of]:
            raise TrialError(
                f"Covariate {self.name!r} holds {listing(unseen)}, which the trial did not see, so the model "
                f"has nothing to say of it. The trial has {listing(self.levels)}."
            )
        recode = [self.level_of[label.casefold()] for label in column.labels]
        levels: Array = np.array([*recode, np.nan])[column.codes]
        return levels

    def defines(self, values: Array, rows: Array) -> bool:
        """Whether some rows are exactly those with certain categories, or in a range, of this covariate."""
        own = values[rows]
        alike = np.isin(values, own) if self.levels else (own.min() <= values) & (values <= own.max())
        return bool(alike.sum() == own.size)


def read_values(table: pd.DataFrame, covariates: Sequence[Covariate]) -> Values:
    return {item.name: item.read(find_column(table, item.name, "a covariate")) for item in covariates}


def learn_covariate(column: Column, treated: Array, outcome: Array) -> tuple[Covariate, Array]:
    """Decide what a column is from the analysed rows, and return it with its values."""
    refuse_dates(column, "Covariate")
    # Many numeric levels are a measurement that was stored as a factor.
    numbers = None if column.is_categorical and len(column.labels) <= 12 else column.numbers()
    if numbers is None:
        refuse_text_among_numbers(column, "Covariate")
    else:
        check_numbers(column.name, numbers, "Covariate")
    refuse_identifier(column, numbers)
    _refuse_copy(column, numbers, treated, outcome)
    if numbers is not None:
        return Covariate(column.name), numbers
    covariate = _categories(column, treated)
    return covariate, covariate.read(column)


def _refuse_copy(column: Column, numbers: Array | None, treated: Array, outcome: Array) -> None:
    values = column.codes if numbers is None else numbers
    if np.ptp(values) == 0:
        return
    if numbers is None:
        is_arm = not np.intersect1d(values[treated], values[~treated]).size
    else:
        is_arm = np.ptp(values[treated]) == 0 == np.ptp(values[~treated])
    if is_arm:
        raise TrialError(f"Covariate {column.name!r} is the arm under another name. Leave it out.")
    if len(values) >= 10 and np.ptp(outcome) > 0 and abs(np.corrcoef(values, outcome)[0, 1]) > 1 - 1e-12:
        raise TrialError(f"Covariate {column.name!r} is the outcome under another name. Leave it out.")


def _categories(column: Column, treated: Array) -> Covariate:
    """A category that one arm lacks cannot be fitted there, so it joins the commonest one."""
    counts = np.array([np.bincount(column.codes[arm], minlength=len(column.labels)) for arm in (treated, ~treated)])
    shared = counts.min(axis=0) > 0
    levels = [label for label, kept in zip(column.labels, shared, strict=True) if kept]
    commonest = column.labels[int(np.argmax(counts.sum(axis=0) * shared))]
    if lacking := [label for label in column.labels if label not in levels]:
        warn(
            f"In covariate {column.name!r}, only one arm has {listing(lacking)} ({counts[:, ~shared].sum()} "
            f"rows). Those rows are kept and merged with the commonest category, {commonest!r}."
        )
    level_of = {fold(label): levels.index(label if label in levels else commonest) for label in column.labels}
    for code, label in column.value_labels.items():
        if fold(label) in level_of:
            level_of.setdefault(fold(code), level_of[fold(label)])
    return Covariate(column.name, tuple(levels), level_of)
