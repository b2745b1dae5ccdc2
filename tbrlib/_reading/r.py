"""R's .rds and .RData files. rdata parses them; only the chosen data frame is converted."""

import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from rdata.parser import CharFlags, RObjectType, parse_data

from tbrlib._reading.options import Options, named_sheet, only_table, override
from tbrlib._reading.size import check_cells, check_shape
from tbrlib._reading.typed import TypedColumn, to_table
from tbrlib._support.errors import TrialError

# R stores `1:n` as three doubles (length, start, a step of 1 or -1), which the parser expands.
_SEQUENCE = re.compile(rb"\xfe\x00\x00\x00\x0e\x00\x00\x00\x03(.{8}).{8}[\x3f\xbf]\xf0\x00{6}", re.DOTALL)
_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)


def read(data: bytes, options: Options) -> pd.DataFrame:
    check_cells(sum(abs(struct.unpack(">d", length)[0]) for length in _SEQUENCE.findall(data)))
    workspace = data.startswith(b"RD")
    parsed = parse_data(data, extension=".rda" if workspace else ".rds")
    encoding = options.encoding or parsed.extra.encoding or "utf-8"
    objects = dict(_pairs(parsed.object)) if workspace else {"": parsed.object}
    frames = {}
    for name, item in objects.items():
        if "data.frame" in _attribute(item, "class", encoding):
            frames[name] = item
        elif item.info.type is RObjectType.VEC:
            for part, value in zip(_attribute(item, "names", encoding), item.value, strict=False):
                if "data.frame" in _attribute(value, "class", encoding):
                    frames[f"{name}${part}".removeprefix("$")] = value
    if not frames:
        raise TrialError("it holds no data frame. In R, save as.data.frame() of the table.")
    if options.sheet is None or "" in frames:
        frame = frames[only_table(list(frames), "data frame")]
    else:
        frame = frames[named_sheet(options.sheet, list(frames), "data frame")]
    check_shape(max((len(item.value) for item in frame.value if item.value is not None), default=0), len(frame.value))
    names = _attribute(frame, "names", encoding)
    return to_table([_column(n or "", item, encoding) for n, item in zip(names, frame.value, strict=True)], options)


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The items of a pairlist, which is how R stores a workspace and an object's attributes."""
    while node is not None and node.info.type is RObjectType.LIST:
        symbol = node.tag.referenced_object or node.tag
        item, node = node.value
        yield symbol.value.value.decode(errors="replace"), item


def _attribute(item: Any, name: str, encoding: str) -> list[Any]:
    found = dict(_pairs(item.attributes)).get(name)
    if found is None:
        return []
    return _texts(found, encoding) if found.info.type is RObjectType.STR else list(found.value.tolist())


def _texts(vector: Any, encoding: str) -> list[str | None]:
    def decoded(item: Any) -> str:
        flags = item.info.gp
        marked = "utf-8" if flags & CharFlags.UTF8 else "latin-1" if flags & CharFlags.LATIN1 else None
        return str(item.value.decode(marked or encoding))

    try:
        return [None if item.value is None else decoded(item) for item in vector.value]
    except UnicodeError:
        raise TrialError(
            f"its text is not {encoding}. Name the encoding, as in {override('encoding', 'cp1252')}."
        ) from None


def _column(name: str, item: Any, encoding: str) -> TypedColumn:
    classes = _attribute(item, "class", encoding)
    # scale() leaves a matrix of one column, which is a column like any other.
    if any(size != 1 for size in _attribute(item, "dim", encoding)[1:]):
        return TypedColumn(name, None)
    if item.info.type is RObjectType.STR:
        values = pa.array(_texts(item, encoding), pa.large_string())
    elif item.info.type in _NUMBERS:
        values = _numbers(item, classes, encoding)
    else:
        return TypedColumn(name, None)
    labels = {}
    if "haven_labelled" in classes and (codes := dict(_pairs(item.attributes)).get("labels")):
        labels = dict(zip(_attribute(item, "labels", encoding), _attribute(codes, "names", encoding), strict=True))
    return TypedColumn(name, values, labels)


def _numbers(item: Any, classes: list[str], encoding: str) -> pa.Array:
    numbers, missing = np.ma.getdata(item.value), np.ma.getmaskarray(item.value)
    if "integer64" in classes:
        numbers = numbers.view(np.int64)
        return pa.array(numbers, mask=numbers == np.iinfo(np.int64).min)
    missing = missing | pd.isna(numbers) | np.isin(numbers, _attribute(item, "na_values", encoding))
    if limits := _attribute(item, "na_range", encoding):
        missing |= (limits[0] <= numbers) & (numbers <= limits[1])
    if "factor" in classes:
        missing |= numbers < 1
        levels = pa.array(_attribute(item, "levels", encoding), pa.string())
        return pa.DictionaryArray.from_arrays(pa.array(numbers - 1, mask=missing), levels, ordered="ordered" in classes)
    if "Date" in classes or "POSIXct" in classes:
        missing |= ~np.isfinite(numbers)
        seconds = np.where(missing, 0.0, numbers) * (86_400 if "Date" in classes else 1)
        return pa.array(np.round(seconds * 1e6).astype(np.int64), pa.timestamp("us"), mask=missing)
    return pa.array(numbers, mask=missing)
