"""nbval compares the notebooks' outputs. These tests close the gaps that it leaves."""

import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"
STEMS = sorted({path.stem for path in FOLDER.iterdir() if path.suffix in (".py", ".ipynb")})


def content(notebook):
    return [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in notebook.cells]


@pytest.mark.parametrize("stem", STEMS)
def test_the_pair_agrees_and_every_cell_was_run(stem):
    notebook = nbformat.read(FOLDER / f"{stem}.ipynb", 4)
    assert content(notebook) == content(jupytext.read(FOLDER / f"{stem}.py"))
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert code[0].metadata.tags == ["parameters"]
    outputs = [output for cell in code for output in cell.outputs]
    assert not [output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"]
    assert not [output for output in outputs if "<td>...</td>" in output.get("data", {}).get("text/html", "")]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_a_changed_number_fails(tmp_path):
    notebook = nbformat.read(FOLDER / "01_benefit_and_harm.ipynb", 4)
    printed = next(out for cell in notebook.cells for out in cell.get("outputs", []) if "167" in out.get("text", ""))
    printed.text = printed.text.replace("167", "168")
    (tmp_path / "data").symlink_to(FOLDER.parent / "data")
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks" / "course.mplstyle").symlink_to(FOLDER / "course.mplstyle")
    nbformat.write(notebook, tmp_path / "notebooks" / "changed.ipynb")
    words = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "notebooks"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "1 failed" in done.stdout) == (1, True)
