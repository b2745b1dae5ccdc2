"""Layouts that can be analysed, but may not be what the user takes them for."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from .._support.errors import listing, warn
from .._trial.alarms import alarm
from .._trial.columns import Column, column_at, words
from .._trial.vocabulary import names_a_group, names_a_sequence
from .gains import Gains
from .measurements import Measurements, averaged, numbered

_WORDS_FOR_A_PERIOD = {"period", "aperiod", "session", "visit", "avisit", "occasion", "phase", "week", "day", "date"}


def check_layout(
    rows: Measurements, gains: Gains, people: pd.Index, period: str | None, table: pd.DataFrame, taken: Collection[int]
) -> None:
    """`table` has the same rows as `rows`, and `taken` the positions of its columns that have a role."""
    others = [column_at(table, k) for k, name in enumerate(table.columns) if k not in taken and _tells_of_design(name)]
    others = [column for column in others if column.identities.max() > 0]
    if period is None:
        _check_forgotten_period(rows, others)
        return
    if gains.fit.confounded:
        alarm(
            "Everyone had the treatments in the same order, so time and treatment cannot be told apart. "
            "Any change from one period to another is counted here as an effect of treatment."
        )
    if gains.has_periods and (len(rows.y) > len(gains.cells.y) or gains.cells.same_period[0].size):
        _check_crowded_periods(rows, gains, people, period, others)


def _names_a_period(name: object) -> bool:
    return bool(_WORDS_FOR_A_PERIOD.intersection(words(name).split()))


def _tells_of_design(name: object) -> bool:
    return _names_a_period(name) or names_a_sequence(name) or names_a_group(name) or words(name) == "group"


def _check_forgotten_period(rows: Measurements, others: list[Column]) -> None:
    for column in others:
        is_period = _names_a_period(column.name) and _values_per_person(column, rows) > 1
        if is_period and averaged(replace(rows, period=column.identities + 1)).side_by_side:
            warn(
                f"No `period` was given, so rows from one {column.name!r} count as independent repeats. If a person's "
                "effect may differ from one to the next, give it as `period`."
            )
        elif names_a_sequence(column.name) or is_period:
            alarm(
                f"The table has {column.name!r}, but no `period` was given, so a change over time may be taken for an "
                "effect of treatment. If the treatments came one after another, give `period`."
            )
            return


def _check_crowded_periods(
    rows: Measurements, gains: Gains, people: pd.Index, period: str, others: list[Column]
) -> None:
    """Some people have several rows in one period. That may be the design, or two people under one identifier."""
    for column in others:
        is_lasting = not _names_a_period(column.name) and "block" not in words(column.name)
        if is_lasting and 1.5 < _values_per_person(column, rows) <= len(rows.y) / len(people) / 2:
            alarm(
                f"Most people have several rows in one {period!r}, and more than one {column.name!r}. If they were "
                f"numbered afresh in each {column.name!r}, different people are being taken for one: give each their "
                "own identifier."
            )
            break
    shared = np.unique(gains.cells.person[gains.cells.same_period[0]])
    if shared.size and not gains.side_by_side:
        alarm(
            f"Most people have one treatment in each {period!r}, but {listing(people[shared])} had both in the same "
            "period. Both rows are used, as separate measurements. Check those rows, and that no two people share an "
            "identifier."
        )
    if extra := len(rows.y) - len(gains.cells.y):
        warn(
            f"{extra:,} {'row repeats' if extra == 1 else 'rows repeat'} another's person, period and treatment. Such "
            "rows are averaged, and do not count as replicates. If they are different outcomes or baselines, choose "
            "among them with `where`."
        )


def _values_per_person(column: Column, rows: Measurements) -> float:
    codes = column.identities + 1
    return float(len(numbered(rows.person * (codes.max() + 1) + codes)[0]) / (rows.person.max() + 1))
