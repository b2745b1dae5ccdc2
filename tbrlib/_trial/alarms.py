"""Warnings that put a trial's results in doubt. The trial keeps them, so that a later analysis can repeat them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from .._support.errors import warn


@dataclass(frozen=True)
class AlarmLog:
    """The alarms of one trial."""

    checked: frozenset[str] = frozenset()
    """The columns whose alarms the user has looked into."""
    raised: list[str] = field(default_factory=list)
    dismissed: list[str] = field(default_factory=list)
    """The alarms that `checked` took off."""


_LOG: ContextVar[AlarmLog] = ContextVar("alarms")


def is_checked(column: str) -> bool:
    return column in _LOG.get(AlarmLog()).checked


def alarm(message: str, *columns: str) -> bool:
    """Warn, unless the user has checked any of the columns that the alarm is about. Returns whether it warned."""
    log = _LOG.get(AlarmLog())
    if log.checked.intersection(columns):
        log.dismissed.append(message)
        return False
    log.raised.append(message)
    warn(message)
    return True


@contextmanager
def recorded_alarms(checked: Iterable[str] = ()) -> Iterator[AlarmLog]:
    """Gather the alarms of a block. `checked` has names as `Column.name` spells them."""
    token = _LOG.set(AlarmLog(frozenset(checked)))
    try:
        yield _LOG.get()
    finally:
        _LOG.reset(token)
