"""Which character separates the fields of a text file."""

import csv
import re
from collections import Counter
from itertools import islice

from tbrlib._reading.cells import is_number
from tbrlib._reading.layout import SAMPLE_ROWS

_SAMPLE_CHARACTERS = 100_000


def find_separator(text: str, header: int | None) -> str:
    """Of the characters that split many lines, the one that sets the most digits apart as numbers."""
    sample = text.split("\n", min(header - 1, len(text)))[-1] if header else text
    sample = sample.lstrip("\n")[:_SAMPLE_CHARACTERS]
    # Quoted text says nothing about the separator.
    sample = re.sub(r'"[^"\n]*"', lambda found: "0" if is_number(found[0][1:-1]) else "x", sample)
    lines = [line for line in sample.split("\n") if line.strip()]
    lines = lines[:-1] if len(lines) > 2 and len(text) > _SAMPLE_CHARACTERS else lines
    scores = {separator: score for separator in "\t;|," if (score := _score(lines, separator))}
    # Spaces occur in every kind of file, so they compete only with commas that could be decimal marks.
    rest = "\n".join(lines[len(lines) // 2 :])
    spaces = not scores or (set(scores) == {","} and not re.search(r"\D,|,\D", rest))
    if spaces and (score := _score([line.strip().replace("\t", " ") for line in lines], " ")):
        scores[" "] = score
    return max(scores, key=scores.__getitem__, default=",")


def _score(lines: list[str], separator: str) -> tuple[int, int] | None:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, quoting=csv.QUOTE_NONE)
    rows = list(islice(reader, SAMPLE_ROWS))
    split = [row for row in rows if len(row) > 1]
    if not split or len(split) < min(2, len(rows)) or 3 * len(split) < len(rows):
        return None
    digits = sum(len(text) for row in split for text in map(str.strip, row) if is_number(text))
    return digits, max(Counter(map(len, split)).values())
