"""Where the table lies in a grid: titles above, the header, the data, notes below."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from tbrlib._errors import TrialError, listing
from tbrlib._reading.cells import is_missing, is_number
from tbrlib._reading.grid import Grid
from tbrlib._reading.options import Options, override

SAMPLE_ROWS = 200


class Profile:
    """What the columns hold, judged by the later half of the first rows, where titles have ended."""

    def __init__(self, grid: Grid) -> None:
        self.rows = [grid.row(index) for index in range(min(len(grid), SAMPLE_ROWS))]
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
        return sum(
            bool(text) for index, text in enumerate(row) if index in self.counts or index in self.numeric
        )

    def spans(self, row: Sequence[str]) -> bool:
        return 2 * self.cover(row) > len(self.counts)

    def words(self, row: Sequence[str]) -> int:
        """How many columns of numbers a row has a word in."""
        texts = [text for index, text in enumerate(row) if index in self.numeric]
        return sum(
            any(map(str.isalpha, text)) and not (is_number(text) or is_missing(text)) for text in texts
        )

    def has_number(self, row: Sequence[str]) -> bool:
        texts = [text for index, text in enumerate(row) if index in self.numeric]
        return any(is_number(text) or (text and is_missing(text)) for text in texts)

    def recurs(self, row: Sequence[str]) -> list[bool]:
        """For each column in which values repeat, whether this row's does."""
        repeating = [index for index, count in self.counts.items() if count.total() > len(count)]
        return [self.counts[index][row[index]] > 1 for index in repeating if index < len(row) and row[index]]

    def could_be_names(self, row: Sequence[str]) -> bool:
        """Whether a row with numbers in it is still a header, such as `arm, 2020, 2021`."""
        if any(not text.isdecimal() for text in row if is_number(text)):
            return False
        labels = [text if not is_number(text) else "" for text in row]
        return not any(self.recurs(labels if any(labels) else row))


def split(grid: Grid, options: Options) -> tuple[int, list[str], Grid]:
    """The header's line number, its names and the rows of data."""
    if not len(grid):
        raise TrialError("it holds no data. Export it again.")
    if options.header is None:
        index = find_header(grid, Profile(grid))
    elif options.header in grid.lines:
        index = int(np.searchsorted(grid.lines, options.header))
    else:
        raise TrialError(f"{grid.unit} {options.header} is empty, so it cannot be the header. Count from 1.")
    names = grid.row(index)
    return int(grid.lines[index]), names, _without_notes(grid[index + 1 :], names, options)


def find_header(grid: Grid, profile: Profile) -> int:
    rows = profile.rows
    if len(rows) == 1:
        return 0
    first = next((i for i, row in enumerate(rows) if profile.spans(row) and profile.has_number(row)), None)
    above = [i for i, row in enumerate(rows[:first]) if profile.spans(row)]

    def merit(index: int) -> tuple[bool, bool, int]:
        row = rows[index]
        comment = row[0].startswith("#") and index + 1 in above
        named = profile.words(row) > 0 if profile.numeric else not all(profile.recurs(row) or [False])
        return named, not comment, profile.cover(row) - sum(map(bool, row[profile.width :]))

    if (
        first is not None
        and profile.could_be_names(rows[first])
        and all(profile.words(rows[first]) and merit(first) > merit(index) for index in above)
    ):
        return first
    if not above:
        index = first or 0
        raise TrialError(
            f"no header found: {grid.unit} {grid.lines[index]} looks like data ({listing(rows[index], 4)}). "
            f"Add column names, or say where they are, as in {override('header', int(grid.lines[index]))}."
        )
    best = max(map(merit, above))
    tied = [index for index in above if merit(index) == best]
    if first is None:
        return tied[0]
    rivals = [i for i in tied if profile.words(rows[i]) == profile.words(rows[tied[0]])]
    rivals = [i for i in rivals if not any(profile.recurs(rows[i]))] or tied[:1]
    if len(rivals) > 1 and grid.lines[rivals[-1]] - grid.lines[rivals[-2]] == 1:
        upper, lower = (int(grid.lines[index]) for index in rivals[-2:])
        raise TrialError(
            f"the header could be {grid.unit} {upper} ({listing(rows[rivals[-2]], 3)}) "
            f"or {grid.unit} {lower} ({listing(rows[rivals[-1]], 3)}). "
            f"Delete the other, or choose, as in {override('header', lower)}."
        )
    return rivals[-1]


def _without_notes(body: Grid, names: Sequence[str], options: Options) -> Grid:
    """Drop the sentences that stand alone below the table, after an empty row."""
    if sum(map(bool, names)) < 2:
        return body
    end = len(body)
    for index in range(len(body) - 1, max(0, len(body) - SAMPLE_ROWS), -1):
        texts = [text for text in body.row(index) if text]
        if len(texts) > 1 or " " not in texts[0] or is_number(texts[0]):
            break
        if body.lines[index] - body.lines[index - 1] > 1:
            end = index
    if end < len(body):
        note = listing(text for text in body.row(end) if text)
        options.warn(f"left out the notes from {body.unit} {body.lines[end]} on ({note}).")
    return body[:end]
