"""The size of an .xlsx file, found before calamine sets aside memory for it. Calamine cannot survive running out."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from xml.etree import ElementTree

from .._support import limits
from .._support.errors import TrialError
from .size import check_bytes, check_sheet, check_sheet_text

# Patterns are several times faster than an XML parser. A cell with no content closes its own tag.
_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)([0-9]+)["'][^<>]*(?<!/)>(?!</)""")
_SHARED_INDEX = re.compile(rb"""t\s*=\s*["']s["'][^<>]*>\s*<v[^<>]*>\s*([0-9]+)""")
_ROW_NUMBER = re.compile(rb"""row\s[^<>]*?\br\s*=\s*["']([0-9]+)""")
_STATED_COUNT = re.compile(rb"""uniqueCount\s*=\s*["']([0-9]+)""")
_PREFIX = re.compile(rb"(</?)\w+:")
_CELL_WITHOUT_ADDRESS = re.compile(rb"<c(?:>|/|\s(?![^<>]*\br\s*=))")
_CHUNK = 1 << 20
_TAGS_OF_A_TEXT = len(b"><t></t></si>")


class Archive:
    """An .xlsx file, whose shared texts are within the limits. Its sheets are checked as they come to be read."""

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        if "xl/workbook.xml" not in self._zip.namelist():
            raise TrialError("the content is not an .xlsx workbook. Save it from Excel as .xlsx or CSV.")
        members = self._zip.infolist()
        check_bytes(sum(member.file_size for member in members))
        # A member that is longer than it declares fails its checksum.
        if damaged := self._zip.testzip():
            raise zipfile.BadZipFile(f"bad checksum in {damaged}")
        self._members = {member.filename.lower(): member for member in members}
        self._text_sizes = self._shared_texts()
        self._cells = self._text = 0
        book, links = (
            ElementTree.fromstring(self._zip.read(name)) for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        targets = {link.get("Id"): link.attrib["Target"].removeprefix("/").removeprefix("xl/") for link in links}
        self._paths = {
            sheet.get("name"): targets.get(link)
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }

    def _shared_texts(self) -> list[int]:
        """The size of each text that cells may share."""
        if not (member := self._members.get("xl/sharedstrings.xml")):
            return []
        check_sheet_text(member.file_size)
        content = _without_prefixes(self._zip.read(member))
        counts = [content.count(b"<si"), *map(int, _STATED_COUNT.findall(content[:2000]))]
        if max(counts) > limits.SHEET_CELLS:
            raise TrialError(f"it has more than the limit of {limits.SHEET_CELLS:,} cells of text. Save it as CSV.")
        return [max(len(text) - _TAGS_OF_A_TEXT, 0) for text in content.split(b"<si")[1:]]

    def _chunks(self, sheet: str) -> Iterator[bytes]:
        """A sheet's XML, cut between cells."""
        with self._zip.open(self._members[f"xl/{self._paths[sheet]}".lower()]) as stream:
            rest = b""
            while block := stream.read(_CHUNK):
                chunk = _without_prefixes(rest + block)
                cut = chunk.rfind(b"<c", -_CHUNK // 2)
                chunk, rest = (chunk, b"") if cut < 0 else (chunk[:cut], chunk[cut:])
                yield chunk
            yield rest

    def check_sheet(self, sheet: str) -> None:
        """Its span and its text, counted with those of the sheets before it."""
        extent = _Extent()
        for chunk in self._chunks(sheet):
            extent.add(chunk)
            check_sheet(sheet, extent.rows, extent.columns, self._cells)
            uses = Counter(_SHARED_INDEX.findall(chunk)) if self._text_sizes else Counter()
            for index, count in uses.items():
                self._text += count * self._text_sizes[int(index)]
            check_sheet_text(self._text)
        self._cells += extent.rows * extent.columns


class _Extent:
    """How far a sheet's cells reach. A cell that states no address follows the one before it."""

    def __init__(self) -> None:
        self.rows = self.columns = 0
        self._rows_met = self._cells_in_row = 0

    def add(self, chunk: bytes) -> None:
        if found := _ADDRESS.findall(chunk):
            letters, numbers = map(set, zip(*found, strict=True))
            self.columns = max(self.columns, *map(_column_number, letters))
            self.rows = max(self.rows, *map(int, numbers))
        if _CELL_WITHOUT_ADDRESS.search(chunk):
            counts = [row.count(b"<c>") + row.count(b"<c ") + row.count(b"<c/") for row in chunk.split(b"<row")]
            counts[0] += self._cells_in_row
            self._rows_met, self._cells_in_row = self._rows_met + len(counts) - 1, counts[-1]
            self.columns = max(self.columns, *counts)
            self.rows = max(self.rows, self._rows_met, *map(int, _ROW_NUMBER.findall(chunk)))


def _without_prefixes(xml: bytes) -> bytes:
    """Some programs write `<x:c>` for `<c>`."""
    return _PREFIX.sub(rb"\1", xml) if b":c>" in xml or b":si>" in xml else xml


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
