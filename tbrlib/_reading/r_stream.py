"""R's serialization format, read far enough to find the vectors and step over everything else. Nothing is run."""

import codecs
import io
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt

from .size import check_cells

# The numbers are R's own, from "R Internals".
PAIRS, LOGICAL, INTEGER, REAL, TEXTS, LIST = 2, 10, 13, 14, 16, 19
NO_INTEGER = -(2**31)
_SYMBOL, _ENVIRONMENT, _CHARACTERS, _COMPLEX, _EXPRESSION, _BYTE_CODE = 1, 4, 9, 15, 20, 21
_POINTER, _WEAK, _RAW, _S4, _COMPACT, _NULL, _REFERENCE = 22, 23, 24, 25, 238, 254, 255
_CHAINS = (PAIRS, 3, 5, 6, 17)
_PRIMITIVES = (7, 8)
_BARE = (241, 242, 250, 251, 252, 253, _NULL)
_NAMED_PLACES = (247, 248, 249)
_CALLS, _CALLS_WITH_ATTRIBUTES, _SHARED_CALL, _CALL_AGAIN = (PAIRS, 6), (239, 240), 244, 243
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1, _UTF_8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15

Text = str | bytes | None
"""Bytes where the file does not mark the encoding, and None for NA."""


@dataclass
class Item:
    kind: int
    value: Any = None
    """An array, a list of texts or of items, or for a chain its (tag, item) pairs."""
    attributes: dict[str, "Item"] = field(default_factory=dict)

    def expanded(self) -> "Item":
        """The ordinary vector that R stored in short, such as `10:1`."""
        if self.kind != _COMPACT:
            return self
        name, state = self.value
        if name in ("compact_intseq", "compact_realseq"):
            length, start, step = state.value
            check_cells(length)
            return Item(REAL, start + step * np.arange(int(length)), self.attributes)
        if not name.startswith("wrap_") and name != "deferred_string":
            return self
        inner: Item = (state.value[0][1] if state.kind == PAIRS else state.value[0]).expanded()
        if name == "deferred_string":
            absent = np.isnan(inner.value) if inner.kind == REAL else inner.value == NO_INTEGER
            texts = [None if gap else f"{number:.15g}" for number, gap in zip(inner.value, absent, strict=True)]
            return Item(TEXTS, texts, self.attributes)
        return Item(inner.kind, inner.value, self.attributes)


def parse(data: bytes) -> tuple[dict[str, Item], str | None]:
    """A workspace's objects by name, or the single object of an .rds file under "", and the file's encoding."""
    stream = _Stream(data)
    version, _, _ = stream.numbers("i4", 3)
    encoding = stream.characters(stream.integer()).decode() if version == 3 else None
    item = stream.item()
    if stream.file.read(16).strip():
        raise ValueError("more follows its end")
    return dict(item.value or ()) if data.startswith(b"RD") else {"": item}, encoding


class _Stream:
    def __init__(self, data: bytes) -> None:
        self.file = io.BytesIO(data)
        if data.startswith(b"RD"):
            self.file.readline()
        form = self.file.readline().strip()
        self.spelt, self.order = form == b"A", ">" if form == b"X" else "<"
        self.seen: list[Item] = []

    def take(self, count: int) -> bytes:
        found = self.file.read(max(count, 0))
        if len(found) != count:
            raise EOFError("it ends inside an object")
        return found

    def line(self) -> bytes:
        if not (found := self.file.readline()):
            raise EOFError("it ends inside an object")
        return found.rstrip(b"\r\n")

    def integer(self) -> int:
        if self.spelt:
            return NO_INTEGER if (word := self.line()) == b"NA" else int(word)
        return int.from_bytes(self.take(4), "big" if self.order == ">" else "little", signed=True)

    def length(self) -> int:
        count = self.integer()
        return count if count != -1 else (self.integer() << 32) + self.integer() % 2**32

    def numbers(self, kind: str, count: int) -> npt.NDArray[Any]:
        if not self.spelt:
            return np.frombuffer(self.take(count * int(kind[1])), self.order + kind).astype(kind)
        if kind == "i4":
            return np.array([self.integer() for _ in range(count)], kind)
        words = [re.sub("^NA$", "nan", self.line().decode()) for _ in range(count)]
        return np.array([float.fromhex(word) if "x" in word else float(word) for word in words], kind)

    def characters(self, count: int) -> bytes:
        if not self.spelt:
            return self.take(count)
        return codecs.decode(self.line().replace(b"\\?", b"?"), "unicode_escape").encode("latin-1")

    def text(self, flags: int) -> Text:
        if (count := self.integer()) == -1:
            return None
        found = self.characters(count)
        marked = "utf-8" if flags & _UTF_8 or found.isascii() else "latin-1" if flags & _LATIN_1 else None
        try:
            return found.decode(marked) if marked else found
        except UnicodeError:
            return found

    def item(self, flags: int | None = None) -> Item:
        flags = self.integer() if flags is None else flags
        item = Item(flags & 0xFF)
        if item.kind in _BARE:
            return item
        if item.kind == _REFERENCE:
            return self.seen[(flags >> 8 or self.integer()) - 1]
        if item.kind in _CHAINS:
            return self.chain(flags)
        if item.kind in (_SYMBOL, _ENVIRONMENT, _POINTER, _WEAK, *_NAMED_PLACES):
            self.seen.append(item)
        item.value = self.content(item.kind, flags)
        if flags & _HAS_ATTRIBUTES or item.kind in (_COMPACT, _ENVIRONMENT):
            item.attributes = dict(self.item().value or ())
        return item

    def content(self, kind: int, flags: int) -> Any:
        if kind in (LOGICAL, INTEGER, REAL):
            return self.numbers("f8" if kind == REAL else "i4", self.length())
        if kind == TEXTS:
            return [self.text(self.integer()) for _ in range(self.length())]
        if kind in (LIST, _EXPRESSION):
            return [self.item() for _ in range(self.length())]
        if kind == _CHARACTERS:
            return self.text(flags)
        if kind == _SYMBOL:
            name = self.text(self.integer())
            return name.decode(errors="replace") if isinstance(name, bytes) else name
        if kind == _COMPACT:
            return self.item().value[0][1].value, self.item()
        self.skip(kind)
        return None

    def chain(self, flags: int) -> Item:
        """A pairlist or a call, link by link: a workspace can hold more objects than Python can nest calls."""
        item = Item(flags & 0xFF, [])
        while flags & 0xFF in _CHAINS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tag = self.item().value if flags & _HAS_TAG else None
            item.value.append((tag, self.item()))
            flags = self.integer()
        if (last := self.item(flags)).kind != _NULL:
            item.value.append((None, last))
        return item

    def skip(self, kind: int) -> None:
        if kind == _COMPLEX:
            self.numbers("f8", 2 * self.length())
        elif kind == _RAW and self.spelt:
            for _ in range(self.length()):
                self.line()
        elif kind == _RAW or kind in _PRIMITIVES:
            self.characters(self.length())
        elif kind in _NAMED_PLACES:
            self.integer()
            self.content(TEXTS, 0)
        elif kind == _ENVIRONMENT:
            self.integer(), self.item(), self.item(), self.item()
        elif kind == _POINTER:
            self.item(), self.item()
        elif kind == _BYTE_CODE:
            self.integer()
            self.skip_code(_BYTE_CODE)
        elif kind not in (_WEAK, _S4):
            raise ValueError(f"R has no object of type {kind}")

    def skip_code(self, kind: int) -> None:
        """Compiled code, or one of its constants."""
        while kind in (*_CALLS, *_CALLS_WITH_ATTRIBUTES, _SHARED_CALL):
            if kind == _SHARED_CALL:
                _, kind = self.integer(), self.integer()
            if kind in _CALLS_WITH_ATTRIBUTES:
                self.item()
            self.item()
            self.skip_code(self.integer())
            kind = self.integer()
        if kind == _CALL_AGAIN:
            self.integer()
            return
        self.item()
        for _ in range(self.integer() if kind == _BYTE_CODE else 0):
            self.skip_code(self.integer())
