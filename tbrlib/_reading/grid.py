"""The cells of a text file or a sheet, before anything is known about them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tbrlib._reading import cells
from tbrlib._reading.columns import TEXT, TextColumn, assemble, convert
from tbrlib._reading.options import Options
from tbrlib._reading.size import check_cells, check_columns, check_shape
from tbrlib._support.errors import TrialError

Integers = npt.NDArray[np.int64]
_BATCH = 200_000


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
        batch: list[str] = []
        batches, lengths, lines, kinds = [], [], [], bytearray()
        for line, row, row_kinds in rows:
            batch += row
            kinds += row_kinds
            lengths.append(len(row))
            lines.append(line)
            if len(batch) > _BATCH:
                batches.append(cells.tidy(pa.array(batch, pa.large_string())))
                check_cells(sum(map(len, batches)))
                batch = []
        # The blank at the end stands for every cell that a short row lacks.
        texts = pa.concat_arrays([*batches, cells.tidy(pa.array([*batch, ""], pa.large_string()))])
        sizes = np.array(lengths, dtype=np.int64)
        check_columns(sizes.max(initial=0))
        starts = np.cumsum(sizes) - sizes
        stored = np.frombuffer(kinds.ljust(len(texts), bytes([TEXT])), np.int8)
        filled = np.logical_or.reduceat(cells.mask(pc.not_equal(texts, "")), starts) & (sizes > 0)
        return cls(unit, texts, stored, starts, sizes, np.array(lines, dtype=np.int64))[filled]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | cells.Mask) -> "Grid":
        return replace(self, starts=self.starts[rows], lengths=self.lengths[rows], lines=self.lines[rows])

    def row(self, index: int) -> list[str]:
        return list(self.texts.slice(self.starts[index], self.lengths[index]).to_pylist())

    def column(self, index: int, name: str = "") -> TextColumn:
        places = np.where(index < self.lengths, self.starts + index, len(self.texts) - 1)
        return TextColumn(name, self.texts.take(places), self.kinds[places])

    def filled(self, index: int) -> cells.Mask:
        return cells.mask(pc.not_equal(self.column(index).texts, ""))


def to_table(names: Sequence[str], body: Grid, options: Options, separator: str | None = None) -> pd.DataFrame:
    if not len(body):
        raise TrialError("it has a header but no rows of data. Export it again.")
    width = max(len(names), body.lengths.max())
    check_shape(len(body), width)
    columns = []
    for index in range(width):
        name = cells.tidy_name(names[index]) if index < len(names) else ""
        if name or body.filled(index).any():
            column = body.column(index, name or f"column {index + 1}")
            if name or index or not counts_rows(column):
                columns.append(column)
    return assemble([column.name for column in columns], convert(columns, options, separator))


def counts_rows(column: TextColumn) -> bool:
    """Whether a column only numbers the rows, as pandas and R do."""
    first = column.texts[0].as_py()
    if first not in ("0", "1"):
        return False
    return bool(column.texts.equals(pa.array(np.arange(len(column.texts)) + int(first)).cast(column.texts.type)))
