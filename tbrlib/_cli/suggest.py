"""For a command that lacks settings: the data file's columns, and a command to start from."""

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .._study.study import Entry, StudySettings, absent_from, make_study, naming, needs
from .._support.errors import TrialError, listing
from .._trial.columns import as_text, fold

_MOST_COLUMNS = 200
"""More would scroll out of most terminals."""
_MOST_LABELS = 6
"""A column with no more values has them listed, and could be the arm."""
_ARM = re.compile(r"\barms?\b|treat|\btrt|\brx\b|\btx\b|group|alloc|assign|random|intervention|drug|variant|condition")
_CONTROL = re.compile(r"placebo|control|ctrl|usual|standard|sham|\bobs|^(0|c|no|none|false)$")
_OUTCOME = re.compile(r"outcome|response|endpoint|result|change|post|final|score|^y$")


def _words(name: object) -> str:
    return re.sub(r"[\W_]+", " ", str(name)).casefold()


def _printable(text: str) -> str:
    """A file's text must not steer the terminal."""
    return text if text.isprintable() else repr(text)[1:-1]


def _described(column: pd.Series, values: pd.Series) -> str:
    if values.empty:
        return "empty"
    if len(values) <= _MOST_LABELS:
        text = listing(sorted(map(as_text, values)))
    elif pd.api.types.is_numeric_dtype(values):
        text = f"numbers from {values.min():g} to {values.max():g}"
    else:
        text = f"{len(values):,} values, such as {listing(values.iloc[:2])}"
    return text + (f"; {blanks:,} blank" if (blanks := column.isna().sum()) else "")


def _guesses(values: Mapping[str, pd.Series], given: Mapping[str, Any]) -> dict[str, str]:
    """Only names and labels hint at a column's role. Capitals stand in where they do not."""
    arms = [name for name, found in values.items() if 2 <= len(found) <= _MOST_LABELS and _ARM.search(_words(name))]
    treatment = str(given.get("treatment") or next(iter(arms), "COLUMN"))
    labels = [as_text(label) for name in values if fold(name) == fold(treatment) for label in values[name]]
    controls = [label for label in labels if _CONTROL.search(_words(label))]
    others = sorted(label for label in labels if label not in controls)
    outcomes = [name for name in values if name != treatment and _OUTCOME.search(_words(name))]
    guesses = {
        "outcome": outcomes[0] if len(outcomes) == 1 else "COLUMN",
        # Never guessed: the wrong direction would swap benefit and harm.
        "better": "HIGHER_OR_LOWER",
        "treatment": treatment,
        "treated": others[0] if controls and others else "LABEL",
    }
    return guesses | ({"control": next(iter(controls), "LABEL")} if len(labels) > 2 else {})


def study_or_suggestion(entry: Entry, words: Sequence[str]) -> StudySettings:
    """The study of a command whose arguments are `words`, or a TrialError that helps to complete them."""
    with naming(entry.name):
        given = entry.settings()
        absent = absent_from(given)
        stand_in = make_study(given | dict.fromkeys(set(absent) - {"data"}, "unknown"), entry.path.parent)
    if not absent:
        return stand_in
    table = stand_in.read()
    columns = {str(name): column for name, column in table.items()}
    values = {name: column.dropna().drop_duplicates() for name, column in columns.items()}
    shown = {_printable(name): _described(columns[name], values[name]) for name in list(columns)[:_MOST_COLUMNS]}
    width = min(max(map(len, shown), default=0), 30)
    guesses = _guesses(values, given)
    guesses |= {name: "COLUMN" for name in absent if name not in guesses}
    flags = [
        f"--{name}={guess}" if guess.startswith("-") else f"--{name} {shlex.quote(guess)}"
        for name, guess in guesses.items()
        if given.get(name) is None
    ]
    lines = [
        f"{entry.name}: {needs(absent)}",
        f"\n{stand_in.path.name} has {len(table):,} rows, and these columns:",
        *(f"  {name:{width}}  {text}" for name, text in shown.items()),
        *([f"  and {len(columns) - len(shown):,} more"] if len(columns) > len(shown) else []),
        "\nStart from this command. Replace the words in capitals, and check the guesses:",
        f"  tbrlib {_printable(' '.join([shlex.join(words), *flags]))}",
    ]
    if "covariates" in stand_in.trial_design.settings and not stand_in.covariates:
        lines.append("Columns measured before randomization, given as --covariates, narrow the answer.")
    raise TrialError("\n".join(lines))
