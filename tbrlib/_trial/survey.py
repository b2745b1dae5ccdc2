"""A quick look at every column of a table, for the checks that do not know which column they are looking for."""

from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._support.arrays import Array
from .columns import Column, as_text, column_at
from .vocabulary import names_an_identifier

_SEARCHED = 200  # columns; a wider table holds assays, and its bookkeeping comes first or is named as an identifier
_HEAD = 1000  # values that are enough to tell a measurement from a code


class Glance:
    """A column's distinct values. Unlike `Column` it never warns or refuses, and spells labels only on request."""

    def __init__(self, column: Column) -> None:
        self.column, self.name, self.position = column, column.name, column.position

    @cached_property
    def _factored(self) -> "tuple[Array, pd.Index[Any]]":
        try:
            codes, found = pd.factorize(self.column.values)
        except (TypeError, NotImplementedError, OverflowError):  # cells that hold lists, or numbers beyond a float
            return np.full(len(self.column.values), -1), pd.Index([], dtype=float)
        return codes, found

    @property
    def codes(self) -> Array:
        """Numbered in order of first appearance, with -1 for a blank."""
        return self._factored[0]

    @property
    def found(self) -> "pd.Index[Any]":
        """The value behind each code."""
        return self._factored[1]

    @property
    def levels(self) -> int:
        return len(self.found)

    @cached_property
    def sizes(self) -> Array:
        """The number of rows with each code."""
        return np.bincount(self.codes + 1, minlength=self.levels + 1)[1:]

    def label(self, code: int) -> str:
        return as_text(self.found[code])

    @cached_property
    def numbers(self) -> Array | None:
        """Each row's number, or None unless the column holds numbers."""
        if self.column.values.dtype == np.float64:
            return self.column.values.to_numpy()
        if self.column.is_numeric:
            return self.column.numbers()
        try:
            if all(np.isfinite(float(value)) for value in self.found[:_HEAD]):
                return np.append(np.array(self.found.tolist(), dtype=float), np.nan)[self.codes]
        except (TypeError, ValueError, OverflowError):
            pass
        return None

    @cached_property
    def is_measurement(self) -> bool:
        """Whether the column holds fractions, and so is no identifier, code or count."""
        if self.column.values.dtype.kind in "iub" or self.numbers is None:
            return False
        head = self.numbers[:_HEAD]
        return bool((head > np.floor(head)).any())


class Survey:
    """A table's columns, each read at most once however many checks look at it."""

    def __init__(self, table: pd.DataFrame, reserved: Collection[int] = (), found: Iterable[Column] = ()) -> None:
        """`reserved` are the positions of columns that are not searched. `found` are columns already at hand."""
        self.table, self.rows, self._reserved = table, len(table), reserved
        self._glances = {column.position: Glance(column) for column in found}
        self._positions = [k for k in range(table.shape[1]) if k not in reserved]
        if len(self._positions) > _SEARCHED:
            self._positions.sort(key=lambda k: not names_an_identifier(table.columns[k]))

    def __getitem__(self, position: int) -> Glance:
        if position not in self._glances:
            self._glances[position] = Glance(column_at(self.table, position))
        return self._glances[position]

    def __iter__(self) -> Iterator[Glance]:
        """The columns that are not reserved."""
        return (self[position] for position in self._positions[:_SEARCHED])

    @cached_property
    def discrete(self) -> list[Glance]:
        """The columns that are not reserved and could group the rows."""
        return [glance for glance in self if not glance.is_measurement and glance.levels > 1]

    def take(self, rows: Array) -> "Survey":
        """The survey of the rows in a mask."""
        return self if rows.all() else Survey(self.table[rows], self._reserved)

    def thinned(self, most: int) -> Array:
        """A mask of about `most` rows. They are drawn with a fixed seed, since every k-th row may be of one arm."""
        if self.rows <= most:
            return np.ones(self.rows, dtype=bool)
        return np.random.default_rng(0).random(self.rows) < most / self.rows


def crossed(first: Array, second: Array) -> Array:
    """Codes from 0 for the pairs of two columns of codes, in which a blank is a value like any other."""
    return np.asarray(pd.factorize((first + 1) * (second.max() + 2) + second + 1)[0])


def varies_within(groups: Array, codes: Array) -> Array:
    """For each group, whether its rows have two different codes. Rows with -1 in either are passed over."""
    known, count = (groups >= 0) & (codes >= 0), groups.max() + 1
    if not known.all():
        groups, codes = groups[known], codes[known]
    any_one = np.full(count, -1)
    any_one[groups] = codes
    varies = np.zeros(count, dtype=bool)
    varies[groups[codes != any_one[groups]]] = True
    return varies
