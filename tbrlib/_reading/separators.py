"""Which character separates the fields of a text file."""

import csv
import re
from collections import Counter
from itertools import islice

from tbrlib._reading.cells import is_number
from tbrlib._reading.layout import SAMPLE_ROWS

_SAMPLE_CHARACTERS = 100_000


def find_separator(text: str) -> str:
    """Of the characters that split many lines, the one that sets the most digits apart as numbers."""
    sample = text.lstrip("\n")[:_SAMPLE_CHARACTERS]
    # Quoted text says nothing about the separator.
    sample = re.sub(r'"[^"\n]*"', lambda found: "0" if is_number(found[0][1:-1]) else "x", sample)
    lines = [line for line in sample.split("\n") if line.strip()]
    lines = lines[:-1] if len(lines) > 2 and len(text) > _SAMPLE_CHARACTERS else lines
    scores = {separator: score for separator in "\t;|," if (score := _score(lines, separator))}
    best = max(scores, key=scores.__getitem__, default=None)
    spaces = _score([line.strip().replace("\t", " ") for line in lines], " ")
    if best is None:
        return " " if spaces else ","
    # Spaces occur in every kind of file, so they must set more digits apart and have a second reason.
    if spaces is None or spaces[0] <= scores[best][0] or best == "\t":
        return best
    body = "\n".join(lines[len(lines) // 2 :])
    decimal_commas = best == "," and not re.search(r"\D,|,\D", body)
    more_even = spaces[1] > scores[best][1] and f"{best} " not in body
    return " " if decimal_commas or more_even else best


def _score(lines: list[str], separator: str) -> tuple[int, int] | None:
    """The characters set apart as numbers, and the lines of the commonest width; None if few lines split."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, quoting=csv.QUOTE_NONE)
    rows = list(islice(reader, SAMPLE_ROWS))
    split = [row for row in rows if len(row) > 1]
    if not split or len(split) < min(2, len(rows)) or 3 * len(split) < len(rows):
        return None
    digits = sum(len(text) for row in split for text in map(str.strip, row) if is_number(text))
    return digits, max(Counter(map(len, split)).values())
