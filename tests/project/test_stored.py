"""What reports/ holds is what the code gives today, and what users stored still opens."""

import json
from pathlib import Path

import pandas as pd
import pytest

from tbrlib._reporting.analysis import Analysis
from tbrlib._reporting.study import read_study
from tbrlib._support.files import plain
from tbrlib.simulation import load_study, run_study, suite
from tbrlib.simulation._catalogue import SUITES
from tbrlib.simulation._replicate import run_replicate
from tbrlib.simulation._store import read_run

ROOT = Path(__file__).parents[2]
FORMAT_1 = Path(__file__).with_name("format_1")


def leaves(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {key: leaf for name, item in items for key, leaf in leaves(item, f"{path}/{name}").items()}


def close_to(value):
    """Another processor rounds differently, and the searches stop within their tolerance."""
    return {
        path: pytest.approx(leaf, rel=1e-3, abs=5e-4) if isinstance(leaf, float) else leaf
        for path, leaf in leaves(value).items()
    }


@pytest.mark.parametrize("study", sorted((ROOT / "data").glob("*.yaml")), ids=lambda path: path.stem)
def test_stored_reports_are_current(study):
    stored = json.loads((ROOT / "reports" / study.stem / "results.json").read_text())
    found = Analysis(read_study(study)).results()
    assert leaves(found | {"versions": None}) == close_to(stored | {"versions": None})


@pytest.mark.parametrize("name", SUITES)
def test_stored_studies_are_current(name):
    """The designs and the first replicates are computed again. The whole study would take too long."""
    (settings, records), designs = read_run(ROOT / "reports" / name / "first_replicates.jsonl"), suite(name)
    assert leaves(plain([vars(each) for each in designs])) == close_to(settings["designs"])
    tasks = [(record["design"], record["replicate"]) for record in records]
    assert leaves([run_replicate(task, designs, 0, settings["intervals"]) for task in tasks]) == close_to(records)
    assert pd.read_csv(ROOT / "reports" / name / "summary.csv").replicates.tolist() == [SUITES[name][0]] * 2 * len(
        designs
    )


def test_a_format_1_study_file_gives_every_key_of_its_results():
    stored = json.loads((FORMAT_1 / "results.json").read_text())
    found = Analysis(read_study(FORMAT_1 / "study.yaml")).results()

    def keys(results):
        return {key.rstrip("0123456789") for key in leaves(results)}

    assert keys(stored) <= keys(found)
    assert stored["settings"].items() <= found["settings"].items()
    assert leaves(found["ate"]) == close_to(stored["ate"])


def test_a_format_1_run_opens_and_resumes(tmp_path):
    (tmp_path / "replicates.jsonl").write_bytes((FORMAT_1 / "saved_run.jsonl").read_bytes())
    saved = load_study(tmp_path)
    assert saved.summary().replicates.tolist() == [2, 2]
    resumed = run_study(saved.designs, 3, intervals=["robust", "bounds"], out=tmp_path, progress=False)
    pd.testing.assert_frame_equal(resumed.replicates[:4], saved.replicates)
    assert len(resumed.replicates) == 6
