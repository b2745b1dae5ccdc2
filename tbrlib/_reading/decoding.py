"""From bytes to text: a byte-order mark, then UTF-8, then Windows-1252 where that is believable."""

import codecs
import re

from tbrlib._reading.options import Options, override
from tbrlib._support.errors import TrialError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949")


def decode(data: bytes, options: Options) -> str:
    """The file's text, with every line ending in a line feed."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or options.encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise TrialError(
                f"line {line} is not valid {encoding}. Name another encoding, or save the file as UTF-8."
            ) from None
        _check_is_text(data.decode("latin-1"))
        text = _western(data, error.start, line, options)
    _check_is_text(text)
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:4000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _check_is_text(text: str) -> None:
    if "\x00" in text or re.match(r"\s*(%PDF|<\?xml|<!doctype|<html|<table|\{\\rtf|[\[{][\[{\s]*\")", text[:200], re.I):
        raise TrialError("the content is not a text table. Export the data again as CSV.")


def _western(data: bytes, position: int, line: int, options: Options) -> str:
    """Windows-1252 text, in which accented letters stand among plain ones; other scripts come in runs."""
    before = re.split(rb'[\s,;"]', data[max(0, position - 20) : position])[-1]
    word = before + re.split(rb'[\s,;"]', data[position : position + 20])[0]
    text = data.decode("cp1252", errors="replace")
    if re.search("[\ufffdƒ]|[^\x00-\x7f\xa0]{4}|[ÂÃ][\xa0-\xbf]|â€|âˆ’", text):
        readings = [f"{word.decode(page, 'ignore')!r} in {page}" for page in _OTHER_PAGES]
        raise TrialError(
            f"line {line} is not UTF-8; it reads {', '.join(readings)}. "
            f"Save the file as UTF-8, or name its encoding, as in {override('encoding', 'cp1251')}."
        )
    options.warn(
        f"not UTF-8, so read as Windows-1252. If {word.decode('cp1252')!r} on line {line} looks wrong, "
        f"name the encoding, as in {override('encoding', 'cp1250')}."
    )
    return text
