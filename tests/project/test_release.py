"""A program written against a release keeps working. Each release's folder holds its surface and its report."""

import json
import re
from pathlib import Path

import jupytext
import papermill
import pytest
from store_reports import leaves
from surface import surface

import tbrlib
from tbrlib.simulation import design

FOLDERS = {folder.name: folder for folder in sorted(Path(__file__).parent.glob("release_*"))}
RELEASED = {name: json.loads((folder / "surface.json").read_text()) for name, folder in FOLDERS.items()}


@pytest.fixture(scope="module")
def present():
    return surface()


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in RELEASED for name in RELEASED[each]["names"]])
def test_a_released_name_takes_its_released_arguments(release, name, present):
    old, new = RELEASED[release]["names"][name], present["names"][name]
    if old is None:
        assert new is None
        return
    by_place = [each for each in old if each[1] != "KEYWORD_ONLY"]
    assert new[: len(by_place)] == by_place
    assert {(word, default) for word, _, default in old} <= {(word, default) for word, _, default in new}
    assert [each for each in new if each[2] == "required"] == [each for each in old if each[2] == "required"]


@pytest.mark.parametrize("release", RELEASED)
def test_released_flags_and_study_keys_remain(release, present):
    assert RELEASED[release]["keys"].items() <= present["keys"].items()
    for command, flags in RELEASED[release]["flags"].items():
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


def test_released_attributes_remain(make):
    answer = tbrlib.analyse(make())
    released = [
        (answer, "trial settings headline"),
        (answer.fit, "trial model orientation"),
        (answer.identification, "status reasons arms"),
        (answer.trial, "outcome better kind treatment treated control n_treated n_control covariates incomplete"),
        (answer.trial, "strata chance cluster person event horizon where baseline"),
    ]
    assert [name for value, names in released for name in names.split() if not hasattr(value, name)] == []


def test_release_0_2s_study_file_keeps_its_settings_and_every_key(cli):
    def keys(results):
        return {re.sub(r"/\d+", "", key) for key, value in leaves(results).items() if value is not None}

    stored = json.loads((FOLDERS["release_0_2"] / "results.json").read_text())
    found = json.loads(cli("estimate", FOLDERS["release_0_2"] / "study.yaml", "--json")[1])
    assert stored["settings"].items() <= found["settings"].items()
    assert keys(stored) <= {re.sub(r"/\d+", "", key) for key in leaves(found)}
    # One outcome is -999, and limits allow for such skew where release 0.2's were symmetric.
    (now,), (then,) = found["ate"], stored["ate"]
    assert (now["estimate"], now["std_error"]) == pytest.approx((then["estimate"], then["std_error"]))
    assert now["lower"] < then["lower"] < then["upper"] < now["upper"]


@pytest.mark.parametrize("release", RELEASED)
def test_a_copy_of_the_released_report_notebook_runs(release, study, settings, make, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(tbrlib.__file__).parents[1]))
    notebook = jupytext.read(FOLDERS[release] / "report.py")
    given = settings | {"data": str(study.with_name("trial.csv")), "by": "sex", "c": [2, 0]}
    ran = papermill.execute_notebook(
        notebook, None, given, kernel_name="python3", language="python", progress_bar=False
    )
    shown = [value for cell in ran.cells for output in cell.get("outputs", []) for value in output.data.values()]
    (results,) = (value for value in shown if isinstance(value, dict))
    assert [row["upper"] for row in results["headline"]] == pytest.approx(tbrlib.analyse(make(), 2).headline.upper)
    assert {row["group"] for row in results["subgroups"]} == {"F", "M"}
