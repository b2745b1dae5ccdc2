"""Where the table lies in a grid: titles above, the header, the data, notes below."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.errors import TrialError, listing
from . import subheads
from .cells import among, is_missing, is_number
from .grid import Grid
from .options import Options, override

SAMPLE_ROWS = 200
_SAMPLE_COLUMNS = 300
_LONG_ENOUGH = 6  # rows, for a label that never recurs to mean something
_MOST_SUMMARIES = 6
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average", "median", "sd")


class Profile:
    """What the columns hold, judged by the later half of the first rows, where titles have ended."""

    def __init__(self, grid: Grid) -> None:
        self.rows = [grid.row(index, _SAMPLE_COLUMNS) for index in range(min(len(grid), SAMPLE_ROWS))]
        body = self.rows[len(self.rows) // 2 :]
        self.width = max(map(len, body))
        self.counts: dict[int, Counter[str]] = {}
        """The values in each column that is mostly filled."""
        self.numeric = set()
        for index in range(self.width):
            texts = [row[index] for row in body if index < len(row) and row[index]]
            values = [text for text in texts if not is_missing(text)]
            if 2 * sum(map(is_number, values)) > len(values):
                self.numeric.add(index)
            if 2 * len(texts) > len(body):
                self.counts[index] = Counter(row[index] for row in self.rows if index < len(row))

    def cover(self, row: Sequence[str]) -> int:
        """How many of the table's columns a row fills."""
        return sum(bool(text) for index, text in enumerate(row) if index in self.counts or index in self.numeric)

    def spans(self, row: Sequence[str]) -> bool:
        return 2 * self.cover(row) > len(self.counts)

    def words(self, row: Sequence[str]) -> int:
        """How many columns of numbers a row has a word in."""
        texts = [text for index, text in enumerate(row) if index in self.numeric]
        return sum(any(map(str.isalpha, text)) and not (is_number(text) or is_missing(text)) for text in texts)

    def has_number(self, row: Sequence[str]) -> bool:
        texts = [text for index, text in enumerate(row) if index in self.numeric]
        return any(is_number(text) or (text and is_missing(text)) for text in texts)

    def recurs(self, row: Sequence[str]) -> list[bool]:
        """For each column in which values repeat, whether this row's does."""
        repeating = [index for index, count in self.counts.items() if count.total() > len(count)]
        return [self.counts[index][row[index]] > 1 for index in repeating if index < len(row) and row[index]]

    def has_new_labels(self, row: Sequence[str]) -> bool:
        """Whether, in a table long enough to tell, none of a row's labels is met again."""
        recurs = self.recurs(row)
        return len(self.rows) >= _LONG_ENOUGH and bool(recurs) and not any(recurs)

    def could_be_names(self, row: Sequence[str]) -> bool:
        """Whether a row with numbers in it is still a header, such as `arm, 2020, 2021`."""
        if any(not text.isdecimal() for text in row if is_number(text)):
            return False
        labels = [text if not is_number(text) else "" for text in row]
        return not any(self.recurs(labels if any(labels) else row))


class Layout(NamedTuple):
    header_line: int
    names: list[str]
    body: Grid


def find_layout(grid: Grid, options: Options) -> Layout:
    if options.header is None:
        if not len(grid):
            raise TrialError("it holds no data. Export it again.")
        index = _find_header(grid, options)
    elif options.header in grid.lines:
        index = int(np.searchsorted(grid.lines, options.header))
    else:
        raise TrialError(f"{grid.unit} {options.header} is empty, so it cannot be the header. Count from 1.")
    names = grid.row(index)
    body = _without_footer(_without_subheads(grid[index:], options), names, options)
    return Layout(int(grid.lines[index]), names, body)


def _find_header(grid: Grid, options: Options) -> int:
    profile = Profile(grid)
    rows = profile.rows
    if len(rows) == 1:
        return 0
    found = _candidates(profile)
    if not found:
        index = next((index for index, row in enumerate(rows) if profile.spans(row)), 0)
        line = int(grid.lines[index])
        raise TrialError(
            f"no header found: {grid.unit} {line} looks like data ({listing(rows[index], 4)}). "
            f"Add column names, or say where they are, as in {override('header', line)}."
        )

    found = [index for index in found if not _is_subhead(grid, profile, found, index)]

    def merit(index: int) -> tuple[bool, bool, int, bool]:
        """Words over numbers count first, then being no comment, then filling the table, then not recurring."""
        row = rows[index]
        comment = row[0].startswith("#") and index + 1 in found
        fit = profile.cover(row) - sum(map(bool, row[profile.width :]))
        return profile.words(row) > 0, not comment, fit, not any(profile.recurs(row))

    best = max(map(merit, found))
    *others, last = (index for index in found if merit(index) == best)
    # An empty row sets a title apart. Without one, the two could as well be names and units.
    if others and grid.lines[last] - grid.lines[others[-1]] == 1:
        upper, lower = (f"{grid.unit} {grid.lines[i]} ({listing(rows[i], 3)})" for i in (others[0], last))
        if profile.numeric and subheads.describes(rows[others[-1]], rows[last], profile.numeric):
            options.warn(f"took the names from {lower}, and left out what describes them above it.")
            return last
        raise TrialError(
            f"the header could be {upper} or {lower}. Choose, as in {override('header', int(grid.lines[last]))}."
        )
    return last


def _candidates(profile: Profile) -> list[int]:
    """The rows above the data that are wide enough to be the header."""
    found: list[int] = []
    for index, row in enumerate(profile.rows):
        if not profile.spans(row):
            continue
        if profile.has_number(row):
            if profile.could_be_names(row) and (profile.words(row) or not found):
                found.append(index)
            break
        if found and not profile.words(row) and (profile.numeric or not profile.has_new_labels(row)):
            break
        found.append(index)
    return found


def _is_subhead(grid: Grid, profile: Profile, found: list[int], index: int) -> bool:
    """Whether a row that could be the header is in an unbroken run of rows that describe the names above them."""
    rows = profile.rows
    for upper in found:
        adjoins = 0 < index - upper <= subheads.MOST and grid.lines[index] - grid.lines[upper] == index - upper
        if adjoins and not rows[upper][0].startswith("#") and not any(rows[upper][profile.width :]):
            as_wide = profile.cover(rows[upper]) + (not rows[upper][0]) >= profile.cover(rows[index])
            if as_wide and any(
                subheads.describes(row, rows[upper], profile.numeric) for row in rows[upper + 1 : index + 1]
            ):
                return True
    return False


def _without_subheads(table: Grid, options: Options) -> Grid:
    """The rows of a table that begins with its header, without the units or questions under the names."""
    body = table[1:]
    if len(body) < 2:
        return body
    profile = Profile(body)
    count = subheads.count(table.row(0, _SAMPLE_COLUMNS), profile.rows, profile.numeric)
    if count:
        first, last = body.lines[0], body.lines[count - 1]
        place = f"{body.unit} {first}" if count == 1 else f"{body.unit}s {first} to {last}"
        example = listing((text for text in profile.rows[0] if text), 3)
        options.warn(f"left out {place} under the names, as units or questions and not people ({example}).")
    return body[count:]


def _without_footer(body: Grid, names: Sequence[str], options: Options) -> Grid:
    """Drop sentences that stand alone after an empty row, and rows of totals, from below the table."""
    if sum(map(bool, names)) < 2:
        return body
    end = len(body)
    for index in range(len(body) - 1, max(0, len(body) - SAMPLE_ROWS), -1):
        row = body.row(index)
        first, *rest = (text for text in row if text)
        if first.lower().rstrip(":") in _SUMMARIES and all(map(is_number, rest)):
            if among(body.column(row.index(first)).texts, (first,)).sum() > 1:
                break
            end = index
        elif rest or " " not in first or is_number(first):
            break
        elif body.lines[index] - body.lines[index - 1] > 1:
            end = index
    if end < len(body):
        note = listing((text for text in body.row(end) if text), 3)
        options.warn(f"left out the notes or totals from {body.unit} {body.lines[end]} on ({note}).")
    elif end > 2 * _MOST_SUMMARIES:
        first, earlier = body.row(end - 1)[0], body[: end - _MOST_SUMMARIES]
        if first.lower().rstrip(":") in _SUMMARIES and not among(earlier.column(0).texts, (first,)).any():
            options.warn(f"the last rows begin with {first!r}. They are read as people: delete them if they are not.")
    return body[:end]
