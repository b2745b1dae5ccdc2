"""Warnings that put a trial's results in doubt. The trial keeps them, so that a later analysis can repeat them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .._support.errors import warn

_RAISED: ContextVar[list[str]] = ContextVar("alarms")


def alarm(message: str) -> None:
    _RAISED.get([]).append(message)
    warn(message)


@contextmanager
def recorded_alarms() -> Iterator[list[str]]:
    token = _RAISED.set([])
    try:
        yield _RAISED.get()
    finally:
        _RAISED.reset(token)
