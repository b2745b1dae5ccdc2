"""The size of an .xlsx file, found before calamine sets aside memory for every cell of a sheet."""

import io
import re
import zipfile
from xml.etree import ElementTree

from .._support.errors import TrialError
from .size import check_bytes, check_sheet

# A cell with content; one that is only formatted closes its own tag.
_CELL = re.compile(rb"""\sr=["']([A-Za-z]+)([0-9]+)["'][^<>]*(?<!/)>(?!</)""")
_CHUNK = 1 << 20


def check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise TrialError("the content is not an .xlsx workbook. Save it from Excel as .xlsx or CSV.")
        check_bytes(sum(member.file_size for member in archive.infolist()))
        # A member that is longer than it declares fails its checksum.
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"bad checksum in {damaged}")


def check_extent(data: bytes, sheet: str) -> None:
    rows = columns = 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(_member(archive, sheet)) as stream:
        tail = b""
        while chunk := stream.read(_CHUNK):
            if found := _CELL.findall(tail + chunk):
                letters, numbers = map(set, zip(*found, strict=True))
                columns = max(columns, *map(_column_number, letters))
                rows = max(rows, *map(int, numbers))
                check_sheet(sheet, rows, columns)
            tail = chunk[-1000:]


def _member(archive: zipfile.ZipFile, sheet: str) -> str:
    book, links = (
        ElementTree.fromstring(archive.read(name)) for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    entry = next(item for item in book.iterfind("{*}sheets/{*}sheet") if item.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
    path = "xl/" + target.removeprefix("/").removeprefix("xl/")
    return next(name for name in archive.namelist() if name.lower() == path.lower())


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
