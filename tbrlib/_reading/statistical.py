"""Stata, SPSS and SAS files, through pyreadstat."""

import io
import re
from typing import Any

import pandas as pd
import pyarrow as pa
import pyreadstat

from tbrlib._reading.options import Options, override
from tbrlib._reading.size import check_bytes, check_shape
from tbrlib._reading.typed import TypedColumn, to_table
from tbrlib._support.errors import TrialError

_READERS = {
    "Stata": pyreadstat.read_dta,
    "SPSS": pyreadstat.read_sav,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}


def read(data: bytes, options: Options, form: str) -> pd.DataFrame:
    reader = _READERS[form]
    try:
        _, declared = reader(io.BytesIO(data), metadataonly=True, encoding=options.encoding)
        rows = max(declared.number_rows or 0, 0)
        check_shape(rows, declared.number_columns)
        check_bytes(rows * sum(declared.variable_storage_width.values()))
        table, meta = reader(io.BytesIO(data), encoding=options.encoding)
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        if not isinstance(error, UnicodeError) and "encoding" not in str(error):
            raise
        raise TrialError(
            f"its text cannot be decoded. Name the encoding, as in {override('encoding', 'cp1252')}."
        ) from None
    check_shape(*table.shape)
    if len(table) < rows:
        raise EOFError(f"{len(table)} of {rows} rows")
    if form == "SAS transport":
        _check_transport(data, len(table), meta)
    columns = []
    for name in table:
        values = pa.array(table[name], from_pandas=True)
        if isinstance(values, pa.ChunkedArray):
            values = values.combine_chunks()
        if meta.readstat_variable_types.get(name) == "float" and pa.types.is_floating(values.type):
            values = values.cast(pa.float32())
        columns.append(TypedColumn(str(name), values, meta.variable_value_labels.get(name, {})))
    return to_table(columns, options)


def _check_transport(data: bytes, rows: int, meta: Any) -> None:
    """A transport file has no row count, but it is made of 80-byte cards and ends in blanks."""
    starts = [found.end() for found in re.finditer(rb"HEADER RECORD\*{7}OBS.{57}", data, re.DOTALL)]
    if len(starts) > 1:
        raise TrialError(f"it holds {len(starts)} data sets. Export the one to analyse to a file of its own.")
    end = starts[0] + rows * sum(meta.variable_storage_width.values())
    if len(data) % 80 or data[end:].strip(b" \x00"):
        raise EOFError("it ends inside a row")
