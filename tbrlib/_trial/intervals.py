"""Tables in which a person's follow-up is cut into intervals, with a row for each."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._support.arrays import Array
from .._support.errors import warn
from .alarms import alarm
from .columns import Column
from .roles import Roles
from .survey import Glance, Survey, varies_within

_CHAINED = 0.8  # of a person's successive rows; the rest may have gaps, as when someone is not at risk for a while
_NEXT_DAY = 1  # days 1 to 30 are followed by days 31 to 60, where times 0 to 30 are followed by 30 to 60


class Intervals(NamedTuple):
    order: Array
    """The rows, by person and then by time."""
    opens: Array
    """For each entry of `order`, whether it is a person's first."""
    start: Glance | None
    """The column of the times at which the intervals start, if there is one."""


def find_intervals(survey: Survey, roles: Roles, people: Array) -> Intervals | None:
    """None unless the outcome is the time at which each of a person's successive intervals ends.

    Either another column takes up where the row before stopped, or no row follows a person's event. Two eyes, or two
    kinds of event, show neither.
    """
    stops = survey[roles.outcome.position].numbers
    if stops is None:
        return None
    people = np.where(people < 0, people.max() + 1 + np.arange(len(people)), people)
    order = np.lexsort((stops, people))
    opens = np.diff(people[order], prepend=-1) != 0
    later, earlier = order[~opens], order[np.flatnonzero(~opens) - 1]
    if not later.size or (stops[later] == stops[earlier]).mean() > 1 - _CHAINED:
        return None
    first = order[opens]
    for glance in survey:
        if (starts := glance.numbers) is not None:
            chained = np.isclose(starts[later], stops[earlier]) | (starts[later] == stops[earlier] + _NEXT_DAY)
            # A measurement's own baseline is chained too, but its first "interval" has no length.
            has_length = (starts[first] < stops[first]) | (starts[first] <= _NEXT_DAY)
            if min(chained.mean(), has_length.mean()) >= _CHAINED:
                return Intervals(order, opens, glance)
    ended = roles.ended()
    return Intervals(order, opens, None) if ended[later].any() and not ended[earlier].any() else None


class Joined(NamedTuple):
    table: pd.DataFrame
    """Each person's first row now has their whole follow-up."""
    first: Array
    """A mask of those rows."""
    last: Array
    """For each of them, the row that its time and event came from."""


def join_intervals(table: pd.DataFrame, roles: Roles, person: Column, selected: Array) -> Joined | None:
    """Follow each person to their first event, or else to their last interval's end. None if rows are no intervals.

    All else comes from the first interval, since what changes later may have been changed by treatment.
    """
    own, people = roles.take(selected), person.identities[selected]
    found = find_intervals(Survey(table, roles.reserved).take(selected), own, people)
    if found is None:
        return None
    closes = np.append(found.opens[1:], True)
    firsts, ends = np.flatnonzero(found.opens), np.flatnonzero(own.ended()[found.order] | closes)
    lasts = ends[np.searchsorted(ends, firsts)]
    if beyond := int((np.flatnonzero(closes) - lasts).sum()):
        warn(f"Each person is followed to their first event. The {beyond} rows that come after one are not used.")
    if varies_within(people, own.arm.codes).any():
        warn(f"{own.arm.name!r} changes between a person's intervals. The first is taken as the arm that they drew.")
    if found.start is not None and found.start.numbers is not None:
        _check_origin(found.start.name, found.start.numbers[found.order[firsts]])
    in_order = np.flatnonzero(selected)[found.order]
    first, source = np.zeros(len(table), dtype=bool), np.arange(len(table))
    first[in_order[firsts]], source[in_order[firsts]] = True, in_order[lasts]
    table = table.copy(deep=False)
    for column in roles.results:
        table.isetitem(column.position, column.values.array.take(source))
    return Joined(table, first, source[first])


def _check_origin(name: str, first_starts: Array) -> None:
    if late := int((first_starts > _NEXT_DAY).sum()):
        alarm(
            f"For {late} people the first interval starts late in {name!r}, yet each counts as followed from time 0. "
            "Measure the times from randomization.",
            name,
        )
