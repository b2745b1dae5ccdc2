"""What the report says and draws for each kind of outcome. A new kind adds a file and a line here."""

from .binary import Binary
from .continuous import Continuous
from .narrator import Narrator
from .ordinal import Ordinal
from .survival import Survival

__all__ = ["KINDS", "Binary", "Narrator"]

KINDS: dict[str, type[Narrator]] = {
    "continuous": Continuous,
    "binary": Binary,
    "ordinal": Ordinal,
    "survival": Survival,
}
