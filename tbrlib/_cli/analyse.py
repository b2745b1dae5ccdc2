"""`tbrlib estimate` and `tbrlib report`."""

import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._analysis.settings import SETTINGS, Takes
from .._answer.answer import narrator_of
from .._answer.showing import shown
from .._answer.verdict import model_name
from .._publish.publish import write_batch, write_report
from .._study.study import StudySettings, make_study, read_study
from .._study.study_analysis import StudyAnalysis
from .._support.errors import TrialError
from .._support.files import expanded, json_text


def _declare_settings(parser: ArgumentParser) -> None:
    for name, setting in SETTINGS.items():
        options: dict[str, Any] = {"help": setting.meaning, "default": SUPPRESS}
        if setting.takes is not Takes.ONE:
            options |= (
                {"action": "append"}
                if name == "where" or setting.takes is Takes.ONE_OR_LIST
                else {"action": "extend", "nargs": "+"}
            )
        elif isinstance(setting.default, str | float | int):
            options["help"] += f" (default: {setting.default})"
        if name != "data":
            parser.add_argument(*(["-c"] if name == "c" else []), f"--{name}", **options)


def declare_estimate(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a data file, or a study file (.yaml) whose settings flags override")
    _declare_settings(parser)
    parser.add_argument("--json", action="store_true", help="print what results.json would hold")


def declare_report(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, help="a data file, or one or more study files (.yaml)")
    _declare_settings(parser)
    parser.add_argument("--out", required=True, type=Path, help="the folder to write into")


def is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def _flags(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in SETTINGS}


def _study(path: Path, flags: dict[str, Any]) -> StudySettings:
    return read_study(path, flags) if is_yaml(path) else make_study(flags | {"data": str(path)}, Path())


def _print_warnings(messages: Iterable[str], source: str = "") -> None:
    for message in messages:
        print(f"warning: {source}{message}", file=sys.stderr)


def _paragraphs(analysis: StudyAnalysis) -> Iterator[str]:
    narrator, given = narrator_of(analysis), analysis.settings
    yield repr(analysis)
    tables = {
        "By threshold": analysis.by_threshold if len(given.c) > 1 else None,
        f"Subgroups by {given.by}": analysis.subgroups,
        "From randomization alone": analysis.bounds,
        f"If the {model_name(given.model)} holds, with {given.interval} intervals": analysis.rates
        if analysis.fit
        else None,
    }
    yield from (f"{title}\n{shown(table, narrator)}" for title, table in tables.items() if table is not None)
    yield repr(shown(analysis.identification, narrator))


def estimate(arguments: Namespace) -> int:
    analysis = StudyAnalysis(_study(arguments.file, _flags(arguments)), arguments.jobs)
    _print_warnings(analysis.warnings)
    print(json_text(analysis.results()).rstrip() if arguments.json else "\n\n".join(_paragraphs(analysis)))
    return 0


def report(arguments: Namespace) -> int:
    paths, flags, folder = expanded(arguments.files), _flags(arguments), arguments.out
    if len(paths) == 1:
        _print_warnings(write_report(_study(paths[0], flags), folder, paths)["warnings"])
        print(folder / "report.html")
        return 0
    if others := [path.name for path in paths if not is_yaml(path)]:
        raise TrialError(f"A batch takes study files (.yaml) only, and {others[0]} is not one.")
    outcomes = write_batch(paths, flags, folder, arguments.jobs)
    for path, outcome in zip(paths, outcomes, strict=True):
        if isinstance(outcome, str):
            print(f"error: {path.name}: {outcome.removeprefix(path.name + ': ')}", file=sys.stderr)
        else:
            _print_warnings(outcome["warnings"], f"{path.name}: ")
    print(folder / "index.html")
    return 2 if any(isinstance(outcome, str) for outcome in outcomes) else 0
