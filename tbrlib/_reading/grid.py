"""The cells of a text file or a sheet, before anything is known about them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from .._support import limits
from . import cells
from .size import check_cells, check_columns
from .values import TEXT, TextColumn

Integers = npt.NDArray[np.int64]
_BATCH = 200_000


@dataclass(frozen=True)
class Batch:
    """Some whole rows: their tidy cells, how many each has, their numbers and, in a workbook, the cells' kinds."""

    texts: pa.Array
    lengths: Integers
    lines: Integers
    kinds: bytes = b""


@dataclass(frozen=True)
class Grid:
    """Rows of any length, laid end to end. Empty rows are left out."""

    unit: str
    """What messages call a row: "line" or "row"."""
    texts: pa.Array
    kinds: npt.NDArray[np.int8]
    starts: Integers
    lengths: Integers
    lines: Integers

    @classmethod
    def of(cls, unit: str, rows: Iterable[tuple[int, Sequence[str], bytes]]) -> "Grid":
        """From each row's number, its texts and, in a workbook, its kinds."""
        return cls.of_batches(unit, _batches(rows))

    @classmethod
    def of_batches(cls, unit: str, batches: Iterable[Batch], size: int = 0) -> "Grid":
        """`size` is about the bytes to come, if that is known."""
        # Joining the batches at the end would hold every cell twice. Room that is never written takes no memory.
        content, offsets, kinds = (
            np.empty(size, np.uint8),
            np.zeros(min(size // 3, limits.CELLS) + 1, np.int64),
            bytearray(),
        )
        rows, count = [np.zeros((3, 0), np.int64)], 0
        for batch in batches:
            check_columns(batch.lengths.max(initial=0))
            check_cells(count + len(batch.texts))
            places, text = cells.buffers(batch.texts)
            ends = np.cumsum(batch.lengths)
            starts = ends - batch.lengths
            rows.append(np.stack([count + starts, batch.lengths, batch.lines])[:, places[ends] > places[starts]])
            content = _written(content, offsets[count], text)
            offsets = _written(offsets, count, places + offsets[count])
            kinds += batch.kinds
            count += len(batch.texts)
        # The blank at the end stands for every cell that a short row lacks.
        offsets = _written(offsets, count + 1, offsets[count : count + 1])
        texts = pa.LargeStringArray.from_buffers(count + 1, pa.py_buffer(offsets), pa.py_buffer(content))
        stored = np.frombuffer(kinds + bytes([TEXT]), np.int8) if kinds else np.broadcast_to(np.int8(TEXT), count + 1)
        return cls(unit, texts, stored, *np.concatenate(rows, axis=1))

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | cells.Mask) -> "Grid":
        return replace(self, starts=self.starts[rows], lengths=self.lengths[rows], lines=self.lines[rows])

    def row(self, index: int, most: int | None = None) -> list[str]:
        return list(self.texts.slice(self.starts[index], self.lengths[index])[:most].to_pylist())

    def columns(self, indices: Integers) -> pa.Array:
        """The texts of several columns, one column after another."""
        places = self.starts + indices[:, None]
        places[indices[:, None] >= self.lengths] = len(self.texts) - 1
        return self.texts.take(places.ravel())

    def column(self, index: int, name: str = "") -> TextColumn:
        places = np.where(index < self.lengths, self.starts + index, len(self.texts) - 1)
        return TextColumn(name, self.texts.take(places), self.kinds[places])

    def filled(self, index: int) -> cells.Mask:
        return cells.mask(pc.not_equal(self.column(index).texts, ""))


def _written(store: npt.NDArray[Any], start: int, values: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """The store with the values from `start` on, enlarged if need be."""
    end = start + len(values)
    if end > len(store):
        old, store = store, np.empty(2 * end, store.dtype)
        store[:start] = old[:start]
    store[start:end] = values
    return store


def _batches(rows: Iterable[tuple[int, Sequence[str], bytes]]) -> Iterator[Batch]:
    remaining = iter(rows)
    while True:
        texts: list[str] = []
        lengths, lines, kinds = [], [], bytearray()
        for line, row, row_kinds in remaining:
            texts += row
            kinds += row_kinds
            lengths.append(len(row))
            lines.append(line)
            if len(texts) > _BATCH:
                break
        if not lines:
            return
        yield Batch(cells.tidy(pa.array(texts, pa.large_string())), np.array(lengths), np.array(lines), bytes(kinds))
