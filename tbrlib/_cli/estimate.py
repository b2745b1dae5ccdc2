"""`tbrlib estimate`."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from functools import partial
from typing import Any

from .._study.study import Entry, Failure, StudySettings
from .._support.errors import TrialError, distinct
from .._support.files import json_text
from .flags import declare_settings, entries_in, files_and_flags
from .suggest import study_or_suggestion

_EXAMPLES = """examples:
  tbrlib estimate trial.csv      lists the columns, and suggests a command
  tbrlib estimate trial.csv --outcome pain --better lower --treatment arm \\
      --treated Active --covariates age sex -c 5
  tbrlib estimate study.yaml --by sex --json"""


def declare(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [settings] [--json]"
    parser.description = f"{parser.description}\n\n{_EXAMPLES}"
    declare_settings(parser, "a data file, or a study file (.yaml) whose keys the flags override")
    parser.add_argument("--json", action="store_true", help="print what results.json would hold")


def print_warnings(messages: Iterable[str], entry: Entry | None = None) -> None:
    """In a batch, each names its entry."""
    for message in messages:
        print(f"warning: {f'{entry.name}: ' if entry else ''}{message}", file=sys.stderr)


def print_failure(failure: Failure, entry: Entry) -> None:
    print(f"error: {entry.name}: {failure.reason}", file=sys.stderr)


def _answer(study: StudySettings, arguments: Namespace, entry: Entry | None = None) -> dict[str, Any] | str:
    """The results or the text, whichever was asked for. Warnings are printed."""
    answer, earlier = study.answer(arguments.jobs)
    print_warnings(distinct(earlier, answer.warnings), entry)
    return study.completed(answer.results(), earlier) if arguments.json else answer.terminal()


def estimate(arguments: Namespace) -> int:
    files, flags = files_and_flags(arguments)
    if len(files) > 1:
        raise TrialError(f"`estimate` takes one file, not {len(files)}. `report` takes several study files.")
    entries = entries_in(files[0], flags)
    if entries[0].number is None:
        answer = _answer(study_or_suggestion(entries[0], arguments.words), arguments)
        print(json_text(answer).rstrip() if arguments.json else answer)
        return 0

    outcomes = []
    for entry in entries:
        outcome = entry.attempt(partial(_answer, arguments=arguments, entry=entry))
        outcomes.append(outcome)
        if isinstance(outcome, Failure):
            print_failure(outcome, entry)
        elif not arguments.json:
            print(f"=== Analysis {entry.number} of {len(entries)} ===\n\n{outcome}\n", flush=True)
    if arguments.json:
        print(json_text([{"error": each.reason} if isinstance(each, Failure) else each for each in outcomes]).rstrip())
    return 2 if any(isinstance(outcome, Failure) for outcome in outcomes) else 0
