"""A picture of 100 people."""

from html import escape

from .rounding import outwards

_ACROSS, _WIDTH, _HEIGHT = 20, 16, 22
_PERSON = "m8 1a3.4 3.4 0 1 0 .01 0zm-5.5 18.5v-5.5a5.5 5 0 0 1 11 0v5.5z"
_LOOKS = {
    "sure": 'fill="{colour}" stroke="{colour}"',
    "possible": 'fill="{colour}" fill-opacity=".22" stroke="{colour}"',
    "rest": 'fill="#d5d9dd"',
}
"""Solid, outlined and faint, so that they differ without colour too."""


def counts(lower: float, upper: float) -> dict[str, int]:
    least, most = map(int, outwards(100 * lower, 100 * upper))
    return {"sure": least, "possible": most - least, "rest": 100 - most}


def _people(places: range, look: str, colour: str) -> str:
    path = "".join(f"M{k % _ACROSS * _WIDTH} {k // _ACROSS * _HEIGHT}{_PERSON}" for k in places)
    return f'<path class="{look}" {_LOOKS[look].format(colour=colour)} d="{path}"/>' if path else ""


def crowd(lower: float, upper: float, colour: str, description: str) -> str:
    parts, start = [], 0
    for look, size in counts(lower, upper).items():
        parts.append(_people(range(start, start + size), look, colour))
        start += size
    box = f"0 0 {_ACROSS * _WIDTH} {100 // _ACROSS * _HEIGHT}"
    return f'<svg class="crowd" viewBox="{box}" role="img" aria-label="{escape(description)}">{"".join(parts)}</svg>'


def icon(look: str, colour: str) -> str:
    size = f'viewBox="0 0 {_WIDTH} {_HEIGHT}" width="11" height="15"'
    return f'<svg {size} aria-hidden="true">{_people(range(1), look, colour)}</svg>'
