"""The size of an old .xls file, found before calamine, which reads all its sheets at once, sets aside memory.

The file is a small file system of chained sectors. One stream in it is the workbook: a run of records, each a
type, a length and a content. The numbers are those of Microsoft's specifications MS-CFB and MS-XLS.
"""

import struct
from collections.abc import Iterator, Sequence

import numpy as np

from .size import check_sheet, check_sheet_text

_LAST_SECTOR = 0xFFFFFFFA  # greater numbers mark the end of a chain, or no sector
_SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 4096, 64, 128  # bytes
_SHEET, _END, _DIMENSIONS, _PASSWORD = 0x85, 0x0A, 0x200, 0x2F
_TEXTS, _CONTINUED, _SHARED_CELL, _RUN_OF_NUMBERS = 0xFC, 0x3C, 0xFD, 0xBD
_CELLS = {0x06, 0x203, 0x204, 0x205, 0x27E, 0xD6, _SHARED_CELL, _RUN_OF_NUMBERS}
_WIDE, _PHONETIC, _RICH = 1, 4, 8  # flags of a text


def check_sheets(data: bytes) -> None:
    """The span and the text of all the sheets."""
    stream = _workbook_stream(data)
    records = list(_records(stream, 0))
    kinds = [kind for kind, _ in records]
    if _PASSWORD in kinds:
        return  # calamine refuses it
    text_sizes = dict(enumerate(_text_sizes(records[kinds.index(_TEXTS) :]))) if _TEXTS in kinds else {}
    cells = text = 0
    for number, sheet in enumerate((content for kind, content in records if kind == _SHEET), 1):
        rows = columns = 0
        for kind, content in _records(stream, int.from_bytes(sheet[:4], "little")):
            if kind in _CELLS:
                row, column = struct.unpack_from("<HH", content)
                column = int.from_bytes(content[-2:], "little") if kind == _RUN_OF_NUMBERS else column
                rows, columns = max(rows, row + 1), max(columns, column + 1)
            if kind == _SHARED_CELL:
                text += text_sizes.get(int.from_bytes(content[6:10], "little"), 0)
            if kind == _DIMENSIONS and len(content) == 14:  # calamine keeps room for what this states, for a while
                top, bottom, _, right = struct.unpack_from("<IIHH", content)
                check_sheet(f"number {number}", bottom and (bottom - top) % 2**32, right)
        check_sheet(f"number {number}", rows, columns, cells)
        check_sheet_text(text)
        cells += rows * columns


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """Each record's type and content, to the end of the sheet, or of the part that comes before the sheets."""
    while place + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, place)
        if kind == _END:
            return
        yield kind, stream[place + 4 : place + 4 + length]
        place += 4 + length


def _text_sizes(records: Sequence[tuple[int, bytes]]) -> list[int]:
    """The characters in each shared text. `records` begins with their table, which runs on into later records."""
    parts = [records[0][1]]
    for kind, content in records[1:]:
        if kind != _CONTINUED:
            break
        parts.append(content)
    table, ends = b"".join(parts), iter(np.cumsum([len(part) for part in parts]).tolist())
    sizes, place, end = [], 8, next(ends)
    while place + 3 <= len(table):
        left, flags = struct.unpack_from("<HB", table, place)
        sizes.append(left)
        place, after = place + 3, 0  # the bytes of formatting that follow the characters
        if flags & _RICH:
            place, after = place + 2, 4 * int.from_bytes(table[place : place + 2], "little")
        if flags & _PHONETIC:
            place, after = place + 4, after + int.from_bytes(table[place : place + 4], "little")
        while end < place:
            end = next(ends)
        # Where a text runs on into the next record, its flags are stated again, and may change.
        while left > (fitting := (end - place) >> (flags & _WIDE)):
            left, flags, place, end = left - fitting, table[end], end + 1, next(ends)
        place += (left << (flags & _WIDE)) + after
    return sizes


def _workbook_stream(data: bytes) -> bytes:
    size = 1 << data[30]
    sectors = data[size:]
    directory, _, _, small_table, _, more, _ = struct.unpack_from("<7I", data, 48)
    # The header lists the first sectors of the table of chains, and a chain of its own lists the others.
    listed = _numbers(data[76:512])
    while more < _LAST_SECTOR and len(listed) < len(data) // size:
        *further, more = _numbers(sectors[more * size : (more + 1) * size])
        listed += further
    table = _numbers(b"".join(sectors[place * size : (place + 1) * size] for place in listed))
    entries = _chain(sectors, size, table, directory)
    places: dict[str, tuple[int, ...]] = {}  # each stream's first sector and length; the first holds the small streams
    for at in range(0, len(entries) - _ENTRY + 1, _ENTRY):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        places.setdefault(name, struct.unpack_from("<II", entries, at + 116))
    if not (place := places.get("Workbook") or places.get("Book")):
        return b""  # calamine says what it is
    start, length = place
    if length >= _SMALL_STREAM:
        return _chain(sectors, size, table, start)[:length]
    small_sectors = _chain(sectors, size, table, next(iter(places.values()))[0])
    return _chain(small_sectors, _SMALL_SECTOR, _numbers(_chain(sectors, size, table, small_table)), start)[:length]


def _numbers(content: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(content) // 4}I", content))


def _chain(sectors: bytes, size: int, table: Sequence[int], place: int) -> bytes:
    parts: list[bytes] = []
    while place < _LAST_SECTOR:
        if len(parts) > len(sectors) // size:
            raise ValueError("a chain of its sectors has no end")
        parts.append(sectors[place * size : (place + 1) * size])
        place = table[place]
    return b"".join(parts)
