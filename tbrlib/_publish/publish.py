"""Write one study's report, or a batch of reports with an index."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

from .._answer.markup import RESULTS_TYPE, inline, page, tag
from .._answer.rounding import amount, count_range
from .._answer.sentences import SIDE_EFFECTS
from .._answer.verdict import model_name, standing
from .._study.study import StudySettings, read_study
from .._support.errors import TrialError
from .._support.files import json_text, make_folder, protect, write_together
from .._support.parallel import in_parallel
from .kernel import execute, stop_kernels
from .layout import parts_of

_FILES = ("report.html", "report.ipynb", "results.json")
_INDEX = "index.html"

Results = dict[str, Any]


def write_report(study: StudySettings, folder: Path, inputs: Sequence[Path] = ()) -> Results:
    """Nothing is written until the whole notebook has run."""
    import nbformat

    protect([study.path, *inputs], folder, _FILES)
    try:
        notebook = execute(study)
    except TrialError as error:
        named = study.path.name in str(error)
        raise TrialError(str(error) if named else f"{study.path.name}: {error}") from None
    for k, cell in enumerate(notebook.cells):
        cell.id = f"cell-{k}"
        if "outputs" in cell:  # What was printed can hold this machine's paths. Our own warnings are in the results.
            cell.outputs = [output for output in cell.outputs if output.output_type != "stream"]
    results: Results = notebook.cells[-1].outputs[-1].data[RESULTS_TYPE]
    texts = page(study.heading, parts_of(notebook)), nbformat.writes(notebook) + "\n", json_text(results)
    write_together(folder, dict(zip(_FILES, texts, strict=True)))
    return results


def _folder_names(paths: Sequence[Path]) -> list[str]:
    """Each study file's name, numbered where two would share a folder."""
    names: list[str] = []
    for path in paths:
        name = stem = path.stem.strip(". ") or "study"
        count = 1
        while name.casefold() in (_INDEX, *map(str.casefold, names)):
            count += 1
            name = f"{stem}-{count}"
        names.append(name)
    return names


def _entry(name: str, path: Path, outcome: Results | str) -> str:
    if isinstance(outcome, str):
        return tag("h2", path.name) + tag("p", f"Failed: {outcome}", "caution")
    benefit, harm = (count_range(row["lower"], row["upper"]) for row in outcome["headline"])
    c, model = outcome["headline"][0]["c"], model_name(outcome["settings"]["model"])
    text = (
        f"{outcome['n_treated']:,} treated and {outcome['n_control']:,} controls. Out of 100 people, {benefit} benefit "
        f"and {harm} are made worse{f', by more than {amount(c)}' if c else ''}. "
        f"The {model} is {standing(outcome['identification']['status'], outcome['checks'])}."
    )
    warned = "".join(f'<p class="caution">Check this first. {inline(alarm)}</p>' for alarm in outcome["alarms"])
    return f'<h2><a href="{quote(name)}/{_FILES[0]}">{escape(outcome["title"])}</a></h2>{warned}{tag("p", text)}'


def write_batch(paths: Sequence[Path], overrides: Mapping[str, Any], folder: Path, jobs: int) -> list[Results | str]:
    """Each study's results, or the reason why it failed. One failure does not stop the rest."""
    names = _folder_names(paths)
    protect(paths, folder, [_INDEX])
    make_folder(folder)

    def one(k: int) -> Results | str:
        try:
            return write_report(read_study(paths[k], overrides), folder / names[k], paths)
        except TrialError as error:
            return str(error)
        except Exception as error:
            return f"{type(error).__name__}: {str(error).strip().rpartition(chr(10))[2]}"

    try:
        done = dict(in_parallel(one, range(len(paths)), jobs=jobs, label="reports", chunk=1, threads=True))
    finally:
        stop_kernels()
    outcomes = [done[k] for k in range(len(paths))]
    title = "Benefit and harm: reports"
    note = tag("p", f"Each report says what its ranges assume. {SIDE_EFFECTS}", "note")
    write_together(folder, {_INDEX: page(title, [tag("h1", title), note, *map(_entry, names, paths, outcomes)])})
    return outcomes
