"""A column of periods, which may be numbers, text or dates, as places in time."""

import datetime
import re

import numpy as np
import pandas as pd

from .._support.arrays import Array
from .._support.errors import TrialError, listing, warn
from .._trial.columns import Column
from .measurements import numbered, places_within

_COUNTING_WORDS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth",
    "one two three four five six seven eight nine ten",
    "i ii iii iv v vi vii viii ix x",
)
_RANK_OF_WORD = {word: rank for words in _COUNTING_WORDS for rank, word in enumerate(words.split(), 1)}
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ]?[a-z]{3,9}[- ]?\d{2,4}|[a-z]{3,9} \d\d?,? \d{4}", re.I)


def read_periods(column: Column, person: Array) -> Array:
    """Each row's period, as 0, 1, ... in order of time, or -1 if it or the person is blank.

    Where people do not share their periods, as with the dates of their visits, each person's own are counted off.
    """
    times, are_dates = _times(column)
    known = (times >= 0) & (person >= 0)
    if not known.any():
        raise TrialError(f"The period {column.name!r} is blank in every row. Leave `period` out.")
    distinct = int(times.max()) + 1
    if len(np.unique(times[known & (person == person[known.argmax()])])) == distinct:
        return np.where(known, times, -1)  # someone had them all
    visits, visit = numbered((person * distinct + times)[known])
    attended = np.bincount(visits // distinct)
    # With labels, each person may have a few of the trial's periods. Anything beyond twice the most is a calendar.
    if distinct > attended.max() * (1 if are_dates else 2):
        warn(
            f"People do not share the {distinct:,} values of {column.name!r}, so each person's are read as their "
            "first period, their second, and so on. A period that someone missed then needs a row with no outcome."
        )
        times[known] = places_within(attended)[visit]
    return np.where(known, times, -1)


def _times(column: Column) -> tuple[Array, bool]:
    """Codes in order of time, and whether they stand for dates."""
    values = column.values
    if column.is_numeric or values.dtype.kind in "Mm" or isinstance(values.dtype, pd.PeriodDtype):
        return pd.factorize(values, sort=True)[0], not column.is_numeric
    labels, first = column.labels, values.dropna().head(1).tolist()
    dates = None
    if first and (isinstance(first[0], datetime.date) or all(_DATE.match(label) for label in labels[:100])):
        dates = _dates(column)
    if dates is not None:
        ranks = pd.factorize(dates, sort=True)[0]
    elif column.declared_order:
        ranks = np.arange(len(labels))
    else:
        ranks = np.argsort(sorted(range(len(labels)), key=lambda k: _natural(labels[k])))
    return np.where(column.missing, -1, np.append(ranks, -1)[column.codes]), dates is not None


def _dates(column: Column) -> pd.Index | None:
    """The labels as dates. Whether the day or the month comes first is decided for the column as a whole."""
    labels = pd.Index(column.labels)
    if (iso := pd.to_datetime(labels, format="ISO8601", errors="coerce", utc=True)).notna().all():
        return iso
    leading = labels.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.]").astype(float)
    readings = [
        pd.to_datetime(labels, format="mixed", dayfirst=day_first, errors="coerce", utc=True)
        for day_first, month in ((False, leading[0]), (True, leading[1]))
        if not (month > 12).any()
    ]
    readings = [dates for dates in readings if dates.notna().all()]
    if len(readings) == 2 and (readings[0].argsort() != readings[1].argsort()).any():
        raise TrialError(
            f"The dates in {column.name!r} ({listing(column.labels, 3)}) fall in one order if the day comes first, and "
            "in another if the month does. Write them as YYYY-MM-DD, or number the periods."
        )
    return readings[0] if readings else None


def _natural(label: str) -> list[tuple[float, str]]:
    """A key by which "week 2" comes before "week 10", and "third" before "fourth"."""
    parts = re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+", label.casefold())
    return [(float(part), "") if part[0].isdecimal() else (_RANK_OF_WORD.get(part, np.inf), part) for part in parts]
