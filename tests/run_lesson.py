"""Run one lesson with other parameters through papermill, as in `run_lesson.py 09 months=24 maskings=100`."""

import argparse
import sys
from pathlib import Path

import papermill
import yaml

ROOT = Path(__file__).parents[1]
LESSONS = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lesson", help="its number")
    parser.add_argument("settings", nargs="*", metavar="NAME=VALUE")
    parser.add_argument("--out", type=Path, default=ROOT / "build" / "lessons", help="a folder for the result")
    given = parser.parse_args()
    path = next((path for path in LESSONS if given.lesson.zfill(2) in (path.stem[:2], path.stem)), None)
    if path is None:
        parser.error(f"there is no lesson {given.lesson!r}. They are numbered from 1 to {len(LESSONS)}.")

    # papermill only logs an unknown parameter, and would run the defaults.
    known, parameters = papermill.inspect_notebook(path), {}
    for setting in given.settings:
        name, _, value = setting.partition("=")
        if name not in known or not value:
            parser.error(f"{setting!r} is not NAME=VALUE for a parameter of {path.stem}. It has: {', '.join(known)}.")
        parameters[name] = yaml.safe_load(value)

    given.out.mkdir(parents=True, exist_ok=True)
    out = given.out.resolve() / path.name
    try:
        papermill.execute_notebook(path, out, parameters, cwd=path.parent, progress_bar=sys.stderr.isatty())
    except papermill.PapermillExecutionError as error:
        sys.exit(f"The lesson stopped with {error.ename}: {error.evalue}\nIts cells up to there are in {out}")
    print(out)


if __name__ == "__main__":
    main()
