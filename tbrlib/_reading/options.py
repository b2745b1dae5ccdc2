"""The caller's overrides, checked once, and the way messages name them."""

import numbers
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from .._support.errors import TrialError, check_choice, listing, suggestion, warn

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Options:
    source: str
    sheet: str | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    header: int | None
    missing_texts: tuple[str, ...]
    missing_numbers: tuple[float, ...]
    lenient: bool = False
    """Whether a column in doubt is left out, where otherwise the file is refused."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Each column that was, with the reason."""

    def warn(self, message: str) -> None:
        warn(f"{self.source}: {message}")

    def leave_out(self, names: Iterable[str], reason: str) -> None:
        self.left_out.update(dict.fromkeys(names, f"{self.source}: {reason}"))
        self.warn(reason)


def check_options(
    source: str,
    sheet: str | None,
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
    missing: object,
    header: object,
) -> Options:
    if encoding is not None:
        try:
            "a".encode(encoding)
        except (LookupError, TypeError, ValueError):
            raise TrialError(f"unknown encoding {encoding!r}. Try 'utf-8', 'utf-16' or 'cp1252'.") from None
    if separator is not None:
        separator = _SEPARATOR_NAMES.get(str(separator).lower(), str(separator))
        if len(separator) != 1 or separator.isalnum() or separator in '"\r\n':
            raise TrialError(f"separator must be one symbol, 'tab' or 'space', not {separator!r}.")
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    line = int(str(header)) if str(header).isdecimal() else None
    if header is not None and not line:
        raise TrialError(f"header must be a line or row number, counted from 1, not {header!r}.")
    sheet = None if sheet is None else str(sheet)
    return Options(source, sheet, encoding, separator, decimal, line, *_missing_codes(missing))


def _missing_codes(missing: object) -> tuple[tuple[str, ...], tuple[float, ...]]:
    """Each code as a text and, where it is one, as a number: -999 also matches -999.0."""
    if missing is None:
        return (), ()
    several = isinstance(missing, Iterable) and not isinstance(missing, str | bytes)
    texts, values = [], []
    for code in missing if several else [missing]:  # type: ignore[attr-defined]
        if isinstance(code, bool) or not isinstance(code, str | numbers.Real):
            raise TrialError(f"missing must be a text, a number or a list of them, not {code!r}.")
        texts.append(str(code).strip())
        with suppress(ValueError):
            values.append(float(texts[-1]))
            texts.append(str(values[-1]).removesuffix(".0"))
    return tuple(texts), tuple(values)


def override(name: str, value: object) -> str:
    """An override as it is written in Python and on the command line."""
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return f"{name}={text} (--{name} {text})"


def named_sheet(wanted: str, names: Sequence[str], noun: str) -> str:
    """The sheet or R object called `wanted`, give or take spaces and letter case."""
    if wanted in names:
        return wanted
    found = [name for name in names if name.casefold().split() == wanted.casefold().split()]
    if len(found) > 1:
        raise TrialError(f"{wanted!r} could be the {noun} {listing(found)}. Give the exact name.")
    if not found:
        raise TrialError(f"there is no {noun} {wanted!r}. {suggestion(wanted, names)}")
    return found[0]


def only_table(tables: Sequence[str], noun: str) -> str:
    if len(tables) > 1:
        raise TrialError(
            f"several {noun}s could hold the data: {listing(tables, 20)}. "
            f"Choose one, as in {override('sheet', tables[0])}."
        )
    return tables[0]
