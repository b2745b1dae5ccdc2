"""What the report says and draws for each kind of outcome. A new kind adds a file and a line here."""

from .binary import BinaryNarrator
from .continuous import ContinuousNarrator
from .narrator import Narrator
from .ordinal import OrdinalNarrator
from .survival import SurvivalNarrator

__all__ = ["KINDS", "BinaryNarrator", "Narrator"]

KINDS: dict[str, type[Narrator]] = {
    "continuous": ContinuousNarrator,
    "binary": BinaryNarrator,
    "ordinal": OrdinalNarrator,
    "survival": SurvivalNarrator,
}
