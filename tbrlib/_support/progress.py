"""Progress for work that is allowed but long."""

import os
import sys
from collections.abc import Collection, Iterator
from typing import TypeVar

Item = TypeVar("Item")

SWITCH = "TBRLIB_PROGRESS"
"""The environment variable that turns progress on. The command sets it, and a report's kernel inherits it."""
_QUIET_SECONDS = 3.0
"""A loop that ends sooner shows nothing."""


def tracked(items: Collection[Item], label: str) -> Iterator[Item]:
    """Each item in turn, with a bar on standard error if the loop proves long. Loops may be nested."""
    if not os.environ.get(SWITCH):
        return iter(items)
    from tqdm import tqdm

    return iter(tqdm(items, desc=label, file=sys.stderr, delay=_QUIET_SECONDS, mininterval=1, leave=False, position=0))
