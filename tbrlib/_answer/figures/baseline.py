"""The outcome's own earlier value, whose correlation with the outcome hints at that between a person's two outcomes."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..._support.errors import TrialError
from ..._trial.columns import find_column, words
from ..._trial.data import TrialData

_WHEN = frozenset(
    {"at", "b", "base", "baseline", "before", "bl", "initial", "pre", "start", "after", "end", "final", "follow", "fu"}
    | {"post", "up", "d", "day", "m", "mo", "month", "months", "t", "v", "visit", "w", "week", "weeks", "wk", "year"}
)
_LEAST_ROWS = 10


def _subject(name: str) -> set[str]:
    """A column's name without its numbers, and its words for when."""
    return set(words(name).split()) - _WHEN


class Hint(NamedTuple):
    column: str
    correlation: float


def _explained(data: TrialData) -> float:
    """The share of the outcome's variance among controls that the covariates explain, less what noise would."""
    controls = ~data.sample.treated
    x, y = data.sample.covariates[controls], data.sample.y[controls]
    x, y = x - x.mean(axis=0), y - y.mean()
    slopes, _, rank, _ = np.linalg.lstsq(x, y, rcond=None)
    residual, spare = y - x @ slopes, y.size - 1 - rank
    return max(1 - float(residual @ residual / spare / y.var(ddof=1)), 0) if spare >= _LEAST_ROWS else 1.0


def baseline_hint(data: TrialData, column: Hashable | None, given_covariates: bool) -> Hint | None:
    """The correlation to expect if a person's two outcomes were as alike as the outcome and its own earlier value.

    Of several earlier values, the most recent is the closest. If their correlation among controls is r, and the
    covariates explain a share R2 of each outcome, then (r - R2) / (1 - R2) is left among people alike in those.
    """
    name, subject = data.outcome.name, _subject(data.outcome.name)
    sources = dict.fromkeys(item.source for item in data.covariates)
    alike = [each for each in sources if each == f"{name} at baseline" or (subject and _subject(each) == subject)]
    y, found = data.outcome.in_own_units(data.outcome.known), []
    for each in alike if column is None else [column]:
        read = find_column(data.table, each, "`baseline`")
        x = None if data.outcome.two_valued else read.numbers()
        rows = ~data.sample.treated & ~read.missing
        if x is not None and rows.sum() >= _LEAST_ROWS and np.ptp(x[rows]) > 0 and np.ptp(y[rows]) > 0:
            found.append(Hint(read.name, float(np.corrcoef(x[rows], y[rows])[0, 1])))
    if column is not None and not found:
        raise TrialError(f"`baseline` needs an outcome that is a measurement, and numbers that vary in {column!r}.")
    if not found:
        return None
    best = max(found, key=lambda hint: hint.correlation)
    explained = _explained(data) if given_covariates else 0.0
    if explained >= 1 or (column is None and best.correlation <= explained):
        return None
    return best._replace(correlation=max((best.correlation - explained) / (1 - explained), -1.0))
