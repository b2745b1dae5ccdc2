"""Excel workbooks, through python-calamine."""

import datetime
import io
from collections.abc import Iterator
from itertools import islice

import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum

from .._support.errors import TrialError, listing
from . import header
from .body import grid_table
from .grid import Grid
from .options import Options, by_name, only_table, override
from .size import check_sheet_text
from .values import DATE, NUMBER, TEXT
from .xls import check_sheets
from .xlsx import Archive


def read(data: bytes, options: Options) -> pd.DataFrame:
    archive = Archive(data) if data.startswith(b"PK") else None
    if archive is None:
        check_sheets(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        raise TrialError("the workbook has a password. Save a copy without one.") from None
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if options.sheet is not None:
        names = [by_name(options.sheet, names, "sheet")]
    used: list[str] = []
    tables: list[str] = []
    chosen = None
    for name in names:
        if archive:
            archive.check_sheet(name)
        sheet = book.get_sheet_by_name(name)
        if sheet.start is not None:
            used.append(name)
            if _looks_like_table(sheet, options):
                tables.append(name)
            if tables == [name] or used == [name]:
                chosen = sheet
    if chosen is None:
        raise TrialError(f"there is no data in {listing(names)}. Check the file and the sheet.")
    if len(used) > 1:
        name = only_table(tables or used, "sheet")
        options.warn(
            f"read sheet {name!r}, the only one that looks like a table. "
            f"Pass {override('sheet', name)} to confirm it, or name another."
        )
    try:
        _, names, body = header.find_layout(Grid.of("row", _rows(chosen)), options)
        return grid_table(names, body, options)
    except TrialError as error:
        raise TrialError(f"in sheet {chosen.name!r}, {error}") from None


def _looks_like_table(sheet: CalamineSheet, options: Options) -> bool:
    """Whether the sheet has well-filled columns, one of them of numbers or of recurring labels."""
    rows = (row for row in _rows(sheet) if row[0] >= (options.header or 1))
    grid = Grid.of("row", islice(rows, header.SAMPLE_ROWS))
    if len(grid) < 3:
        return False
    profile = header.Profile(grid)
    recurring = any(2 * len(count) <= count.total() + 2 for count in profile.counts.values())
    return len(profile.counts) > 1 and (recurring or bool(profile.numeric & profile.counts.keys()))


def _rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[str], bytes]]:
    left = (sheet.start or (0, 0))[1]
    merges: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and 0 <= column - left < sheet.width:
            merges.setdefault(top, []).append((column - left, bottom))
    # A cell merged downwards shows its value beside each of its rows.
    carried: dict[int, tuple[int, object]] = {}  # by column, the merge's last row and its value
    size = 0
    for index, stored in enumerate(sheet.iter_rows()):
        row: list[object] = list(stored)
        empty = row.count("") == len(row)
        if merges:
            carried = {column: merge for column, merge in carried.items() if merge[0] >= index}
            carried |= {column: (bottom, row[column]) for column, bottom in merges.get(index, ())}
            for column, (_, value) in carried.items():
                row[column] = value
        if not empty:
            texts = list(map(_spell, row))
            if carried:  # such copies are in the file only once, so no earlier check has counted them
                size += sum(len(texts[column]) for column in carried)
                check_sheet_text(size)
            yield index + 1, texts, bytes([_KINDS.get(type(value), TEXT) for value in row])


_KINDS: dict[type, int] = {int: NUMBER, float: NUMBER, datetime.date: DATE, datetime.datetime: DATE}


def _spell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value).upper() if isinstance(value, bool) else str(value)
