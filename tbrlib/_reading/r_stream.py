"""R's serialization format, read far enough to find the vectors and step over everything else. Nothing is run."""

import codecs
import io
import re
import struct
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
import numpy.typing as npt

from .size import check_cells, check_r_depth, check_r_objects

# The numbers are R's own, from "R Internals".
PAIRS, LOGICAL, INTEGER, REAL, TEXTS, LIST = 2, 10, 13, 14, 16, 19
NO_INTEGER = -(2**31)
_SYMBOL, _ENVIRONMENT, _CHARACTERS, _COMPLEX, _EXPRESSION, _BYTE_CODE = 1, 4, 9, 15, 20, 21
_POINTER, _WEAK, _RAW, _S4, _COMPACT, _NULL, _REFERENCE = 22, 23, 24, 25, 238, 254, 255
_CHAINS = (PAIRS, 3, 5, 6, 17)
_PRIMITIVES = (7, 8)
_VECTORS = (LOGICAL, INTEGER, REAL, TEXTS)
_NAMED_PLACES = (247, 248, 249)
_CALLS, _CALLS_WITH_ATTRIBUTES, _SHARED_CALL, _CALL_AGAIN = (PAIRS, 6), (239, 240), 244, 243
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1, _UTF_8, _IS_S4 = 1 << 9, 1 << 10, 1 << 14, 1 << 15, 1 << 16
_SEQUENCES = ("compact_intseq", "compact_realseq")
_RUN, _SHORT = 1024, 128  # so many texts, each of fewer bytes than this, are stepped over at once
# R takes Latin-1 to mean Windows-1252, which has such signs as the euro where Latin-1 has unused codes.
_WINDOWS_SIGNS = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0xA0)}

Text = str | bytes | None
"""Bytes where the file does not mark the encoding, and None for NA."""
Result = TypeVar("Result")
_Reading: TypeAlias = Generator[None, "Item", Result]
"""A step of reading. It says `yield` for "the next item", since R nests its objects deeper than Python can calls."""


@dataclass(slots=True)
class Item:
    kind: int
    value: Any = None
    """An array, some texts, a list of items, or for a chain its (tag, item) pairs."""
    attributes: dict[str, "Item"] = field(default_factory=dict)
    is_s4: bool = False

    @property
    def size(self) -> int:
        """The length of a vector, without expanding it."""
        if self.kind != _COMPACT:
            return len(self.value) if self.kind in (*_VECTORS, LIST) else 0
        name, state = self.value
        return int(state.value[0]) if name in _SEQUENCES else inner.size if (inner := self._wrapped()) else 0

    def _wrapped(self) -> "Item | None":
        name, state = self.value
        inner = None
        if name.startswith("arrow::"):
            inner = state
        elif name.startswith("wrap_") or name == "deferred_string":
            inner = state.value[0][1] if state.kind == PAIRS else state.value[0]
        return inner

    def expanded(self) -> "Item":
        """The ordinary vector that R stored in a form of its own, such as `10:1`. An unknown form stays as it is."""
        if self.kind != _COMPACT:
            return self
        name, state = self.value
        if name in _SEQUENCES:
            length, start, step = state.value
            check_cells(length)
            return Item(REAL, start + step * np.arange(int(length)), self.attributes, self.is_s4)
        if not (wrapped := self._wrapped()):
            return self
        inner = wrapped.expanded()
        if name == "deferred_string":
            absent = np.isnan(inner.value) if inner.kind == REAL else inner.value == NO_INTEGER
            texts = [None if gap else f"{number:.15g}" for number, gap in zip(inner.value, absent, strict=True)]
            return Item(TEXTS, texts, self.attributes, self.is_s4)
        return Item(inner.kind, inner.value, self.attributes, self.is_s4)


_BARE = {kind: Item(kind) for kind in (241, 242, 250, 251, 252, 253, _NULL)}
"""Items that are nothing but their kind, such as NULL and the global environment."""


@dataclass(frozen=True)
class _LongTexts:
    """A long vector of texts, which is decoded only if it proves to be wanted."""

    stream: "_Stream"
    start: int
    count: int

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Text]:
        self.stream.file.seek(self.start)
        return iter([self.stream.text(self.stream.integer()) for _ in range(self.count)])


def parse(data: bytes) -> tuple[dict[str, Item], str | None]:
    """A workspace's objects by name, or the single object of an .rds file under "", and the file's encoding."""
    stream = _Stream(data)
    version, _, _ = stream.numbers("i4", 3)
    encoding = stream.characters(stream.integer()).decode() if version == 3 else None
    encoding = "cp1252" if encoding == "ISO-8859-1" else encoding
    item = stream.whole_item()
    if stream.file.read(16).strip():
        raise ValueError("more follows its end")
    return dict(item.value or ()) if data.startswith(b"RD") else {"": item}, encoding


class _Stream:
    def __init__(self, data: bytes) -> None:
        self.data, self.file = data, io.BytesIO(data)
        if data.startswith(b"RD"):
            self.file.readline()
        form = self.file.readline().strip()
        self.spelt, self.order = form == b"A", ">" if form == b"X" else "<"
        self.unpack_integer = struct.Struct(f"{self.order}i").unpack
        self.types = {kind: np.dtype(self.order + kind) for kind in ("i4", "f8")}
        self.seen: list[Item] = []
        self.objects = self.text_count = 0

    def take(self, count: int) -> bytes:
        if len(found := self.file.read(min(max(count, 0), len(self.data)))) != count:
            raise EOFError("it ends inside an object")
        return found

    def line(self) -> bytes:
        if not (found := self.file.readline()):
            raise EOFError("it ends inside an object")
        return found.rstrip(b"\r\n")

    def integer(self) -> int:
        if self.spelt:
            return NO_INTEGER if (word := self.line()) == b"NA" else int(word)
        return int(self.unpack_integer(self.file.read(4))[0])

    def length(self) -> int:
        count = self.integer()
        return count if count != -1 else (self.integer() << 32) + self.integer() % 2**32

    def numbers(self, kind: str, count: int) -> npt.NDArray[Any]:
        """In a binary file they are a view of its bytes, in its own byte order."""
        if not self.spelt:
            start, stored = self.file.tell(), self.types[kind]
            if not start <= (end := start + count * stored.itemsize) <= len(self.data):
                raise EOFError("it ends inside an object")
            self.file.seek(end)
            return np.ndarray(count, stored, self.data, start)
        check_cells(count)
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
        if flags & _LATIN_1:
            return found.decode("latin-1").translate(_WINDOWS_SIGNS)
        try:
            return found.decode() if flags & _UTF_8 or found.isascii() else found
        except UnicodeError:
            return found

    def texts(self, count: int) -> list[Text] | _LongTexts:
        self.text_count += max(count, 0)
        check_cells(self.text_count)
        if count < _RUN or self.spelt:
            return [self.text(self.integer()) for _ in range(count)]
        lengths = (re.escape(struct.pack(f"{self.order}i", size)) + b".{%d}" % size for size in range(_SHORT))
        run = re.compile(b"(?:....(?:\xff\xff\xff\xff|(?:%b))){%d}+" % (b"|".join(lengths), _RUN), re.DOTALL)
        found = _LongTexts(self, self.file.tell(), count)
        for left in range(count, 0, -_RUN):
            if left >= _RUN and (short := run.match(self.data, self.file.tell())):
                self.file.seek(short.end())
            else:
                for _ in range(min(left, _RUN)):
                    self.text(self.integer())
        return found

    def count(self, objects: int) -> int:
        """Check that there is room for so many more objects, before any is read."""
        check_r_objects(self.objects + objects)
        return objects

    def whole_item(self) -> Item:
        """The next item with all that is in it. Each step that waits for an item is given it in turn."""
        waiting = [self.item(self.integer())]
        finished: Any = None
        while waiting:
            try:
                waiting[-1].send(finished)
            except StopIteration as end:
                waiting.pop()
                finished = end.value
                continue
            self.objects += self.count(1)
            flags = self.integer()
            if (finished := self.simple_item(flags)) is None:
                waiting.append(self.item(flags))
                check_r_depth(len(waiting))
        return cast("Item", finished)

    def simple_item(self, flags: int) -> Item | None:
        """An item that holds no other, as most do, or None."""
        kind = flags & 0xFF
        if kind in _BARE:
            return _BARE[kind]
        if kind == _REFERENCE:
            return self.seen[(flags >> 8 or self.integer()) - 1]
        if kind in _VECTORS and not flags & _HAS_ATTRIBUTES:
            return Item(kind, self.vector(kind))
        return None

    def vector(self, kind: int) -> Any:
        if kind == TEXTS:
            return self.texts(self.length())
        return self.numbers("f8" if kind == REAL else "i4", self.length())

    def item(self, flags: int) -> _Reading[Item]:
        kind = flags & 0xFF
        if simple := self.simple_item(flags):
            return simple
        if kind in _CHAINS:
            return (yield from self.chain(flags))
        item = Item(kind, is_s4=bool(flags & _IS_S4))
        if kind in (_SYMBOL, _ENVIRONMENT, _POINTER, _WEAK, *_NAMED_PLACES):
            self.seen.append(item)
        item.value = yield from self.content(kind, flags)
        if flags & _HAS_ATTRIBUTES or kind in (_COMPACT, _ENVIRONMENT):
            item.attributes = dict((yield).value or ())
        return item

    def content(self, kind: int, flags: int) -> _Reading[Any]:
        if kind in _VECTORS:
            return self.vector(kind)
        if kind in (LIST, _EXPRESSION):
            items = []
            for _ in range(self.count(self.length())):
                items.append((yield))
            return items
        if kind == _CHARACTERS:
            return self.text(flags)
        if kind == _SYMBOL:
            name = self.text(self.integer())
            return name.decode(errors="replace") if isinstance(name, bytes) else name
        if kind == _COMPACT:
            about, state = (yield), (yield)
            _, class_name = about.value[0]
            return class_name.value, state
        yield from self.skip(kind)
        return None

    def chain(self, flags: int) -> _Reading[Item]:
        """A pairlist or a call, link by link."""
        item = Item(flags & 0xFF, [])
        while flags & 0xFF in _CHAINS:
            if flags & _HAS_ATTRIBUTES:
                yield
            tag = (yield).value if flags & _HAS_TAG else None
            item.value.append((tag, (yield)))
            flags = self.integer()
        if flags & 0xFF != _NULL:
            item.value.append((None, (yield from self.item(flags))))
        return item

    def skip(self, kind: int) -> _Reading[None]:
        if kind == _COMPLEX:
            self.numbers("f8", 2 * self.length())
        elif kind == _RAW and self.spelt:
            for _ in range(self.length()):
                self.line()
        elif kind == _RAW or kind in _PRIMITIVES:
            self.characters(self.length())
        elif kind in _NAMED_PLACES:
            self.integer()
            self.texts(self.length())
        elif kind == _ENVIRONMENT:
            self.integer()  # whether it is locked
            yield  # its parent
            yield  # its objects, as a chain
            yield  # or as a table
        elif kind == _POINTER:
            yield  # what it protects
            yield  # its tag
        elif kind == _BYTE_CODE:
            self.integer()  # the number of calls that it shares
            yield from self.skip_code()
        elif kind not in (_WEAK, _S4):
            raise ValueError(f"R has no object of type {kind}")

    def skip_code(self) -> _Reading[None]:
        """Compiled code. Each of its parts states its kind, and may hold more parts."""
        kind, parts_left = _BYTE_CODE, 0
        while True:
            self.objects += self.count(1)
            if kind == _SHARED_CALL:
                _, kind = self.integer(), self.integer()
            if kind in _CALLS_WITH_ATTRIBUTES:
                yield
            if kind == _CALL_AGAIN:
                self.integer()
            else:
                yield  # a call's tag, the code's instructions, or a constant
            if kind in (*_CALLS, *_CALLS_WITH_ATTRIBUTES):
                parts_left += 2  # its head, and the rest of it
            elif kind == _BYTE_CODE:
                parts_left += self.integer()  # its constants
            if parts_left <= 0:
                return
            kind, parts_left = self.integer(), parts_left - 1
