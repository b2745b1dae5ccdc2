"""Parquet files, through pyarrow."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from tbrlib._reading.options import Options
from tbrlib._reading.size import check_bytes, check_shape
from tbrlib._reading.typed import TypedColumn, to_table

_BATCH_ROWS = 4096


def read(data: bytes, options: Options) -> pd.DataFrame:
    file = pq.ParquetFile(pa.BufferReader(data))
    meta = file.metadata
    check_shape(meta.num_rows, meta.num_columns)
    check_bytes(sum(meta.row_group(index).total_byte_size for index in range(meta.num_row_groups)))
    # A repeated text is declared once, so the size is also counted as it is read.
    batches, size = [], 0
    for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
        size += batch.nbytes
        check_bytes(size)
        batches.append(batch)
    table = pa.Table.from_batches(batches, file.schema_arrow)
    columns = [
        TypedColumn(name, _single_values(values.combine_chunks()))
        for name, values in zip(table.column_names, table.columns, strict=True)
        if not name.startswith("__index_level_")
    ]
    return to_table(columns, options)


def _single_values(values: pa.Array) -> pa.Array | None:
    if pa.types.is_nested(values.type) or isinstance(values.type, pa.BaseExtensionType):
        return None
    if "binary" in str(values.type):
        try:
            return values.cast(pa.large_string())
        except pa.ArrowInvalid:
            return None
    return values
