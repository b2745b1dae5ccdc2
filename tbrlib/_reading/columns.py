"""From columns of text to numbers, labels and dates. The decimal mark is decided over the whole file."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tbrlib._reading import cells
from tbrlib._reading.cells import Mask, among, matches
from tbrlib._reading.options import Options, override
from tbrlib._support.errors import TrialError, listing

TEXT, NUMBER, DATE = range(3)
"""How a workbook stores a cell. A stored number is spelt by `repr`, a date as in ISO 8601."""
EXACT = 2**53
"""From here on, floats no longer tell whole numbers apart."""


@dataclass(frozen=True)
class TextColumn:
    name: str
    texts: pa.Array
    kinds: npt.NDArray[np.int8]


@dataclass(frozen=True)
class _Survey:
    column: TextColumn
    missing: Mask
    present: Mask
    """Cells that must all be numbers, or all be dates, for the column to be so."""
    marked: pa.Array
    """Those of them that were typed as text and are more than plain digits."""
    marks: tuple[str, ...]
    """The decimal marks under which they are all numbers."""


def convert(columns: Sequence[TextColumn], options: Options, separator: str | None = None) -> list[pd.Series]:
    surveys = [_survey(column, options) for column in columns]
    evidence = {survey.marks[0] for survey in surveys if len(survey.marks) == 1}
    converted = []
    for survey in surveys:
        mark = _decimal_mark(survey, evidence, separator, options)
        numbers = None if mark is None else _numbers(survey, mark, options)
        converted.append(_dates_or_labels(survey) if numbers is None else numbers)
    return converted


def narrowed(values: npt.NDArray[np.float64], options: Options) -> pd.Series:
    """Floats without the caller's missing codes, as integers if they are whole and complete."""
    values = np.where(np.isin(values, options.missing_numbers), np.nan, values)
    whole = (np.abs(values) < EXACT).all() and (values == np.trunc(values)).all()
    return pd.Series(values.astype(np.int64) if whole else values)


def _survey(column: TextColumn, options: Options) -> _Survey:
    texts = column.texts
    missing = among(texts, cells.MISSING + options.missing_texts)
    present = ~missing & ~among(pc.ascii_lower(texts), cells.MISSING_AMONG_NUMBERS)
    digits = cells.mask(pc.ascii_is_decimal(texts))
    marked = texts.filter(present & ~digits & (column.kinds != NUMBER))
    marks = tuple(
        mark
        for mark, pattern in cells.NUMBER.items()
        if matches(marked[:100], pattern).all() and matches(marked, pattern).all()
    )
    return _Survey(column, missing, present, marked, marks)


def _decimal_mark(survey: _Survey, evidence: set[str], separator: str | None, options: Options) -> str | None:
    """The mark to read a column with, or None if it does not hold numbers."""
    allowed = [mark for mark in survey.marks if options.decimal in (None, mark)]
    if not allowed:
        _warn_of_mixed_marks(survey, options)
        return None
    if len(allowed) == 1:
        return allowed[0]
    doubtful = survey.marked.filter(matches(survey.marked, "[.,]"))
    if not len(doubtful):
        return "."
    example = doubtful[0].as_py()
    seen = "," if "," in example else "."
    if evidence == {seen} or (not evidence and seen == "." and separator != ";"):
        return seen
    # Other columns make this mark a thousands separator, unless the field separator speaks against them.
    if len(evidence) == 1 and (seen, separator) not in ((".", ","), (",", ";")):
        return next(iter(evidence))
    raise TrialError(
        f"column {survey.column.name!r} holds {listing(pc.unique(doubtful)[:3].to_pylist())}, where {seen!r} "
        f"may mark decimals or thousands. If {example} means {example.replace(seen, '')}, pass "
        f"{override('decimal', '.' if seen == ',' else ',')}; if not, {override('decimal', seen)}."
    )


def _warn_of_mixed_marks(survey: _Survey, options: Options) -> None:
    if not all(cells.is_number(text) for text in survey.marked[:100].to_pylist()):
        return
    point, comma = (matches(survey.marked, pattern) for pattern in cells.NUMBER.values())
    if (point | comma).all():
        examples = [text for fits in (point, comma) for text in survey.marked.filter(~fits)[:1].to_pylist()]
        options.warn(
            f"column {survey.column.name!r} is left as text, since the decimal mark in {listing(examples)} "
            f"is not {repr(options.decimal) if options.decimal else 'the same'}. Use one mark throughout."
        )


def _numbers(survey: _Survey, mark: str, options: Options) -> pd.Series | None:
    """The column as numbers, or None if that would merge two different labels."""
    texts = survey.column.texts.filter(survey.present)
    if matches(survey.marked, "[^0-9.eE-]" if mark == "." else "[^0-9-]").any():
        plain = pc.replace_substring_regex(texts, r"^\+|[ '’,]" if mark == "." else r"^\+|[ '’.]", "")
        plain = pc.replace_substring(pc.replace_substring_regex(plain, cells.MINUS, "-"), ",", ".")
        texts = pc.if_else(survey.column.kinds[survey.present] == NUMBER, texts, plain)
    found = np.asarray(texts.cast(pa.float64()))
    padded = matches(texts, "^-?0[0-9]+$")
    if padded.any():
        spellings = pc.unique(texts.filter(np.isin(found, found[padded])))
        if len(spellings) > len(np.unique(found[padded])):
            return None
    if matches(texts.filter(np.abs(found) >= EXACT), r"^-?[0-9]+(\.0*)?$").any():
        complete = survey.present.all() and not np.isin(found, options.missing_numbers).any()
        try:
            return pd.Series(np.array(texts.cast(pa.int64()))) if complete else None
        except pa.ArrowInvalid:
            return None
    values = np.full(len(survey.present), np.nan)
    values[survey.present] = found
    return narrowed(values, options)


def _dates_or_labels(survey: _Survey) -> pd.Series:
    dates = (survey.column.kinds[survey.present] == DATE).all()
    texts = pc.if_else(~survey.present if dates else survey.missing, None, survey.column.texts)
    return pd.Series(texts.cast(pa.timestamp("us")).to_pandas()) if dates else pd.Series(texts, dtype="str")


def assemble(names: Sequence[str], columns: Sequence[pd.Series]) -> pd.DataFrame:
    """A table in which equal names stay equal."""
    if not columns or not len(columns[0]):
        raise TrialError("it has no rows of data. Export it again.")
    table = pd.DataFrame(dict(enumerate(columns)))
    table.columns = pd.Index(list(names), dtype="str")
    return table
