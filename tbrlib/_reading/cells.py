"""What a cell's text can be: blank, a missing code, a number with either decimal mark, or ticked boxes."""

import re
import unicodedata
from statistics import median

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

Mask = npt.NDArray[np.bool_]

MISSING = ("", "NA", ".")
MISSING_AMONG_NUMBERS = ("nan", "n/a", "#n/a", "na", "null", "#div/0!", "#value!", "#ref!", "#num!", "#name?")
"""In lower case. Among labels these could be labels."""
MINUS = "[−–‐‑－]"
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，＋", "0123456789.,+")
_SPACE = ord(" ")
_SETTLED = np.isin(np.arange(256), [*range(0xC3, 0xCC), 0xD0, 0xD1, *range(0xE5, 0xEA)])
"""First bytes, in UTF-8, of the Latin, Cyrillic and Chinese letters that have one spelling."""
TICKS = r"^(?:0|[1-9][0-9]{0,2})(?:,(?:0|[1-9][0-9]{0,2}))?$"
"""One ticked box or two, as in `1,2`. With three, a cell is no number anyway."""
_MOST_CODES = 30  # boxes in one question
_FEWEST_CELLS = 6  # to judge a column by
_FRACTIONS = {5, 25, 75}  # what follows the comma in halves and quarters


def _number(point: str, group: str) -> str:
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+" for mark in (group, " ", "['’]"))
    lakhs = rf"[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"
    plain = rf"(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE](?:[+-]|{MINUS})?[0-9]+)?"
    return rf"^(?:[+-]|{MINUS})?(?:{plain}|(?:{grouped}|{lakhs})(?:{point}[0-9]*)?|(?i:inf|infinity))$"


NUMBER = {".": _number(r"\.", ","), ",": _number(",", r"\.")}
"""A pattern for each decimal mark, valid in both `re` and pyarrow."""
_ANY_NUMBER = re.compile("|".join(NUMBER.values()))


def is_number(text: str) -> bool:
    return _ANY_NUMBER.match(text) is not None


def is_missing(text: str) -> bool:
    return text in MISSING or text.lower() in MISSING_AMONG_NUMBERS


def mask(flags: pa.Array) -> Mask:
    return np.asarray(flags, dtype=bool)


def matches(texts: pa.Array, pattern: str) -> Mask:
    return mask(pc.match_substring_regex(texts, pattern))


def among(texts: pa.Array, values: tuple[str, ...]) -> Mask:
    return mask(pc.is_in(texts, pa.array(values, texts.type)))


def holds(texts: pa.Array, value: str) -> bool:
    return bool(among(texts, (value,)).any())


def missing_among_numbers(texts: pa.Array, further: tuple[str, ...]) -> Mask:
    return among(texts, MISSING + further) | among(pc.ascii_lower(texts), MISSING_AMONG_NUMBERS)


def buffers(texts: pa.Array) -> tuple[npt.NDArray[np.int64], npt.NDArray[np.uint8]]:
    """Where each text of a large_string array starts, with the end of the last, and the bytes of them all."""
    _, starts, content = texts.buffers()
    offsets = np.frombuffer(starts, np.int64, len(texts) + 1, 8 * texts.offset)
    return offsets - offsets[0], np.frombuffer(content or b"", np.uint8)[offsets[0] : offsets[-1]]


def tidy(texts: pa.Array) -> pa.Array:
    """Without stray or invisible spaces, and with each accented letter in one spelling."""
    if _surely_tidy(texts):
        return texts
    texts = pc.utf8_trim_whitespace(texts)
    odd = ~mask(pc.string_is_ascii(texts)) | mask(pc.match_substring(texts, "  "))
    if not odd.any():
        return texts
    coded = texts.filter(odd).dictionary_encode()
    mended = pa.array([tidy_text(text) for text in coded.dictionary.to_pylist()], texts.type)
    return pc.replace_with_mask(texts, pa.array(odd), mended.take(coded.indices))


def _surely_tidy(texts: pa.Array) -> bool:
    """Whether the bytes alone show it: settled letters, and no space but single ones within a text."""
    offsets, content = buffers(texts)
    if content.min(initial=_SPACE) < _SPACE or not _SETTLED[content[content >= 0xC0]].all():
        return False
    spaces = np.flatnonzero(content == _SPACE)
    if not len(spaces):
        return True
    edge = np.zeros(len(content) + 1, bool)
    edge[offsets] = True
    return not (edge[spaces].any() or edge[spaces + 1].any() or (np.diff(spaces) == 1).any())


def tidy_text(text: str) -> str:
    text = re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", unicodedata.normalize("NFC", text))
    text = re.sub(r"[^\S\n\t]+", " ", text).strip()
    narrow = text.translate(_FULL_WIDTH)
    return narrow if is_number(narrow) else text


def tidy_name(name: object) -> str:
    return " ".join(tidy_text(str(name)).split())


def could_be_ticks(texts: pa.Array) -> bool:
    """Whether values such as `1,2` could be the boxes ticked in a survey, and not numbers with a decimal comma.

    Boxes draw on one short list of codes, on both sides of the comma, and never on one code twice.
    """
    if len(texts) < _FEWEST_CELLS or not matches(texts[:100], TICKS).all():
        return False
    distinct = pc.unique(texts)
    if len(distinct) > _MOST_CODES**2 or not matches(distinct, TICKS).all():
        return False
    answers = [[int(code) for code in text.split(",")] for text in distinct.to_pylist()]
    pairs = [answer for answer in answers if len(answer) == 2]
    firsts, seconds = {answer[0] for answer in answers}, {second for _, second in pairs}
    if not pairs or len(firsts | seconds) > _MOST_CODES or any(second in (first, 0) for first, second in pairs):
        return False
    if len(pairs) == len(answers) and not seconds <= firsts and any(first > second for first, second in pairs):
        return False
    if 2 * len(seconds & firsts) >= len(seconds):
        return True
    # Codes that are only ever ticked second look like fractions, unless they are small, in order and recurring.
    in_order = all(first < second < 100 for first, second in pairs) and median(seconds) <= _MOST_CODES / 2
    return in_order and 1 < len(answers) <= len(texts) / 2 and not seconds <= _FRACTIONS
