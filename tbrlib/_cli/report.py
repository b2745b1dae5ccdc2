"""`tbrlib report`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._publish.publish import write_batch, write_report
from .._study.study import Failure
from .._support.errors import TrialError
from .estimate import print_failure, print_warnings
from .flags import declare_settings, entries_in, files_and_flags, is_yaml
from .suggest import study_or_suggestion

_EXAMPLES = """examples:
  tbrlib report trial.csv --outcome pain --better lower --treatment arm \\
      --treated Active --covariates age sex --out pain
  tbrlib report one.yaml two.yaml --out reports --jobs 2"""


def declare(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [FILE ...] [settings] --out FOLDER"
    parser.description = f"{parser.description}\n\n{_EXAMPLES}"
    declare_settings(parser, "a data file, or study files (.yaml) whose keys the flags override")
    parser.add_argument("--out", required=True, type=Path, metavar="FOLDER", help="the folder to write into")


def report(arguments: Namespace) -> int:
    (files, flags), folder = files_and_flags(arguments), arguments.out
    if len(files) > 1 and (others := [path.name for path in files if not is_yaml(path)]):
        raise TrialError(f"A batch takes study files (.yaml) only, and {others[0]} is not one.")
    entries = [entry for path in files for entry in entries_in(path, flags)]
    if len(files) == 1 and entries[0].number is None:
        results = write_report(study_or_suggestion(entries[0], arguments.words), folder, files)
        print_warnings(results["warnings"])
        print(folder / "report.html")
        return 0

    outcomes = write_batch(entries, folder, arguments.jobs)
    for entry, outcome in zip(entries, outcomes, strict=True):
        if isinstance(outcome, Failure):
            print_failure(outcome, entry)
        else:
            print_warnings(outcome["warnings"], entry)
    print(folder / "index.html")
    return 2 if any(isinstance(outcome, Failure) for outcome in outcomes) else 0
