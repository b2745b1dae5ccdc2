"""Checks against the limits, made before the memory is spent."""

from .._support import limits
from .._support.errors import TrialError

_SMALLER = "Save only the rows and columns that the analysis needs."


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


def check_sheet(name: str, rows: int, columns: int) -> None:
    if rows * columns > limits.SHEET_CELLS:
        raise TrialError(
            f"sheet {name!r} spans {rows:,} rows and {columns:,} columns, over the limit of "
            f"{limits.SHEET_CELLS:,} cells. Delete any stray cell far from the table, or save it as CSV."
        )
