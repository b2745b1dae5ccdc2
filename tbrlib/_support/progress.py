"""Progress for work that is allowed but long."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from threading import Timer
from typing import Any, TypeVar

Item = TypeVar("Item")

SWITCH = "TBRLIB_PROGRESS"
"""The environment variable that turns progress on. The command sets it, and a report's kernel inherits it."""
_QUIET_SECONDS = 3.0
"""A loop that ends sooner shows nothing."""


@contextmanager
def showing_progress() -> Iterator[None]:
    was_set = SWITCH in os.environ
    os.environ.setdefault(SWITCH, "1")
    try:
        yield
    finally:
        if not was_set:
            del os.environ[SWITCH]


def tracked(items: Collection[Item], label: str) -> Iterator[Item]:
    """Each item in turn, with a bar on standard error if the loop proves long. Loops may be nested."""
    if not os.environ.get(SWITCH):
        yield from items
        return
    from tqdm import tqdm

    # In a kernel `sys.stderr` leads to the notebook, and the original to the terminal.
    place: dict[str, Any] = {"file": sys.__stderr__, "position": 0, "leave": False}
    with tqdm(total=len(items), desc=label, delay=_QUIET_SECONDS, mininterval=0.5, miniters=0, **place) as bar:
        # tqdm draws only when it is updated, and the first item alone may take long.
        first_drawing = Timer(_QUIET_SECONDS, bar.update, [0])
        first_drawing.daemon = True
        first_drawing.start()
        try:
            for item in items:
                yield item
                bar.update()
        finally:
            first_drawing.cancel()
