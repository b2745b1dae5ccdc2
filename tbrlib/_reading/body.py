"""From a header and the rows under it to a table."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from tbrlib._reading import cells
from tbrlib._reading.columns import TextColumn, assemble, convert
from tbrlib._reading.grid import Grid
from tbrlib._reading.options import Options
from tbrlib._reading.plain import plain_columns
from tbrlib._reading.size import check_shape
from tbrlib._support.errors import TrialError


def to_table(header: Sequence[str], body: Grid, options: Options, separator: str | None = None) -> pd.DataFrame:
    """The separator is that of a text file, and None for a sheet."""
    if not len(body):
        raise TrialError("it has a header but no rows of data. Export it again.")
    width = max(len(header), body.lengths.max())
    check_shape(len(body), width)
    names = {}
    for index in range(width):
        name = cells.tidy_name(header[index]) if index < len(header) else ""
        if name or (body.filled(index).any() and (index or not counts_rows(body.column(0)))):
            names[index] = name or f"column {index + 1}"
    plain = plain_columns(body, list(names), options) if separator else {}
    columns = [(partial(body.column, index, name), plain.get(index)) for index, name in names.items()]
    return assemble(list(names.values()), convert(columns, options, separator))


def counts_rows(column: TextColumn) -> bool:
    """Whether a column only numbers the rows, as pandas and R do."""
    first = column.texts[0].as_py()
    if first not in ("0", "1"):
        return False
    return bool(column.texts.equals(pa.array(np.arange(len(column.texts)) + int(first)).cast(column.texts.type)))
