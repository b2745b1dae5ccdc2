"""What the lessons share: the check that ends each exercise, and the picture of people paired in different ways."""

from .checking import check
from .pairing import pair_at, show_pairings

__all__ = ["check", "pair_at", "show_pairings"]
