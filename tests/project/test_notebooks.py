"""nbval compares the notebooks' outputs. These tests close the gaps that it leaves."""

import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import pytest
import refresh_notebooks
from jupytext.config import load_jupytext_configuration_file
from jupytext.paired_paths import paired_paths

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "notebooks"
STEMS = sorted({path.stem for path in FOLDER.iterdir() if path.suffix in (".py", ".ipynb")})
LESSONS = [stem for stem in STEMS if stem[0].isdigit()]


def read(stem):
    return nbformat.read(FOLDER / f"{stem}.ipynb", 4)


def content(notebook):
    return [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in notebook.cells]


def sources(stem, kind):
    return [cell.source for cell in read(stem).cells if cell.cell_type == kind]


def printed(notebook):
    return "".join(output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", []))


@pytest.mark.parametrize("stem", STEMS)
def test_the_pair_agrees_and_every_cell_was_run(stem):
    notebook = read(stem)
    assert content(notebook) == content(jupytext.read(FOLDER / f"{stem}.py"))
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert code[0].metadata.tags == ["parameters"]
    outputs = [output for cell in code for output in cell.outputs]
    assert not [output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"]
    assert not [output for output in outputs if "<td>...</td>" in output.get("data", {}).get("text/html", "")]
    assert any("image/png" in output.get("data", {}) or "<img" in str(output.get("data")) for output in outputs)


@pytest.mark.parametrize("stem", STEMS)
def test_jupyter_finds_the_pair_and_would_save_the_same_text(stem):
    """JupyterLab refuses a notebook whose pair is elsewhere, or is older and differs even by a blank line."""
    config = load_jupytext_configuration_file(str(ROOT / "pyproject.toml"))
    path = f"notebooks/{stem}.ipynb"
    pair = paired_paths(path, "ipynb", config.default_formats(path))
    assert {name for name, _ in pair} == {path, f"notebooks/{stem}.py"}
    text = jupytext.writes(read(stem), "py:percent", config=config)
    assert text == (FOLDER / f"{stem}.py").read_text(encoding="utf-8")


def test_a_changed_number_fails(tmp_path):
    notebook = read("01_benefit_and_harm")
    output = next(out for cell in notebook.cells for out in cell.get("outputs", []) if "167" in out.get("text", ""))
    output.text = output.text.replace("167", "168")
    (tmp_path / "data").symlink_to(ROOT / "data")
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks" / "course.mplstyle").symlink_to(FOLDER / "course.mplstyle")
    nbformat.write(notebook, tmp_path / "notebooks" / "changed.ipynb")
    words = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "notebooks"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "1 failed" in done.stdout) == (1, True)


@pytest.mark.parametrize("stem", LESSONS)
def test_the_prose_is_true_and_the_solutions_print_what_they_show(stem):
    notebook, failures = refresh_notebooks.run(FOLDER / f"{stem}.py")
    assert failures == []
    assert content(notebook) == content(read(stem))


def test_a_false_claim_and_a_stale_solution_are_caught(tmp_path):
    path = tmp_path / "lesson.py"
    solution = "```python\nprint(x + 1)\n```\n\n```text\n7\n```\n<!-- assert x == 1 -->\n<!-- assert x == 2 -->"
    path.write_text(f"# %%\nx = 1\n\n# %% [markdown]\n{refresh_notebooks.commented(solution)}\n\n# %%\nx = 2\n")
    notebook, failures = refresh_notebooks.run(path)
    assert [failure.split(": ")[1] for failure in failures] == ["assert x == 2"]
    refresh_notebooks.write(path, notebook)
    assert "# ```text\n# 2\n# ```" in path.read_text()
    assert content(jupytext.read(path)) == content(nbformat.read(path.with_suffix(".ipynb"), 4))


@pytest.mark.parametrize("stem", LESSONS)
def test_a_lesson_uses_its_parameters_and_only_public_names(stem):
    first, *rest = (list(ast.walk(ast.parse(source))) for source in sources(stem, "code"))
    nodes = [node for cell in rest for node in cell]
    names = {
        use: {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, use)}
        for use in (ast.Load, ast.Store)
    }
    parameters = {node.id for node in first if isinstance(node, ast.Name)}
    assert parameters and parameters <= names[ast.Load] - names[ast.Store]
    assert not re.search(r"\._[a-z]|import _", "\n".join(sources(stem, "code")))


@pytest.mark.parametrize("stem", LESSONS)
def test_every_exercise_folds_its_solution(stem):
    cells = read(stem).cells
    start = next(k for k, cell in enumerate(cells) if cell.source.endswith("## Exercises"))
    assert "## Key ideas" in cells[start].source
    exercises = cells[start + 1 : -1]
    assert len(exercises) >= 2
    for cell in exercises:
        question, solution = cell.source.split("<details><summary>Solution</summary>")
        assert "```" not in question
        assert solution.count("```python") == len(refresh_notebooks.SOLUTION.findall(solution)) <= 1
        assert not refresh_notebooks.CLAIM.sub("", solution.split("</details>")[1]).strip()


def test_links_lead_somewhere_and_every_reference_is_cited():
    pages = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.md")}
    lessons = ["\n".join(sources(stem, "markdown")) for stem in LESSONS]
    text = "\n".join([*pages.values(), *lessons])
    links = re.findall(r"\]\(([^)\s]+)\)", text) + re.findall(r"^\[\w+\]: (\S+)$", text, re.MULTILINE)
    assert [link for link in links if not (FOLDER / link.split("#")[0]).exists()] == []
    entries = re.findall(r"^### (.+)", pages["references.md"], re.MULTILINE)
    cited = {link.split("#")[1] for link in links if link.startswith("references.md#")}
    assert cited == {entry.lower().replace(",", "").replace(" ", "-") for entry in entries}
    for before, stem in zip([pages["README.md"], *lessons], LESSONS, strict=False):
        assert f"({stem}.ipynb)" in before
        assert f"({stem}.ipynb)" in pages["README.md"]


def make_lesson(lesson, settings, out):
    """In this environment, whichever it is: `-o` keeps make from building its own."""
    if not shutil.which("make"):
        pytest.skip("make is not on PATH")
    variables = [f"BIN={Path(sys.executable).parent}", f"LESSON={lesson}", f"WITH={settings}", f"OUT={out}"]
    return subprocess.run(["make", "-o", ".venv/ready", "lesson", *variables], cwd=ROOT, capture_output=True, text=True)


def test_make_runs_a_lesson_with_other_parameters(tmp_path):
    done = make_lesson(1, "months=12 seed=3", tmp_path)
    assert done.returncode == 0, done.stderr
    notebook = nbformat.read(tmp_path / "01_benefit_and_harm.ipynb", 4)
    assert notebook.metadata.papermill.parameters == {"months": 12, "seed": 3}
    sooner, stored = (re.search(r"(\d+) patients classed", printed(each))[1] for each in (notebook, read(LESSONS[0])))
    assert int(sooner) > int(stored)


@pytest.mark.parametrize(
    ("lesson", "settings", "reason"), [(1, "month=12", "It has: seed, months"), (99, "", "no lesson '99'")]
)
def test_an_unknown_lesson_or_parameter_is_refused(lesson, settings, reason, tmp_path):
    done = make_lesson(lesson, settings, tmp_path)
    assert done.returncode != 0
    assert reason in done.stderr
    assert not list(tmp_path.iterdir())
