"""Rows that describe the columns, between their names and the data: units, questions, types, a survey's own keys."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from statistics import fmean

from .cells import is_missing, is_number

MOST = 6
_FEWEST_ROWS = 10
"""Of data, before a label that never recurs is taken for a sign."""
_LONGEST_UNIT = 500  # characters of a cell that are looked at, which a key to its codes may need
_UNIT = re.compile(
    r"[(\[{].*[)\]}]|[%$€£¥]|°.|\d+ ?(-|–|to) ?\d+\b.*|.*\d ?= ?\w.*|[µμa-z]{1,4}/[µμa-z]{1,3}[2²]?"
    r"|(in )?(years?|yrs?|months|weeks|days|hours|minutes|seconds|points|pts|units|percent)"
    r"|[kmµμ]?g|[cmk]?m|ml|mm ?hg|bpm|lbs?|kcal|min|ms|numeric|integer|float|double|string|text",
    re.IGNORECASE,
)


def describes(row: Sequence[str], names: Sequence[str], numeric: Collection[int]) -> bool:
    """Whether, of two rows that could both be names, `row` is the one that holds units or questions."""
    ours, theirs = (_units(texts, numeric) for texts in (row, names))
    bare = not any(" " in name for name in names)
    if ours > theirs and (bare or ours > 0.5):
        return True
    if _questions(row) != _questions(names):
        return _questions(row) > _questions(names) and ours >= theirs
    longer = _words(row) >= 2 * _words(names) or (bare and _words(row) >= 1.5)
    return longer and ours >= theirs


def count(names: Sequence[str], rows: Sequence[Sequence[str]], numeric: Collection[int]) -> int:
    """How many of the first rows are no person: no number where numbers stand, and no label that people have."""
    found = 0
    for row in rows[: min(MOST, len(rows) - 1)]:
        cells = {index: text for index, text in enumerate(row) if not is_missing(text) and text.strip("-–")}
        if any(is_number(text) for index, text in cells.items() if index in numeric or not numeric):
            break
        later = rows[max(found + 1, min(MOST, len(rows) // 2)) :]
        seen = {index: Counter(other[index] for other in later if index < len(other)) for index in cells}
        if any(seen[index][text] for index, text in cells.items()):
            break
        labels = sum(counts.total() >= max(_FEWEST_ROWS, 3 * len(counts)) for counts in seen.values())
        words = sum(index in numeric for index in cells)
        worded = words > 1 or (words == 1 and (found > 0 or describes(row, names, numeric)))
        ruled = not cells and not all(map(is_missing, row))  # nothing but dashes
        if not (labels > 1 or worded or ruled or row == names):
            break
        found += 1
    return found


def _units(row: Sequence[str], numeric: Collection[int]) -> float:
    texts = [text for index, text in enumerate(row) if text and (index in numeric or not numeric)]
    return fmean(_UNIT.fullmatch(text[:_LONGEST_UNIT]) is not None for text in texts) if texts else 0


def _questions(row: Sequence[str]) -> int:
    return sum("?" in text and " " in text for text in row)


def _words(row: Sequence[str]) -> float:
    return fmean([len(text.split()) for text in row if text] or [0])
