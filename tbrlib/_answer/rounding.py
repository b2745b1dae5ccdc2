"""Figures as a reader sees them. A range is rounded outwards, so that nothing is shown as ruled out that is not."""

import math

_NOISE = 1e-9


def outwards(lower: float, upper: float, digits: int = 0) -> tuple[float, float]:
    scale = 10**digits
    return math.floor(lower * scale + _NOISE) / scale, math.ceil(upper * scale - _NOISE) / scale


def in_hundred(lower: float, upper: float) -> tuple[str, str]:
    """Whole people, unless that would hide a small rate."""
    whole, tenths = (outwards(100 * lower, 100 * upper, digits) for digits in (0, 1))
    low, high = tenths if upper < 0.05 else (tenths[0] if lower < 0.01 else whole[0], whole[1])
    return f"{low:g}", f"{high:g}"


def count_range(lower: float, upper: float) -> str:
    """Out of 100 people."""
    return "{} to {}".format(*in_hundred(lower, upper))


def share_range(lower: float, upper: float) -> str:
    return "–" if math.isnan(lower + upper) else "{}% to {}%".format(*in_hundred(lower, upper))


def count(value: float) -> str:
    """An estimate, out of 100 people."""
    return "under 0.1" if value < 0.001 else "over 99" if value > 0.99 else f"{100 * value:.{int(value < 0.05)}f}"


def share(value: float) -> str:
    return "–" if math.isnan(value) else f"{count(value)}%"


def seen_share(value: float) -> str:
    """A share that was counted, and so can be 0 or 1."""
    return f"{value:z.{int(0 < value < 0.1 or 0.99 < value < 1)}%}"


def decimals(error: float) -> int:
    """Enough places for two digits of a standard error."""
    return max(1 - math.floor(math.log10(error)), 0) if error > 0 else 2


def amount(value: float) -> str:
    """A threshold or a time, as it was typed."""
    return f"{value:z,.10g}"
