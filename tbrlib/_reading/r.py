"""R's .rds and .RData files. Only the chosen data frame is converted."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
import pyarrow as pa

from .._support.errors import TrialError, listing
from .._support.progress import tracked
from .options import Options, by_name, only_table, override
from .r_stream import INTEGER, LIST, LOGICAL, NO_INTEGER, REAL, TEXTS, Item, Text, parse
from .size import check_r_objects, check_shape
from .typed import DAY, TypedColumn, dates, typed_table

Decoder = Callable[[Text], str | None]

_NUMBERS = (LOGICAL, INTEGER, REAL)
_YEAR = 365.25 * DAY
_PERIOD_SLOTS = {"minute": 60, "hour": 3600, "day": DAY, "month": _YEAR / 12, "year": _YEAR}
"""The seconds in each part of lubridate's Period, by its own convention. The number itself holds only the seconds."""
_IN_SECONDS = {"Period", "Duration", "Interval"}
_NO_SLOTS = {"class", ".S3Class", "names", "label"}
"""Attributes of an S4 vector that cannot change what its values mean."""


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
    rows = max((item.size // max(_width(item, decode), 1) for item in frame.value), default=0)
    check_shape(rows, len(frame.value))
    columns: list[TypedColumn] = []
    for name, item in zip(_attribute(frame, "names", decode), tracked(frame.value, "reading columns"), strict=True):
        if "Surv" in _attribute(item, "class", decode):
            columns += _survival_columns(name or "", item.expanded(), decode, options)
        else:
            columns.append(_column(name or "", item, decode, options))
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
    return every[by_name(options.sheet, list(every), "data frame")].expanded()


def _attribute(item: Item, name: str, decode: Decoder) -> list[Any]:
    return _as_list(item.attributes.get(name, Item(LIST, [])), decode)


def _as_list(item: Item, decode: Decoder) -> list[Any]:
    if item.kind not in (TEXTS, *_NUMBERS):  # a few bytes can stand for a sequence of any length
        check_r_objects(item.size)
    found = item.expanded()
    if found.kind == TEXTS:
        return list(map(decode, found.value))
    return list(found.value.tolist()) if found.kind in _NUMBERS else []


def _width(item: Item, decode: Decoder) -> int:
    """The columns of a matrix. scale() leaves a matrix of one, which is a column like any other."""
    return int(np.prod(_attribute(item, "dim", decode)[1:]))


def _column(name: str, item: Item, decode: Decoder, options: Options) -> TypedColumn:
    classes = _attribute(item, "class", decode) + _attribute(item, ".S3Class", decode)
    in_seconds = item.is_s4 and bool(_IN_SECONDS & set(classes))
    unknown_slots = item.is_s4 and not in_seconds and not item.attributes.keys() <= _NO_SLOTS
    if unknown_slots or _width(item, decode) != 1:
        return TypedColumn(name, None)
    item = item.expanded()
    if item.kind == TEXTS:
        absent = set(_attribute(item, "na_values", decode))
        values = pa.array([None if text in absent else text for text in map(decode, item.value)], pa.large_string())
    elif item.kind in _NUMBERS:
        values = _numbers(item, classes, decode)
    else:
        return TypedColumn(name, None)
    if in_seconds:
        return TypedColumn(name, _period_seconds(item, decode) if "Period" in classes else values, unit="seconds")
    if "Date" in classes:
        values = dates(name, values, DAY, "1970-01-01", options)
    elif "POSIXct" in classes:
        zone = next(iter(_attribute(item, "tzone", decode)), None)
        values = _in_zone(name, dates(name, values, 1, "1970-01-01", options), zone, options)
    labels = {}
    if codes := item.attributes.get("labels") if {"haven_labelled", "labelled"} & set(classes) else None:
        labels = dict(zip(_as_list(codes, decode), _attribute(codes, "names", decode), strict=False))
    units = _attribute(item, "units", decode) if "difftime" in classes else []
    return TypedColumn(name, values, labels, *units[:1])


def _period_seconds(item: Item, decode: Decoder) -> pa.Array:
    parts = [(item, 1), *((item.attributes[slot].expanded(), seconds) for slot, seconds in _PERIOD_SLOTS.items())]
    total = sum(seconds * np.asarray(_numbers(part, [], decode), dtype=float) for part, seconds in parts)
    return pa.array(total, from_pandas=True)


def _in_zone(name: str, times: pa.Array, zone: str | None, options: Options) -> pa.Array:
    """Times as R shows them. R stores the instant, and beside it the zone whose clock it is shown by."""
    if zone in ("UTC", "GMT") or not pa.types.is_timestamp(times.type):
        return times
    if zone:
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            return times.cast(pa.timestamp("us", ZoneInfo(zone).key))
    cause = f"the unknown time zone {zone!r}" if zone else "no time zone"
    options.warn(f"column {name!r} has {cause}, so its times are read in UTC, and may be hours from those in R.")
    return times


def _survival_columns(name: str, item: Item, decode: Decoder, options: Options) -> Iterator[TypedColumn]:
    """A Surv column is a matrix of times and a status. Its parts are named as R's write.csv names them."""
    parts = _as_list(item.attributes["dimnames"].value[1], decode)
    values, rows = _numbers(item, [], decode), item.size // len(parts)
    states = _attribute(item, "states", decode)
    for index, part in enumerate(parts):
        labels = dict(enumerate(["censored", *states])) if states and part == "status" else {}
        yield TypedColumn(f"{name}.{part}", values.slice(index * rows, rows), labels)
    (kind,) = _attribute(item, "type", decode)
    caution = f" Its censoring is of the {kind} type, not the usual one." if kind in ("left", "interval") else ""
    options.warn(f"the Surv column {name!r} is read as {listing(f'{name}.{part}' for part in parts)}.{caution}")


def _numbers(item: Item, classes: list[str], decode: Decoder) -> pa.Array:
    numbers = item.value.astype(item.value.dtype.newbyteorder("="))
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
