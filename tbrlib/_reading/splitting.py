"""Find a text file's separator, and split a regular file a block at a time, with no Python object for each cell.

The careful splitter in `text.py` defines the result. This one gives the same grid, or steps aside.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from . import cells
from .cells import is_number
from .grid import Batch, Grid
from .header import SAMPLE_ROWS

SEPARATORS = "\t;|,"
"""Those that are looked for, besides runs of spaces. The first wins a tie."""
_SAMPLE_CHARACTERS = 100_000
_BLOCK = 1 << 18
_LONGEST = 1 << 24
"""A longer line is left to the careful splitter, which counts its fields before it spends memory on them."""
_QUOTE, _LINE_END = b'"\n'


class _Score(NamedTuple):
    """How well a character splits some lines."""

    digits: int
    """The characters that it sets apart as numbers."""
    even_lines: int
    """The lines of the commonest width."""


class _IrregularError(Exception):
    """The text needs the careful splitter."""


def find_separator(text: str) -> str:
    """Of the characters that split many lines, the one that sets the most digits apart as numbers."""
    sample = text.lstrip("\n")[:_SAMPLE_CHARACTERS]
    # Quoted text says nothing about the separator.
    sample = re.sub(r'"[^"\n]*"', lambda found: "0" if is_number(found[0][1:-1]) else "x", sample)
    lines = [line for line in sample.split("\n") if line.strip()]
    lines = lines[:-1] if len(lines) > 2 and len(text) > _SAMPLE_CHARACTERS else lines
    scores = {separator: score for separator in SEPARATORS if (score := _score(lines, separator))}
    best = max(scores, key=scores.__getitem__, default=None)
    spaces = _score([line.strip().replace("\t", " ") for line in lines], " ")
    if best is None:
        return " " if spaces else ","
    # Spaces occur in every kind of file, so they must set more digits apart and have a second reason.
    if spaces is None or spaces.digits <= scores[best].digits or best == "\t":
        return best
    body = "\n".join(lines[len(lines) // 2 :])
    decimal_commas = best == "," and not re.search(r"\D,|,\D", body)
    more_even = spaces.even_lines > scores[best].even_lines and f"{best} " not in body
    return " " if decimal_commas or more_even else best


def _score(lines: list[str], separator: str) -> _Score | None:
    """None if few lines split."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, quoting=csv.QUOTE_NONE)
    rows = list(islice(reader, SAMPLE_ROWS))
    split = [row for row in rows if len(row) > 1]
    if not split or len(split) < min(2, len(rows)) or 3 * len(split) < len(rows):
        return None
    digits = sum(len(text) for row in split for text in map(str.strip, row) if is_number(text))
    return _Score(digits, max(Counter(map(len, split)).values()))


def split(text: bytes, separator: str, first: int) -> Grid | None:
    """The cells from line `first` on, or None for runs of spaces, a field of several lines or an odd quote."""
    if separator == " " or not separator.isascii():
        return None
    try:
        return Grid.of_batches("line", _batches(text, ord(separator), first), len(text))
    except _IrregularError:
        return None


def line_start(text: bytes, line: int) -> int:
    """Where a line begins, counting lines from 1."""
    start = 0
    for _ in range(line - 1):
        if not (start := text.find(b"\n", start) + 1):
            return len(text)
    return start


def _batches(text: bytes, separator: int, line: int) -> Iterator[Batch]:
    start = line_start(text, line)
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK) + 1 or len(text)
        if end - start > _LONGEST:
            raise _IrregularError
        block = text[start:end]
        texts, lengths = _cells(block if block.endswith(b"\n") else block + b"\n", separator)
        yield Batch(texts, lengths, np.arange(line, line + len(lengths)))
        start, line = end, line + len(lengths)


def _cells(block: bytes, separator: int) -> tuple[pa.Array, npt.NDArray[np.int64]]:
    """The tidy cells of some whole lines, and how many each line has."""
    codes = np.frombuffer(block, np.uint8)
    markup = (codes == separator) | (codes == _LINE_END) | (codes == _QUOTE)
    places = np.flatnonzero(markup)
    marks = codes[places]
    if _QUOTE in block:
        if b'"" ' in block and re.search(b'"" +' + re.escape(bytes([separator])), block):
            raise _IrregularError
        if (literal := _literal(places, marks)).any():
            markup[places[literal]] = False
            places, marks = places[~literal], marks[~literal]
        ends = np.flatnonzero(marks != _QUOTE)
        places, marks = places[ends], marks[ends]
    else:
        ends = np.arange(len(places))
    offsets = np.concatenate([[0], places - ends])
    if np.diff(offsets).max() > csv.field_size_limit():
        raise _IrregularError
    kept = pa.Array.from_buffers(pa.bool_(), len(codes), [None, pa.py_buffer(~np.packbits(markup, bitorder="little"))])
    content = pa.array(codes).filter(kept).buffers()[1]
    texts = pa.LargeStringArray.from_buffers(len(places), pa.py_buffer(offsets), content)
    return cells.tidy(texts), np.diff(np.flatnonzero(marks == _LINE_END), prepend=-1)


def _literal(places: npt.NDArray[np.int64], marks: npt.NDArray[np.uint8]) -> cells.Mask:
    """Which of a block's separators and quotes are text: those within quotes, and the second of a doubled quote."""
    is_quote = marks == _QUOTE
    inside = np.logical_xor.accumulate(is_quote)
    opening, closing = is_quote & inside, is_quote & ~inside
    apart = np.diff(places, prepend=-1) > 1
    if (inside & (marks == _LINE_END)).any() or (opening & apart).any() or (closing[:-1] & apart[1:]).any():
        raise _IrregularError
    return np.asarray((inside & ~is_quote) | (opening & np.roll(closing, 1)))
