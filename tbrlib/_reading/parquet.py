"""Parquet files, through pyarrow."""

import base64
import json
from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .options import Options
from .size import check_bytes, check_shape
from .typed import TypedColumn, typed_table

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
    categories = _categories(meta)
    columns = [
        TypedColumn(name, _single_values(values, name in categories))
        for name, values in zip(table.column_names, table.columns, strict=True)
        if not name.startswith("__index_level_")
    ]
    return typed_table(columns, options)


def _categories(meta: pq.FileMetaData) -> set[str]:
    """The columns that were saved as categories. pyarrow restores only those of text."""
    stored = (meta.metadata or {}).get(b"ARROW:schema")
    schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored))) if stored else []
    found = {field.name for field in schema if pa.types.is_dictionary(field.type)}
    with suppress(ValueError, KeyError, TypeError):
        columns = json.loads(meta.metadata[b"pandas"])["columns"]
        found |= {column["field_name"] for column in columns if column["pandas_type"] == "categorical"}
    return found


def _single_values(column: pa.ChunkedArray, category: bool) -> pa.Array | None:
    kind = column.type
    if pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType):
        return None
    values = column.combine_chunks()
    if not category or pa.types.is_dictionary(kind) or pa.types.is_null(kind):
        return values
    # The file does not keep the order of such levels, so none is claimed.
    levels = pc.unique(values).drop_null().sort()
    return pa.DictionaryArray.from_arrays(pc.index_in(values, levels), levels)
