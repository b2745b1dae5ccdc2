"""From a file's bytes to UTF-8: a byte-order mark, then UTF-8, then Windows-1252 where that is believable."""

import codecs
import re
from collections.abc import Callable

import numpy as np

from .errors import TrialError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949")


def to_utf8(
    data: bytes, encoding: str | None, warn: Callable[[str], None], setting: Callable[[str], str] | None = None
) -> bytes:
    """The file's text, with every line ending in a line feed. `setting` spells the way to name an encoding."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    try:
        if encoding not in (None, "utf-8"):
            data = data.decode(encoding).encode()
        elif not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            advice = "Name another encoding, or save" if setting else "Save"
            raise TrialError(f"line {line} is not valid {encoding}. {advice} the file as UTF-8.") from None
        _check_is_text(data)
        data = _western(data, error.start, line, warn, setting).encode()
    _check_is_text(data)
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")
    data = data.rstrip(b"\x1a")
    return _with_line_feeds(data) if b"\r" in data else data


def _with_line_feeds(data: bytes) -> bytes:
    codes = np.frombuffer(data, np.uint8)
    # Removing one byte is several times faster than replacing two.
    if (codes.take(np.flatnonzero(codes == ord("\r")) + 1, mode="clip") == ord("\n")).all():
        return data.replace(b"\r", b"")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:4000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _check_is_text(data: bytes) -> None:
    if b"\x00" in data:
        raise TrialError("the content is not a text table or any other text. Save it again as plain text or CSV.")


def _western(
    data: bytes, position: int, line: int, warn: Callable[[str], None], setting: Callable[[str], str] | None
) -> str:
    """Windows-1252 text, in which accented letters stand among plain ones; other scripts come in runs."""
    before = re.split(rb'[\s,;"]', data[max(0, position - 20) : position])[-1]
    word = before + re.split(rb'[\s,;"]', data[position : position + 20])[0]
    text = data.decode("cp1252", errors="replace")
    if re.search("[\ufffdƒ]|[^\x00-\x7f\xa0]{4}|[ÂÃ][\xa0-\xbf]|â€|âˆ’", text):
        readings = [f"{word.decode(page, 'ignore')!r} in {page}" for page in _OTHER_PAGES]
        advice = f", or name its encoding, as in {setting('cp1251')}" if setting else ""
        raise TrialError(f"line {line} is not UTF-8; it reads {', '.join(readings)}. Save the file as UTF-8{advice}.")
    advice = f"name the encoding, as in {setting('cp1250')}" if setting else "save the file as UTF-8"
    warn(f"not UTF-8, so read as Windows-1252. If {word.decode('cp1252')!r} on line {line} looks wrong, {advice}.")
    return text
