"""Checks against the limits, made before the memory is spent."""

import csv

import numpy as np

from .._support import limits
from .._support.errors import TrialError

_SMALLER = "Save only the rows and columns that the analysis needs."
_BLOCK = 1 << 22
_BYTES_PER_CHARACTER = 4  # at most, in any encoding


def check_bytes(count: int) -> None:
    if count > limits.FILE_BYTES:
        limit = limits.FILE_BYTES / 2**20
        raise TrialError(f"uncompressed, it is over the limit of {limit:,g} MiB. {_SMALLER}")


def check_columns(count: int) -> None:
    if count > limits.FILE_COLUMNS:
        raise TrialError(f"it has more than the limit of {limits.FILE_COLUMNS:,} columns. {_SMALLER}")


def check_cells(count: int) -> None:
    if count > limits.CELLS:
        raise TrialError(f"it has more than the limit of {limits.CELLS:,} cells. {_SMALLER}")


def check_shape(rows: int, columns: int) -> None:
    check_columns(columns)
    check_cells(rows * columns)


def check_text(data: bytes, separators: str) -> None:
    """A text file's cells, from its line ends and the commonest of the separators that it may have."""
    if len(data) <= limits.CELLS:  # a cell takes a byte at least
        return
    marks = np.frombuffer(b"\n\r" + separators.encode()[-len(separators) :], np.uint8)
    codes, counts, count = np.frombuffer(data, np.uint8), np.zeros(marks.size, np.int64), 0
    for start in range(0, codes.size, _BLOCK):
        block = codes[start : start + _BLOCK]
        if separators == " ":  # a run of spaces and tabs is one separator, and only between two fields
            blank = block <= ord(" ")
            count += int(np.count_nonzero(blank[1:] > blank[:-1]))
        else:
            counts += [np.count_nonzero(block == mark) for mark in marks]
            count = counts[:2].max() + counts[2:].max()
        check_cells(count)
    longest = csv.field_size_limit()
    if len(data) > (count + 1) * longest * _BYTES_PER_CHARACTER:
        raise TrialError(f"it has a field over the limit of {longest:,} characters. Check that it is a table.")


def check_r_objects(count: int) -> None:
    if count > limits.R_OBJECTS:
        raise TrialError(
            f"it holds more than the limit of {limits.R_OBJECTS:,} R objects. "
            "Save the data frame alone with saveRDS(), without any column that is a list."
        )


def check_r_depth(depth: int) -> None:
    if depth > limits.R_DEPTH:
        raise TrialError(
            f"its R objects are nested beyond the limit of {limits.R_DEPTH:,} levels. "
            "Save the data frame alone with saveRDS()."
        )


def check_sheet_text(size: int) -> None:
    if size > limits.SHEET_TEXT_BYTES:
        limit = limits.SHEET_TEXT_BYTES / 2**20
        raise TrialError(f"the text in its cells is over the limit of {limit:,g} MiB for a workbook. {_SMALLER}")


def check_sheet(name: str, rows: int, columns: int, before: int = 0) -> None:
    """`before` counts the cells of the sheets that are read before this one."""
    if rows * columns > limits.SHEET_CELLS:
        raise TrialError(
            f"sheet {name!r} spans {rows:,} rows and {columns:,} columns, over the limit of "
            f"{limits.SHEET_CELLS:,} cells. Delete any stray cell far from the table, or save it as CSV."
        )
    if before + rows * columns > limits.SHEET_CELLS:
        raise TrialError(
            f"its sheets together span more than the limit of {limits.SHEET_CELLS:,} cells. "
            "Save the sheet with the data as a file of its own."
        )
