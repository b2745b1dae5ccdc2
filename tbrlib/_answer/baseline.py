"""The outcome's own earlier value, whose correlation with the outcome hints at that between a person's two outcomes."""

from collections.abc import Hashable

import numpy as np

from .._support.errors import TrialError
from .._trial.columns import find_column, words
from .._trial.data import TrialData

_WHEN = frozenset(
    {"at", "b", "base", "baseline", "before", "bl", "initial", "pre", "start", "after", "end", "final", "follow", "fu"}
    | {"post", "up", "d", "day", "m", "mo", "month", "months", "t", "v", "visit", "w", "week", "weeks", "wk", "year"}
)
_LEAST_ROWS = 10


def _subject(name: str) -> set[str]:
    """A column's name without its numbers, and its words for when."""
    return set(words(name).split()) - _WHEN


def baseline_correlation(data: TrialData, column: Hashable | None = None) -> tuple[str, float] | None:
    """The column, and its correlation with the outcome among controls. Of several, the most recent is the closest."""
    name, subject = data.outcome.name, _subject(data.outcome.name)
    sources = dict.fromkeys(item.source for item in data.covariates)
    alike = [each for each in sources if each == f"{name} at baseline" or (subject and _subject(each) == subject)]
    y, found = data.outcome.in_own_units(data.outcome.known), []
    for each in alike if column is None else [column]:
        read = find_column(data.table, each, "`baseline`")
        x = None if data.outcome.two_valued else read.numbers()
        rows = ~data.sample.treated & ~read.missing
        if x is not None and rows.sum() >= _LEAST_ROWS and np.ptp(x[rows]) > 0 and np.ptp(y[rows]) > 0:
            found.append((read.name, float(np.corrcoef(x[rows], y[rows])[0, 1])))
    if column is not None and not found:
        raise TrialError(f"`baseline` needs an outcome that is a measurement, and numbers that vary in {column!r}.")
    best = max(found, key=lambda pair: pair[1], default=None)
    return best if best and (column is not None or best[1] > 0) else None
