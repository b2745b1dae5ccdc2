"""CSV, TSV and space-separated text."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from .._support import limits
from .._support.decoding import to_utf8
from .._support.errors import TrialError, listing
from . import cells, header, splitting
from .body import grid_table
from .grid import Grid
from .options import Options, override
from .size import check_columns, check_shape, check_text

_SAMPLE_BYTES = 1 << 20


def read(data: bytes, options: Options) -> pd.DataFrame:
    check_text(data, options.separator or splitting.SEPARATORS)
    text, separator = _decoded(data, options), options.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', _sample(text, 1), re.IGNORECASE):
        text, separator = text[text.index(b"\n") :], separator or declared[1]
    first = options.header or 1
    separator = separator or splitting.find_separator(_sample(text, first))
    if separator not in (options.separator or splitting.SEPARATORS):
        check_text(text, separator)
    if (grid := splitting.split(text, separator, first)) is None:
        grid = Grid.of("line", _rows(text.decode(), separator, first))
    line, names, body = header.find_layout(grid, options)
    if len(body):
        check_shape(len(body), int(body.lengths.max()))
        if _has_row_names(_sample(text, body.lines[0]).partition("\n")[0].strip(), separator, names, body, options):
            names = ["", *names]
        _check_lengths(separator, line, names, body, options)
    return grid_table(names, body, options, separator)


def _decoded(data: bytes, options: Options) -> bytes:
    text = to_utf8(data, options.encoding, options.warn, lambda page: override("encoding", page))
    start = text[:200].decode(errors="ignore")
    if re.match(r"\s*(%PDF|<\?xml|<!doctype|<html|<table|\{\\rtf|[\[{][\[{\s]*\")", start, re.IGNORECASE):
        raise TrialError("the content is not a text table. Export the data again as CSV.")
    return text


def _sample(text: bytes, line: int) -> str:
    """The start of the text from a line on."""
    start = splitting.line_start(text, line)
    return text[start : start + _SAMPLE_BYTES].decode(errors="ignore")


def _lines(text: str, separator: str, first: int) -> Iterator[str]:
    if separator == " ":
        text = text.replace("\t", " ").replace('\\"', '""')  # R escapes quotes with a backslash.
    else:
        text = re.sub(rf'" +(?=[{re.escape(separator)}\n]|$)', '"', text)
    for number, line in enumerate(io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8"), 1):
        if len(line) > limits.FILE_COLUMNS:
            fields = len(line.split(None, limits.FILE_COLUMNS)) if separator == " " else line.count(separator)
            check_columns(fields)
        if number < first:
            yield "\n"
        else:
            yield line.strip() + "\n" if separator == " " else line


def _rows(text: str, separator: str, first: int) -> Iterator[tuple[int, list[str], bytes]]:
    reader = csv.reader(_lines(text, separator, first), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, separator):
                raise csv.Error
            if row:
                yield line, row, b""
            line = reader.line_num + 1
    except csv.Error:
        raise TrialError(
            f"line {line} has a quote that is not closed where its field ends, or a field of over "
            f"{csv.field_size_limit():,} characters. Close or remove the quote, or double it."
        ) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a field of several lines is really whole rows, caught between two stray quotes."""
    return any(0 < text.count(separator) == (len(row) - 1) * len(re.findall("\n+", text)) for text in row)


def _has_row_names(line: str, separator: str, names: list[str], body: Grid, options: Options) -> bool:
    """Whether R wrote this file, with a first column that the header does not mention. `line` is its first row."""
    if not names[-1] or (body.lengths != len(names) + 1).any() or not body.filled(len(names)).any():
        return False
    first = body.column(0)
    if len(pc.unique(first.texts)) < len(body):
        return False
    if separator != " ":
        # R quotes the row numbers but not the other numbers.
        some_bare = line.count('"') < 2 * body.lengths[0]
        return bool(line.startswith('"') and some_bare and cells.matches(first.texts, "^[0-9]+$").all())
    if line.startswith('"'):
        return True
    if first.counts_rows:
        options.warn(
            f"the header is one name short, so the first field is taken for R's row numbers and {names[0]!r} "
            "for the second. If that is wrong, add the missing name."
        )
        return True
    return False


def _check_lengths(separator: str, line: int, names: list[str], body: Grid, options: Options) -> None:
    """Refuse a row whose cells may not be under their own names."""
    named = max(index + 1 for index, name in enumerate(names) if name)
    usual = np.bincount(body.lengths).argmax()
    uneven = body.lengths != (len(names) if 2 * (body.lengths == len(names)).sum() >= len(body) else usual)
    wrong = body.lengths < named
    for index in range(named, body.lengths.max()):
        long = body[body.lengths > index]
        wrong[body.lengths > index] |= long.filled(index) & (uneven[body.lengths > index] | (index >= len(names)))
    if not wrong.any() and not body.filled(named - 1).all():
        # A spare separator at the end cannot be told from one in the middle that pushed a blank out.
        wrong = uneven
    if wrong.any():
        row = int(wrong.argmax())
        expected = len(names) if body.lengths[row] != len(names) else usual
        raise TrialError(
            f"line {body.lines[row]} has {body.lengths[row]} fields ({listing(body.row(row), 4)}) where "
            f"{expected} are expected, with the header on line {line} and {separator!r} between fields. "
            "Mend or delete the line, quoting any value that holds the separator, "
            "or pass separator or header (--separator, --header)."
        )
    if uneven.any():
        options.warn(
            f"line {body.lines[uneven.argmax()]} ends in more or fewer separators than most lines. "
            "Check that its values are in the right columns."
        )
