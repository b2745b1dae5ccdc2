"""R's .rds and .RData files. Only the chosen data frame is converted."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .._support.errors import TrialError
from .options import Options, named_sheet, only_table, override
from .r_stream import INTEGER, LIST, LOGICAL, NO_INTEGER, REAL, TEXTS, Item, Text, parse
from .size import check_shape
from .typed import DAY, TypedColumn, dates, typed_table

Decoder = Callable[[Text], str | None]


def read(data: bytes, options: Options) -> pd.DataFrame:
    objects, declared = parse(data)
    encoding, guessed = options.encoding or declared or "utf-8", []

    def decode(text: Text) -> str | None:
        if not isinstance(text, bytes):
            return text
        try:
            return text.decode(encoding)
        except (UnicodeError, LookupError):
            guessed.append(text.decode("cp1252", "backslashreplace"))
            return guessed[-1]

    frame = _frame(objects, options, decode)
    columns: list[TypedColumn] = []
    for name, item in zip(_attribute(frame, "names", decode), frame.value, strict=True):
        columns.append(_column(name or "", item.expanded(), decode, options))
        check_shape(len(columns[-1].values or ()), len(frame.value))
    if guessed:
        options.warn(
            f"some of its text is not {encoding}, so is read as Windows-1252. If {guessed[0][:60]!r} looks wrong, "
            f"name the encoding, as in {override('encoding', 'cp1250')}."
        )
    return typed_table(columns, options)


def _frame(objects: dict[str, Item], options: Options, decode: Decoder) -> Item:
    frames: dict[str, Item] = {}
    inner: dict[str, Item] = {}
    for name, item in objects.items():
        classes = _attribute(item, "class", decode)
        if "data.frame" in classes:
            frames[name] = item
        elif item.kind == LIST:
            for part, value in zip(_attribute(item, "names", decode), item.value, strict=False):
                if "data.frame" in _attribute(value, "class", decode):
                    # A fitted model keeps a copy of its data, which is no rival to the data themselves.
                    (inner if classes else frames)[f"{name}${part}".removeprefix("$")] = value
    if not frames and not inner:
        raise TrialError("it holds no data frame. In R, save as.data.frame() of the table.")
    every = frames | inner
    if options.sheet is None or "" in frames:
        return every[only_table(list(frames or inner), "data frame")].expanded()
    return every[named_sheet(options.sheet, list(every), "data frame")].expanded()


def _attribute(item: Item, name: str, decode: Decoder) -> list[Any]:
    found = item.attributes.get(name, Item(LIST)).expanded()
    if found.kind == TEXTS:
        return list(map(decode, found.value))
    return list(found.value.tolist()) if found.kind in (LOGICAL, INTEGER, REAL) else []


def _column(name: str, item: Item, decode: Decoder, options: Options) -> TypedColumn:
    classes = _attribute(item, "class", decode)
    # scale() leaves a matrix of one column, which is a column like any other.
    if any(size != 1 for size in _attribute(item, "dim", decode)[1:]):
        return TypedColumn(name, None)
    if item.kind == TEXTS:
        absent = set(_attribute(item, "na_values", decode))
        values = pa.array([None if text in absent else text for text in map(decode, item.value)], pa.large_string())
    elif item.kind in (LOGICAL, INTEGER, REAL):
        values = _numbers(item, classes, decode)
    else:
        return TypedColumn(name, None)
    if "Date" in classes or "POSIXct" in classes:
        values = dates(name, values, DAY if "Date" in classes else 1, "1970-01-01", options)
    labels = {}
    if codes := item.attributes.get("labels") if {"haven_labelled", "labelled"} & set(classes) else None:
        labels = dict(zip(_attribute(item, "labels", decode), _attribute(codes, "names", decode), strict=False))
    units = _attribute(item, "units", decode) if "difftime" in classes else []
    return TypedColumn(name, values, labels, *units[:1])


def _numbers(item: Item, classes: list[str], decode: Decoder) -> pa.Array:
    numbers = item.value
    if "integer64" in classes:
        numbers = numbers.view(np.int64)
        return pa.array(numbers, mask=numbers == np.iinfo(np.int64).min)
    missing = np.isnan(numbers) if item.kind == REAL else numbers == NO_INTEGER
    missing |= np.isin(numbers, _attribute(item, "na_values", decode))
    if limits := _attribute(item, "na_range", decode):
        missing |= (limits[0] <= numbers) & (numbers <= limits[1])
    if "factor" in classes:
        levels = pa.array(_attribute(item, "levels", decode), pa.string())
        codes = pa.array(numbers.astype(np.int32) - 1, mask=missing | (numbers < 1) | (numbers > len(levels)))
        return pa.DictionaryArray.from_arrays(codes, levels, ordered="ordered" in classes)
    return pa.array(numbers != 0 if item.kind == LOGICAL else numbers, mask=missing)
