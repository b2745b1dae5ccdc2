"""Covariates that some people lack."""

from collections.abc import Sequence

import numpy as np

from .._support.arrays import Array
from .._support.errors import listing, warn
from .columns import Column

CHOICES = ("drop", "keep")
_FEWEST = 0.1  # the share of people that a covariate must be recorded for


def without_words_for_missing(column: Column) -> Column:
    """A text covariate with NULL, N/A and the like made blank. Declared categories stay as they are."""
    if column.is_numeric or not column.non_numbers or not (found := column.words_for_missing):
        return column
    rows = np.isin(column.codes, [column.labels.index(label) for label in found])
    start = f"Covariate {column.name!r} holds {listing(found)} in {rows.sum()} rows"
    if column.is_categorical:
        warn(f"{start}, as a declared category. If that means missing, declare it with `missing`.")
        return column
    warn(f"{start}, which is read as missing. If it is a category, give it another name.")
    return Column(column.name, column.position, column.values.mask(rows), column.value_labels)


def worth_filling(columns: Sequence[Column], treated: Array, rows: Array) -> list[Column]:
    """Leave out, by name, what cannot be filled in. Blanks that follow the arm would carry it into the covariates."""
    kept: list[Column] = []
    reasons: dict[str, list[str]] = {}
    treated = treated[rows]
    for column in columns:
        seen = ~column.missing[rows]
        low, high = sorted(seen[arm].mean() for arm in (treated, ~treated))
        if low == 0 and seen.sum() > 3:
            reasons.setdefault("recorded in one arm only", []).append(column.name)
        elif low < _FEWEST and high > 0.5:
            reasons.setdefault("blank for nearly everyone in one arm", []).append(column.name)
        elif seen.mean() < _FEWEST or low == 0:
            reasons.setdefault("blank for nearly everyone", []).append(column.name)
        else:
            kept.append(column)
    for reason, names in reasons.items():
        warn(f"Left {listing(names, 100)} out of the covariates: {reason}.")
    return kept
