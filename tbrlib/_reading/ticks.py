"""Tell the boxes ticked in a survey, as in `1,2`, from a number with a decimal comma."""

from statistics import median

import pyarrow as pa
import pyarrow.compute as pc

from tbrlib._reading.cells import matches

CODES = r"^(?:0|[1-9][0-9]{0,2})(?:,(?:0|[1-9][0-9]{0,2}))?$"
"""One code or two. With three, a cell is no number anyway."""
_MOST_CODES = 30
_FEWEST_CELLS = 6
_FRACTIONS = {5, 25, 75}


def could_be_ticks(texts: pa.Array) -> bool:
    """Whether the values draw on one short list of codes, on both sides of the comma, and never on one code twice."""
    if len(texts) < _FEWEST_CELLS or not matches(texts[:100], CODES).all():
        return False
    distinct = pc.unique(texts)
    if len(distinct) > _MOST_CODES**2 or not matches(distinct, CODES).all():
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
