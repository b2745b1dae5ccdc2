"""From a table with a row for each visit to one with a row for each person."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._support import limits
from .._support.arrays import Array
from .._support.errors import TrialError, listing, warn
from .columns import Column, as_text, column_at, find_column, words
from .conditions import Condition, matching

_VISIT = re.compile(
    r"\b(a?visit\w*|event name|time ?point|time|wave|period|occasion|session|phase|assessment|round|follow ?up"
    r"|week|month|day|year|instance)\b"
)


def names_a_visit(name: object) -> bool:
    return bool(_VISIT.search(words(name)))


def visit_column(table: pd.DataFrame, people: Array) -> Column | None:
    """A column of few values that tells each person's rows apart."""
    for position in sorted(range(table.shape[1]), key=lambda k: not names_a_visit(table.columns[k]))[:50]:
        try:
            codes, found = pd.factorize(table.iloc[:, position])
        except (TypeError, NotImplementedError):
            continue
        if 1 < len(found) <= min(limits.LEVELS, len(table) / 2) and codes.min() >= 0:
            pairs = (people * len(found) + codes)[people >= 0]
            if pd.unique(pairs).size >= 0.95 * pairs.size:
                return column_at(table, position)
    return None


def choose_a_visit(visit: Column | None) -> str:
    """How to get one row for each person."""
    if visit is None:
        return "choose one row for each with `where`"
    return f"choose one {visit.name!r} ({listing(visit.labels, 4)}) with `where`"


class Visits:
    """Who each row of a table belongs to, and the one row of each person that is analysed."""

    def __init__(self, table: pd.DataFrame, person: Column, selected: Array) -> None:
        self._table, self._person, self._selected = table, person, selected
        self._codes = person.identities
        self._count = int(self._codes.max()) + 1
        if unnamed := int((self._codes[selected] < 0).sum()):
            warn(f"{unnamed} rows have no {person.name!r}. Each is taken to be a different person.")
        if (repeated := self._repeated(selected)).any():
            advice = choose_a_visit(visit_column(table[selected], self._codes[selected]))
            raise TrialError(
                f"{self._who(repeated)} more than one selected row. Each person must count once: {advice}. "
                "To analyse all the rows, give the column as `cluster` instead of `person`."
            )

    def _rows_of_each(self, rows: Array) -> Array:
        """Counts by person, with a last 0 for the rows that name nobody."""
        return np.bincount(self._codes[rows & (self._codes >= 0)], minlength=self._count + 1)

    def _repeated(self, rows: Array) -> Array:
        repeated: Array = rows & (self._rows_of_each(rows) > 1)[self._codes]
        return repeated

    def _who(self, rows: Array) -> str:
        names = [as_text(name) for name in self._person.values[rows].unique()]
        return f"In {self._person.name!r}, {listing(names, 3)} {'has' if len(names) == 1 else 'have'}"

    def _row_among(self, rows: Array) -> Array:
        """For each selected row, one of these rows that is the same person's, or -1."""
        found = np.full(self._count + 1, -1)
        found[self._codes[rows]] = np.flatnonzero(rows)
        found[-1] = -1
        return found[self._codes[self._selected]]

    def _disagree(self, codes: Array) -> Array:
        """The rows of people who have two different values."""
        known = (codes >= 0) & (self._codes >= 0)
        one = np.full(self._count + 1, -1)
        one[self._codes[known]] = codes[known]
        rows: Array = (self._rows_of_each(known & (codes != one[self._codes])) > 0)[self._codes]
        return rows

    def note_absent(self, where: Sequence[Condition]) -> None:
        """People who missed the chosen visit often have no row for it, and so no blank outcome to count."""
        columns = [find_column(self._table, item.column, "a `where` column") for item in where]
        lasting = [item for item, own in zip(where, columns, strict=True) if not self._disagree(own.identities).any()]
        absent = matching(self._table, lasting, "where") & (self._rows_of_each(self._selected) == 0)[self._codes]
        if (absent := absent & (self._codes >= 0)).any():
            warn(
                f"{self._who(absent)} no row that `where` selects. They are left out, and the bounds for missing "
                "outcomes do not count them."
            )

    def completed(self, columns: Sequence[Column]) -> pd.DataFrame:
        """The selected rows, with blanks in these columns filled from the person's other rows where those agree."""
        rows = self._table[self._selected].copy(deep=False)
        for column in columns:
            blank = column.missing & self._selected
            if not blank.any():
                continue
            disagree = self._disagree(column.identities)
            if (blank & disagree).any():
                warn(
                    f"{self._who(blank & disagree)} a blank {column.name!r} on the selected row, and different "
                    "values on other rows. It stays blank."
                )
            other = self._row_among(~column.missing & ~disagree)
            source = np.where(blank[self._selected] & (other >= 0), other, np.flatnonzero(self._selected))
            rows.isetitem(column.position, column.values.array.take(source))
        return rows

    def with_baseline(self, rows: pd.DataFrame, outcome: Column, visit: Sequence[Condition]) -> pd.DataFrame:
        """The selected rows, with each person's outcome at an earlier visit as a last column."""
        earlier = matching(self._table, visit, "baseline")
        if (earlier & self._selected).any():
            raise TrialError("`baseline` and `where` select some of the same rows. `baseline` is an earlier visit.")
        if (repeated := self._repeated(earlier)).any():
            raise TrialError(f"{self._who(repeated)} more than one row that `baseline` selects. Each may have one.")
        name = f"{outcome.name} at baseline"
        if name in rows.columns:
            raise TrialError(f"`baseline` makes a column {name!r}, and the table has one already. Rename it.")
        rows = rows.copy(deep=False)
        rows[name] = outcome.values.array.take(self._row_among(earlier), allow_fill=True)
        return rows
