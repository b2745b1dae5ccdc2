"""The one error and the one warning that tbrlib raises, and helpers for their messages."""

import difflib
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from sys import _getframe
from types import FrameType

from .shipped import PACKAGE


class TrialError(ValueError):
    """Bad input. The message names the cause and the next step."""


class TrialWarning(UserWarning):
    """A result to be careful with."""


def warn(message: str) -> None:
    """Issue a TrialWarning that points at the caller's own line."""
    frame: FrameType | None = _getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(str(PACKAGE)):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, TrialWarning, stacklevel=depth)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the distinct TrialWarnings of a block into a list, which is filled when the block ends."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TrialWarning)
        yield messages
    for item in caught:
        if not issubclass(item.category, TrialWarning):
            warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)
        elif str(item.message) not in messages:
            messages.append(str(item.message))


def distinct(*messages: Iterable[str]) -> list[str]:
    """Several lists as one, each message once."""
    return list(dict.fromkeys(message for some in messages for message in some))


def listing(values: Iterable[object], most: int = 8) -> str:
    """Quote a few values for a message."""
    texts = [str(value) for value in values]
    shown = ", ".join(repr(text if len(text) <= 60 else text[:57] + "...") for text in texts[:most])
    return shown + (f" and {len(texts) - most} more" if len(texts) > most else "")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence with the known names nearest to a misspelt one, or else the names that there are."""
    folded = {item.casefold(): item for item in known}
    near = difflib.get_close_matches(name.casefold(), folded, n=3, cutoff=0.5)
    if near:
        return f"Did you mean {listing(folded[item] for item in near)}?"
    return f"Choose from {listing(folded.values(), 20)}."


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise TrialError(f"{name} must be one of {listing(choices, 30)}, not {value!r}.")
