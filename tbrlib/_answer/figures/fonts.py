"""Fonts for labels in a script that the chosen font lacks, such as Chinese or Japanese."""

from contextlib import suppress

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text


def _lacks(path: str, characters: set[str]) -> set[str]:
    with suppress(OSError, RuntimeError):  # removed, or damaged, since matplotlib listed it
        known = get_font(path).get_charmap()
        return {character for character in characters if ord(character) not in known}
    return characters


def _fallbacks(wanted: set[str]) -> list[str]:
    """Installed families that have these characters, plain sans-serif ones first."""
    upright = [font for font in fontManager.ttflist if font.style == "normal" and "Last" not in font.name]
    families: list[str] = []
    for font in sorted(upright, key=lambda font: ("Sans" not in font.name, "Mono" in font.name, font.name)):
        if wanted and font.name not in families and (left := _lacks(font.fname, wanted)) != wanted:
            families, wanted = [*families, font.name], left
    return families


def keep_as_typed(ax: Axes) -> None:
    """Draw every label letter for letter: a dollar sign starts no formula, and no character becomes a box."""
    texts = [text for text in ax.findobj(Text) if text.get_text() and "\\mathdefault" not in text.get_text()]
    foreign = {character for text in texts for character in text.get_text() if not character.isascii()}
    families = _fallbacks(_lacks(findfont(FontProperties()), foreign)) if foreign else []
    for text in texts:
        text.set_parse_math(False)
        if families:
            text.set_fontfamily([*text.get_fontfamily(), *families])
