"""Split a regular text file into cells a block at a time, with no Python object for each cell.

The careful splitter in `text.py` defines the result. This one gives the same grid, or steps aside.
"""

import csv
import re
from collections.abc import Iterator

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from tbrlib._reading import cells
from tbrlib._reading.grid import Batch, Grid

_BLOCK = 1 << 19
_QUOTE, _LINE_END, _SPACE = b'"\n '


class _IrregularError(Exception):
    """The text needs the careful splitter."""


def split(text: bytes, separator: str, first: int) -> Grid | None:
    """The cells from line `first` on, or None for runs of spaces, a field of several lines or an odd quote."""
    if separator == " " or not separator.isascii():
        return None
    try:
        return Grid.of_batches("line", _batches(text, ord(separator), first))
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
        block = text[start:end]
        texts, lengths = _cells(block if block.endswith(b"\n") else block + b"\n", separator)
        yield Batch(texts, lengths, np.arange(line, line + len(lengths)))
        start, line = end, line + len(lengths)


def _cells(block: bytes, separator: int) -> tuple[pa.Array, npt.NDArray[np.int64]]:
    """The tidy cells of some whole lines, and how many each line has."""
    codes = np.frombuffer(block, np.uint8)
    is_end = (codes == separator) | (codes == _LINE_END)
    if _QUOTE in block:
        if b'"" ' in block and re.search(b'"" +' + re.escape(bytes([separator])), block):
            raise _IrregularError
        codes, is_end = _unquoted(codes, is_end)
    ends = np.flatnonzero(is_end)
    offsets = np.concatenate([[0], ends - np.arange(len(ends))])
    if np.diff(offsets).max() > csv.field_size_limit():
        raise _IrregularError
    content = codes[~is_end]
    texts = pa.LargeStringArray.from_buffers(len(ends), pa.py_buffer(offsets), pa.py_buffer(content))
    if len(content) and (content.min() <= _SPACE or content.max() > 127):
        texts = cells.tidy(texts)
    return texts, np.diff(np.flatnonzero(codes[ends] == _LINE_END), prepend=-1)


def _unquoted(codes: npt.NDArray[np.uint8], is_end: cells.Mask) -> tuple[npt.NDArray[np.uint8], cells.Mask]:
    """The bytes without the quotes round fields, and which of them still end a field."""
    is_quote = codes == _QUOTE
    inside = np.logical_xor.accumulate(is_quote)
    quotes = np.flatnonzero(is_quote)
    opening, closing = quotes[::2], quotes[1::2]
    if (inside & (codes == _LINE_END)).any():
        raise _IrregularError
    # The block ends in a line feed, so index -1 serves as the byte before its first.
    doubled = is_quote[opening - 1]
    if not (doubled | is_end[opening - 1]).all() or not (is_quote[closing + 1] | is_end[closing + 1]).all():
        raise _IrregularError
    kept = ~is_quote
    kept[opening[doubled]] = True
    return codes[kept], (is_end & ~inside)[kept]
