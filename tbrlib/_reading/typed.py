"""Columns of a format that has types, brought to the forms that a text file gives."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._support.errors import TrialError, listing
from . import cells
from .options import Options
from .values import EXACT, TEXT, TextColumn, assemble, convert, narrowed

Code = int | float | str
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
DAY = 86_400
_FIRST, _LAST = (np.datetime64(day, "s").astype(np.int64) for day in ("0001-01-01", "10000-01-01"))


@dataclass(frozen=True)
class TypedColumn:
    name: str
    values: pa.Array | None
    """None if the cells are not single values."""
    labels: Mapping[Any, str] = field(default_factory=dict)
    unit: str | None = None
    """That of a duration."""


class _Kept(NamedTuple):
    name: str
    values: pa.Array
    labels: Mapping[Any, str]


def typed_table(columns: Sequence[TypedColumn], options: Options) -> pd.DataFrame:
    columns = [_usable(column, options) for column in columns]
    names = [cells.tidy_name(column.name) or f"column {index + 1}" for index, column in enumerate(columns)]
    options = options.with_columns(names, lambda code: any(_holds(column, code) for column in columns))
    _warn_of_odd_columns(columns, options)
    kept = [
        _Kept(name, column.values, column.labels)
        for name, column in zip(names, columns, strict=True)
        if column.values is not None and (column.name.strip() or column.values.null_count < len(column.values))
    ]
    if not kept or not len(kept[0].values):
        return assemble([], [])
    filled_rows = reduce(np.logical_or, (_filled(column.values) for column in kept))
    plain = [_plain(name, values.filter(filled_rows), options.of_column(name)) for name, values, _ in kept]
    # The columns of text are converted together, since they share a decimal mark.
    texts = iter(convert([(partial(replace, item), None) for item in plain if isinstance(item, TextColumn)], options))
    series, value_labels = [], {}
    for (name, values, labels), item in zip(kept, plain, strict=True):
        column = next(texts) if isinstance(item, TextColumn) else item
        if column is not None and (codes := _codes(labels, pd.Series(column), _is_text(values))):
            value_labels[name] = codes
            column = _labelled(pd.Series(column), codes, options.of_column(name))
        series.append(column)
    table = assemble([column.name for column in kept], series)
    table.attrs["value_labels"] = value_labels
    return table


def _warn_of_odd_columns(columns: Sequence[TypedColumn], options: Options) -> None:
    if nested := [cells.tidy_name(column.name) for column in columns if column.values is None]:
        if len(nested) == len(columns):
            raise TrialError(f"none of its columns holds single numbers, texts or dates: {listing(nested)}.")
        options.leave_out(nested, f"left out {listing(nested)}, whose cells are not single numbers, texts or dates.")
    for unit in sorted({column.unit for column in columns if column.unit}):
        durations = listing(column.name for column in columns if column.unit == unit)
        options.warn(f"the times or durations in {durations} are read as numbers of {unit}.")


def _holds(column: TypedColumn, text: str) -> bool:
    """Whether a text is one of a column's values, levels or labels."""
    if column.values is None:
        return False
    values = column.values.dictionary if pa.types.is_dictionary(column.values.type) else column.values
    if _is_text(values) and cells.holds(cells.tidy(values.cast(pa.large_string()).fill_null("")), text):
        return True
    return any(cells.tidy_text(label or "") == text for label in column.labels.values())


def dates(name: str, counts: pa.Array, seconds: float, origin: str, options: Options) -> pa.Array:
    """From counts of so many seconds since an origin.

    A count that gives no year from 1 to 9999 is missing, with a warning.
    """
    if not (pa.types.is_integer(counts.type) or pa.types.is_floating(counts.type)):
        return counts
    moments = np.asarray(counts.cast(pa.float64(), safe=False)) * seconds + np.datetime64(origin, "s").astype(np.int64)
    possible = (moments >= _FIRST) & (moments < _LAST)
    if impossible := int((~possible & ~np.isnan(moments)).sum()):
        options.warn(f"column {name!r} has dates outside the years 1 to 9999, which are read as missing: {impossible}.")
    return pa.array(np.round(np.where(possible, moments, 0) * 1e6).astype(np.int64), pa.timestamp("us"), mask=~possible)


def _usable(column: TypedColumn, options: Options) -> TypedColumn:
    """The column as numbers, texts, dates or categories of those, or without values if it is none of them."""
    values = column.values
    if values is None:
        return column
    kind = values.type
    try:
        if pa.types.is_duration(kind):
            seconds = pc.divide(values.cast(pa.int64()).cast(pa.float64(), safe=False), _PER_SECOND[kind.unit])
            return replace(column, values=seconds, unit="seconds")
        if pa.types.is_date(kind):
            days = values.cast(pa.date32(), safe=False).cast(pa.int32())
            values = dates(column.name, days, DAY, "1970-01-01", options)
        elif pa.types.is_timestamp(kind):
            values[:0].to_pandas()  # Fails on a time zone that this machine does not know.
        elif pa.types.is_dictionary(kind):
            values.dictionary.cast(pa.large_string()).validate(full=True)
        elif kind == pa.float16():
            values = pa.array(values.to_numpy(zero_copy_only=False).astype(str)).cast(pa.float64())
        elif not (pa.types.is_primitive(kind) and not pa.types.is_temporal(kind)) and not pa.types.is_decimal(kind):
            values = values.cast(pa.large_string())
            values.validate(full=True)
    except (pa.ArrowException, ValueError, KeyError):
        values = None
    return replace(column, values=values)


def _is_text(values: pa.Array) -> bool:
    return values.type in (pa.string(), pa.large_string())


def _filled(values: pa.Array) -> cells.Mask:
    if _is_text(values):
        return cells.matches(values.fill_null(""), r"\S")
    return ~cells.mask(values.is_null(nan_is_null=True))


def _plain(name: str, values: pa.Array, options: Options) -> pd.Series | TextColumn:
    """The finished column, or its text if the rules for text must decide."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        return _factor(values, options)
    if pa.types.is_timestamp(kind):
        return pd.Series(values.to_pandas())
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        numbers = np.asarray(values.cast(pa.float64(), safe=False))
        if kind == pa.float32() or pa.types.is_decimal(kind):
            # The 0.1 that was typed in, not the 0.10000000149 that four bytes hold.
            spelt = np.asarray(values.cast(pa.string()).cast(pa.float64()))
            numbers = np.where(np.abs(numbers) < 2**24, spelt, numbers) if kind == pa.float32() else spelt
        if pa.types.is_floating(kind) or not (np.abs(numbers) >= EXACT).any():
            return pd.Series(narrowed(numbers[None], options)[0])
    if pa.types.is_boolean(kind):
        values = pc.if_else(values, "TRUE", "FALSE")
    texts = cells.tidy(values.cast(pa.large_string()).fill_null(""))
    return TextColumn(name, texts, np.full(len(texts), TEXT, np.int8))


def _factor(values: pa.Array, options: Options) -> pd.Series:
    levels = cells.tidy(values.dictionary.cast(pa.large_string()).fill_null(""))
    kept = pc.unique(levels.filter(~cells.among(levels, cells.MISSING + options.missing_texts)))
    codes = np.asarray(pc.index_in(levels, kept).take(values.indices).fill_null(-1))
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(kept, dtype="str"), values.type.ordered))


def _codes(labels: Mapping[Any, str], column: pd.Series, stored_as_text: bool) -> dict[Code, str]:
    """Labels in the order of their codes. Codes that share a label stay apart, as in "Other (8)"."""
    numeric = pd.api.types.is_numeric_dtype(column)
    found: dict[Any, str] = {}
    for code, label in labels.items():
        if numeric and cells.is_number(str(code)):
            code = int(float(code)) if float(code).is_integer() else float(code)
        elif stored_as_text and not numeric:
            code = cells.tidy_text(str(code))
        else:
            continue
        found[code] = cells.tidy_text(label) or str(code)
    uses = Counter(label.casefold() for label in found.values())
    return {
        code: label if uses[label.casefold()] == 1 else f"{label} ({code})" for code, label in sorted(found.items())
    }


def _labelled(column: pd.Series, codes: dict[Code, str], options: Options) -> pd.Series:
    unwanted = column.isin([code for code, label in codes.items() if label in options.missing_texts])
    column = column.mask(unwanted) if unwanted.any() else column
    observed = set(column.dropna().unique())
    if not observed or not observed <= codes.keys():
        return column
    levels = [label for code, label in codes.items() if code in observed]
    return pd.Series(pd.Categorical(column.map(codes), pd.Index(levels, dtype="str")))
