"""Stata, SPSS and SAS files, through pyreadstat."""

import codecs
import io
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyreadstat

from .._support import limits
from .._support.errors import TrialError, listing
from .options import Options, override
from .size import check_bytes, check_shape
from .typed import DAY, TypedColumn, dates, typed_table

_READERS = {
    "Stata": pyreadstat.read_dta,
    "SPSS": pyreadstat.read_sav,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}


class _Time(NamedTuple):
    """A kind of display format that marks a time."""

    formats: str
    seconds: float
    """In its unit."""
    origin: str | None = None
    """A duration has none."""


_SAS_TIMES = (
    _Time(r"(TIME|TIMEAMPM|TOD|HHMM|MMSS|HOUR|(B|E|IS)8601TM)", 1),
    _Time(r"(DATETIME|DATEAMPM|MDYAMPM|DTDATE|(B|E|IS)8601D[TN])", 1, "1960-01-01"),
    _Time(r"(DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|MONYY|(WEEK|WORD)DAT[EX]|(B|E|IS)8601DA)", DAY, "1960-01-01"),
)
_TIMES = {
    "Stata": (
        _Time(r"%-?t[cC][Hh]{2}[HhMmSsAaPp:._]*", 1e-3),
        _Time(r"%-?t[cC].*", 1e-3, "1960-01-01"),
        _Time(r"%-?t?d.*", DAY, "1960-01-01"),
    ),
    "SPSS": (_Time(r"[DM]?TIME", 1), _Time(r"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR)", 1, "1582-10-14")),
    "SAS": _SAS_TIMES,
    "SAS transport": _SAS_TIMES,
}

Read = Callable[..., tuple[pd.DataFrame, Any]]


def read(data: bytes, options: Options, form: str) -> pd.DataFrame:
    def load(encoding: str | None = options.encoding, **settings: Any) -> tuple[pd.DataFrame, Any]:
        # pyreadstat's own conversion wraps durations at 24 hours, and gives up the file over one impossible date.
        settings |= {"encoding": _iconv_name(encoding), "disable_datetime_conversion": True}
        try:
            table, meta = _READERS[form](io.BytesIO(data), **settings)
        except pyreadstat.ReadstatError as error:
            if "encoding" in str(error) or "character set" in str(error):
                raise UnicodeError from error
            raise
        return table, meta

    try:
        _, declared = load(metadataonly=True)
        rows = max(declared.number_rows or 0, 0)
        _check_size(load, declared, rows)
        if form == "Stata":
            _check_long_texts(data, load, declared, rows)
        table, meta = _decodable(load, declared, options)
    except UnicodeError:
        raise TrialError(
            f"its text cannot be decoded. Name the encoding, as in {override('encoding', 'cp1252')}."
        ) from None
    check_shape(*table.shape)
    if len(table) < rows:
        raise EOFError(f"{len(table)} of {rows} rows")
    if form == "SAS transport":
        _check_transport(data, len(table), declared)
    return typed_table([_column(str(name), table[name], meta, form, options) for name in table], options)


def _check_size(load: Read, declared: Any, rows: int) -> None:
    row_bytes = max(sum(declared.variable_storage_width.values()), 1)
    if not rows and declared.number_columns:  # the file does not say, so look for a row beyond the limits
        most = min(limits.CELLS // declared.number_columns, limits.FILE_BYTES // row_bytes)
        with suppress(UnicodeError):
            rows = most + 1 if len(load(row_offset=most, row_limit=1)[0]) else 0
    check_shape(rows, declared.number_columns)
    check_bytes(rows * row_bytes)


def _check_long_texts(data: bytes, load: Read, declared: Any, rows: int) -> None:
    """Stata stores a long text once, however many cells hold it. If that could matter, count a few rows at a time."""
    longest, place = 0, data.find(b"<strls>GSO") + len(b"<strls>")
    length_at = 12 if b"<release>117" in data[:100] else 16  # in each text's own header
    while data.startswith(b"GSO", place):
        stated = data[place + length_at : place + length_at + 4]
        length = int.from_bytes(stated, "big" if b"<byteorder>MSF" in data[:100] else "little")
        longest, place = max(longest, length), place + length_at + 4 + length
    names = [name for name, kind in declared.readstat_variable_types.items() if kind == "string"]
    if longest * len(names) * rows <= limits.FILE_BYTES:
        return
    size, step = 0, max(limits.FILE_BYTES // (4 * longest * len(names)), 1)
    for start in range(0, rows, step):
        part, _ = load("latin-1", usecols=names, row_offset=start, row_limit=step, output_format="dict")
        size += sum(len(text or "") for name in names for text in part[name])
        check_bytes(size)


def _iconv_name(encoding: str | None) -> str | None:
    """Python's name for an encoding as ReadStat wants it: `latin-1` is ISO-8859-1."""
    if encoding is None:
        return None
    name = codecs.lookup(encoding).name
    special = {"utf-8-sig": "UTF-8", "mac-roman": "MACINTOSH", "shift_jis": "SHIFT_JIS", "big5hkscs": "BIG5-HKSCS"}
    return special.get(name, name.replace("_", "-").replace("iso8859", "iso-8859").upper())


def _decodable(load: Read, declared: Any, options: Options) -> tuple[pd.DataFrame, Any]:
    """The table, without the columns whose text cannot be decoded."""

    def faulty(names: list[str]) -> list[str]:
        try:
            load(usecols=names)
        except UnicodeError:
            return names if len(names) == 1 else faulty(names[: len(names) // 2]) + faulty(names[len(names) // 2 :])
        return []

    try:
        return load()
    except UnicodeError:
        texts = [name for name, kind in declared.readstat_variable_types.items() if kind == "string"]
        lost = faulty(texts) if texts else []
        if not 0 < len(lost) < declared.number_columns:
            raise
    options.leave_out(
        lost,
        f"left out {listing(lost)}, whose text cannot be decoded. "
        f"Name the encoding, as in {override('encoding', 'cp1252')}.",
    )
    return load(usecols=[name for name in declared.column_names if name not in lost])


def _column(name: str, stored: pd.Series, meta: Any, form: str, options: Options) -> TypedColumn:
    values = pa.array(stored, from_pandas=True)
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    kind, shown = meta.readstat_variable_types.get(name), meta.original_variable_types.get(name) or ""
    for pattern, seconds, origin in _TIMES[form] if kind != "string" else ():
        if re.fullmatch(pattern + r"[0-9.]*", shown if form == "Stata" else shown.upper()):
            if origin:
                return TypedColumn(name, dates(name, values, seconds, origin, options))
            return TypedColumn(name, pa.array(stored.astype(float) / (1 / seconds)), unit="seconds")
    if kind == "float" and pa.types.is_floating(values.type):
        values = values.cast(pa.float32())
    return TypedColumn(name, values, meta.variable_value_labels.get(name, {}))


def _check_transport(data: bytes, rows: int, meta: Any) -> None:
    """A transport file has no row count, but it is made of 80-byte cards and ends in blanks."""
    starts = [found.end() for found in re.finditer(rb"HEADER RECORD\*{7}OBS.{57}", data, re.DOTALL)]
    if len(starts) > 1:
        raise TrialError(f"it holds {len(starts)} data sets. Export the one to analyse to a file of its own.")
    end = starts[0] + rows * sum(meta.variable_storage_width.values())
    if len(data) % 80 or data[end:].strip(b" \x00"):
        raise EOFError("it ends inside a row")
