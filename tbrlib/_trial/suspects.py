"""Columns that are not what they were given as: dates, identifiers, numbers with text among them."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from .._support import limits
from .._support.arrays import Array
from .._support.errors import TrialError, listing, warn
from .alarms import alarm
from .columns import Column, as_number, as_text
from .vocabulary import names_an_identifier

FEW_CATEGORIES = 12
"""A Categorical with no more levels than this is taken at its word, however small the trial."""
_DATES_SEEN = 200  # values
_MOSTLY_NUMBERS = 0.5  # of rows
_NUMBERED_CATEGORIES = 3  # as in 0, 1, 2 and "3 or more"
_FEW_LABELS = 10  # so few are never called an identifier
_NUMBERED_ROWS = 30  # fewer can all have different ages, say, by luck
_GAPS = 1.25  # the span of row numbers over their count, once some rows are left out
_ROWS_FOR_EACH = 5  # value of a column named like an identifier; with more, it names sites
_HUGE = 1e100  # larger numbers overflow when squared and summed

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d\d(\d\d)?|\d\d?[- ]?{_MONTH}[- ]?\d\d(\d\d)?"
    rf"|{_MONTH} \d\d?,? \d{{4}})([ T].*)?",
    re.IGNORECASE,
)
_BEYOND_A_LIMIT = re.compile(
    r"([<>≤≥]=?|below|above|less than|more than) ?(-?[\d.,]+|[lu]?lo[dq])"
    r"|b[dq]l|bl[oq]{1,2}d?|undetect\w+|not detected",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(r"-?[$€£¥] ?-?[\d.,]+|-?[\d.,]+ ?[^\d\s.,]{1,8}")
_SENTINELS = (-9999, -999, -99, -88, -9, -8, 7, 8, 9, 77, 88, 97, 98, 99, 888, 998, 999, 9999, 99999)


def holds_dates(column: Column) -> bool:
    """By its type, or by most of its first few values."""
    if column.is_numeric:
        return False
    if column.values.dtype.kind in "Mm" or isinstance(column.values.dtype, pd.PeriodDtype):
        return True
    known = np.flatnonzero(column.values.notna())
    first = Counter(map(str, column.values.array.take(known[:_DATES_SEEN]).tolist()))
    return sum(count for text, count in first.items() if _DATE.fullmatch(text.strip())) > first.total() / 2


def refuse_dates(column: Column, role: str) -> None:
    if holds_dates(column):
        raise TrialError(
            f"{role} {column.name!r} holds dates or times ({listing(column.values.dropna().head(2))}). "
            "Leave it out, or turn it into a number such as age or days since the trial began."
        )


def refuse_text_among_numbers(column: Column, role: str) -> None:
    """A measurement with a few entries such as `<0.5` must never become a category."""
    text = column.non_numbers
    if not text or (column.is_categorical and len(column.labels) <= FEW_CATEGORIES):
        return
    is_number = np.array([as_number(label) is not None for label in column.labels])
    share = is_number[column.codes[column.codes >= 0]].mean()
    if is_number.any() and (beyond := [label for label in text if _BEYOND_A_LIMIT.fullmatch(label)]):
        raise TrialError(
            f"{role} {column.name!r} holds numbers, but also the text {listing(beyond)}. These lie beyond a limit of "
            "measurement. They are the most extreme values, so leaving them out would bias the result. Replace each "
            "with one number beyond its limit, such as half of a lower limit."
        )
    if share >= _MOSTLY_NUMBERS or is_number.sum() > max(len(text), _NUMBERED_CATEGORIES):
        raise TrialError(
            f"{role} {column.name!r} holds numbers, but also the text {listing(text)}. Replace that text with "
            "numbers, or declare it missing with `missing`. If these are categories, give each a name."
        )


def refuse_identifier(column: Column, numbers: Array | None) -> None:
    rows = len(column.values)
    if numbers is None:
        distinct = len(column.labels)
        suspect = distinct > max(rows / 2, FEW_CATEGORIES if column.is_categorical else _FEW_LABELS)
    elif np.array_equal(numbers, np.round(numbers)):
        distinct = np.unique(numbers).size
        counts_rows = distinct == rows >= _NUMBERED_ROWS and np.ptp(numbers) < _GAPS * rows
        suspect = counts_rows or (
            names_an_identifier(column.name) and distinct > max(rows / _ROWS_FOR_EACH, _FEW_LABELS)
        )
    else:
        return
    if suspect and numbers is None and all(map(_WITH_UNIT.fullmatch, column.labels)):
        raise TrialError(
            f"Covariate {column.name!r} holds numbers with a unit or a sign ({listing(column.labels[:3])}, ...). "
            "Keep the numbers alone."
        )
    if suspect:
        raise TrialError(
            f"Covariate {column.name!r} looks like an identifier: it has {distinct} different values in "
            f"{rows} rows ({listing(map(as_text, column.values.head(3)))}, ...). Leave it out."
        )
    if numbers is None and distinct > limits.LEVELS:
        raise TrialError(
            f"Covariate {column.name!r} has {distinct} categories, and the limit is {limits.LEVELS}. "
            "Merge the rare ones, or leave it out."
        )


def check_numbers(name: str, numbers: Array, role: str) -> None:
    """Refuse infinite values, and warn of an extreme value that looks like a code for missing."""
    if (infinite := int((np.abs(numbers) > _HUGE).sum())) > 0:
        raise TrialError(
            f"{role} {name!r} is infinite (or beyond 1e100) in {infinite} rows. "
            "Correct those values or leave them blank."
        )
    for extreme in {numbers.min(), numbers.max()}.intersection(_SENTINELS):
        rest = numbers[numbers != extreme]
        if rest.size and np.abs(rest - extreme).min() > np.ptp(rest) > 0:
            message = (
                f"{role} {name!r} is {extreme:g} in {numbers.size - rest.size} rows, far from its other values. If "
                f"that is a code for missing, declare it with `missing`, as '{name}={extreme:g}'."
            )
            if role == "The outcome":
                alarm(message, name)
            else:
                warn(message)
