"""Find a column by name, and read it as labels or as numbers."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from .._support.arrays import Array
from .._support.errors import TrialError, listing, suggestion, warn

_MISSING = {"", "NA", "."}
_NOT_A_NUMBER = {"nan", "n/a", "#n/a", "na"}
_TRUTH = {"yes": 1, "y": 1, "true": 1, "t": 1, "1": 1, "no": 0, "n": 0, "false": 0, "f": 0, "0": 0}
_PLAIN_NUMBER = re.compile(r"[+-]?(0|[1-9]\d{0,14})\.\d*")


def as_text(value: object) -> str:
    """One spelling for a label, so that 1, 1.0 and " 1" agree."""
    if isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) < 1e15:
        return str(int(value))
    text = " ".join(str(value).split()).replace("\u2212", "-")
    return as_text(float(text)) if _PLAIN_NUMBER.fullmatch(text) and float(text).is_integer() else text


def fold(value: object) -> str:
    return as_text(value).casefold()


def as_number(value: object) -> float | None:
    if isinstance(value, Real):
        return float(value)
    try:
        return None if "_" in str(value) else float(as_text(value))
    except ValueError:
        return None


def truth_values(labels: Iterable[str]) -> list[int] | None:
    """1 and 0 for a pair of labels such as yes and no; None for any other labels."""
    values = [_TRUTH.get(label.casefold(), -1) for label in labels]
    return values if sorted(values) == [0, 1] else None


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    position: int
    values: "pd.Series[float]"
    value_labels: Mapping[float, str]
    """A Stata or SPSS file's label for each code."""

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind in "iufb"

    @property
    def is_categorical(self) -> bool:
        return isinstance(self.values.dtype, pd.CategoricalDtype)

    def take(self, rows: Array) -> "Column":
        return self if rows.all() else Column(self.name, self.position, self.values[rows], self.value_labels)

    @cached_property
    def _factored(self) -> tuple[Array, list[str]]:
        try:
            codes, found = pd.factorize(self.values, sort=self.is_categorical or self.is_numeric)
        except TypeError:
            raise TrialError(f"Column {self.name!r} holds lists or tables, not single values.") from None
        texts = [as_text(value) for value in found]
        order = range(len(texts))
        spellings: dict[str, list[int]] = {}
        for i in order if self.is_categorical or self.is_numeric else sorted(order, key=lambda i: fold(texts[i])):
            if texts[i] not in _MISSING:
                spellings.setdefault(texts[i].casefold(), []).append(i)
        counts = np.bincount(codes + 1, minlength=len(texts) + 1)[1:]
        recode = np.full(len(texts) + 1, -1)
        labels = []
        for level, members in enumerate(spellings.values()):
            recode[members] = level
            labels.append(texts[max(members, key=lambda i: (counts[i], texts[i]))])
            if len(distinct := sorted({texts[i] for i in members})) > 1:
                warn(f"In column {self.name!r}, {listing(distinct)} differ only in case and are read as one.")
        return recode[codes], labels

    @property
    def codes(self) -> Array:
        """Each row's index into `labels`, or -1 where it is missing."""
        return self._factored[0]

    @property
    def labels(self) -> list[str]:
        return self._factored[1]

    @property
    def missing(self) -> Array:
        if self.is_numeric:
            return self.values.isna().to_numpy()
        numbers = self._label_numbers
        if None in numbers:
            return self.codes < 0
        absent: Array = np.isnan(np.array([*numbers, np.nan], dtype=float))[self.codes]
        return absent

    @cached_property
    def _label_numbers(self) -> list[float | None]:
        return [math.nan if label.casefold() in _NOT_A_NUMBER else as_number(label) for label in self.labels]

    @property
    def non_numbers(self) -> list[str]:
        return [label for label, x in zip(self.labels, self._label_numbers, strict=True) if x is None]

    def numbers(self) -> Array | None:
        """A copy of the column as floats, or None if it holds text."""
        if self.is_numeric:
            return self.values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if self.non_numbers:
            return None
        result: Array = np.array([*self._label_numbers, np.nan], dtype=float)[self.codes]
        return result

    def label_codes(self) -> list[float] | None:
        """The Stata or SPSS code behind each label, if all have one."""
        known = {fold(label): code for code, label in self.value_labels.items()}
        codes = [as_number(known.get(label.casefold(), "")) for label in self.labels]
        return None if None in codes else [code for code in codes if code is not None]

    def match(self, value: object) -> int | None:
        """The index of the label that `value` names, by text, number, code or truth."""
        key = fold(value)
        folded = [label.casefold() for label in self.labels]
        names = {key}
        for code, label in self.value_labels.items():
            if key in (fold(code), fold(label)):
                names.add(fold(label) if self.is_categorical else fold(code))
        found = [i for i, label in enumerate(folded) if label in names]
        if not found and (number := as_number(value)) is not None:
            found = [i for i, x in enumerate(self._label_numbers) if x == number]
        if not found and key in _TRUTH and (truths := truth_values(self.labels)):
            found = [truths.index(_TRUTH[key])] if len(key) > 1 or key.isdigit() else []
        if len(found) > 1:
            raise TrialError(
                f"In column {self.name!r}, {as_text(value)!r} could mean "
                f"{listing(self.labels[i] for i in found)}. Relabel the column."
            )
        return found[0] if found else None

    def require(self, value: object, role: str) -> int:
        index = self.match(value)
        if index is None:
            raise TrialError(
                f"{role} is {as_text(value)!r}, but column {self.name!r} has no such value. "
                f"It holds {listing(self.labels, 12) or 'nothing'}."
            )
        return index


def find_column(table: pd.DataFrame, name: Hashable, role: str) -> Column:
    """The column called `name`, whatever its case and spacing. `name#2` is the second of that name."""
    headers = [as_text(header) for header in table.columns]
    wanted = as_text(name)

    def named(text: str) -> list[int]:
        exact = [i for i, header in enumerate(headers) if header == text]
        return exact or [i for i, header in enumerate(headers) if header.casefold() == text.casefold()]

    found, shown = named(wanted), None
    if not found and (nth := re.fullmatch(r"(.+?) ?#([1-9]\d{0,4})", wanted)):
        found, shown = named(nth[1])[int(nth[2]) - 1 : int(nth[2])], wanted
    if not found:
        raise TrialError(f"There is no column {wanted!r} (given as {role}). {suggestion(wanted, headers)}")
    if len(found) > 1:
        raise TrialError(
            f"{len(found)} columns are called {wanted!r} (given as {role}). "
            f"Write '{wanted}#1' for the first or '{wanted}#2' for the second, or rename one."
        )
    position = found[0]
    labels = table.attrs.get("value_labels", {}).get(table.columns[position], {})
    values = table.iloc[:, position]
    values.attrs = {}
    return Column(shown or headers[position], position, values, labels)


def select_rows(table: pd.DataFrame, where: Iterable[tuple[str, str]]) -> pd.DataFrame:
    """The rows that meet every (column, value) condition. Values given for one column are alternatives."""
    masks: dict[int, Array] = {}
    for name, value in where:
        column = find_column(table, name, "a `where` column")
        masks[column.position] = masks.get(column.position, np.False_) | (
            column.codes == column.require(value, "A `where` value")
        )
    if not masks:
        return table
    keep = np.logical_and.reduce(list(masks.values()))
    if not keep.any():
        raise TrialError("No row meets all the `where` conditions together. Remove one of them.")
    return table[keep]
