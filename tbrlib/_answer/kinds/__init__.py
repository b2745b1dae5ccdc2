"""What the report says and draws for each kind of outcome. A new kind adds a file and a line here."""

from .account import Account
from .binary import Binary
from .continuous import Continuous
from .ordinal import Ordinal
from .survival import Survival

__all__ = ["KINDS", "Account"]

KINDS: dict[str, type[Account]] = {
    "continuous": Continuous,
    "binary": Binary,
    "ordinal": Ordinal,
    "survival": Survival,
}
