"""A program written against release 0.1 keeps working. release_0_1/ holds that release's surface and its report."""

import json
from pathlib import Path

import jupytext
import papermill
import pytest
from surface import surface

import tbrlib
from tbrlib.simulation import design

FOLDER = Path(__file__).with_name("release_0_1")
RELEASED = json.loads((FOLDER / "surface.json").read_text())


@pytest.fixture(scope="module")
def present():
    return surface()


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_takes_its_released_arguments(name, present):
    old, new = RELEASED["names"][name], present["names"][name]
    if old is None:
        assert new is None
        return
    by_place = [each for each in old if each[1] != "KEYWORD_ONLY"]
    assert new[: len(by_place)] == by_place
    assert {(word, default) for word, _, default in old} <= {(word, default) for word, _, default in new}
    assert [each for each in new if each[2] == "required"] == [each for each in old if each[2] == "required"]


def test_released_flags_and_study_keys_remain(present):
    assert RELEASED["keys"].items() <= present["keys"].items()
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(present["flags"][command])


def test_released_tables_keep_their_columns():
    fit = tbrlib.fit(trial := design("paper").trial(300))
    tables = tbrlib.ate(trial), tbrlib.bounds(trial), fit.rates(), fit.ladder(), fit.checks, fit.predict()
    assert [" ".join(table) for table in tables] == [
        "estimate std_error lower upper",
        "c rate lower_bound upper_bound lower upper",
        "c rate estimate std_error lower upper",
        "rung c rate estimate lower_bound upper_bound lower upper",
        "check arm passed finding",
        "benefit harm",
    ]


def test_a_copy_of_the_released_report_notebook_runs(study, settings, make, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(tbrlib.__file__).parents[1]))
    notebook = jupytext.read(FOLDER / "report.py")
    given = settings | {"data": str(study.with_name("trial.csv")), "by": "sex", "c": [2, 0]}
    ran = papermill.execute_notebook(
        notebook, None, given, kernel_name="python3", language="python", progress_bar=False
    )
    shown = [value for cell in ran.cells for output in cell.get("outputs", []) for value in output.data.values()]
    (results,) = (value for value in shown if isinstance(value, dict))
    assert [row["upper"] for row in results["headline"]] == pytest.approx(tbrlib.analyse(make(), 2).headline.upper)
    assert any("Subgroups" in value for value in shown)
