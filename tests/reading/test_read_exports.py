"""Files as survey and data-capture systems export them, and odd columns beside the ones that matter."""

import csv
import datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

from tbrlib._reading import read_table
from tbrlib._study.study import read_study
from tbrlib._support.errors import TrialError, TrialWarning, collected_warnings

pytestmark = pytest.mark.filterwarnings("error::tbrlib._support.errors.TrialWarning")

PEOPLE = pd.DataFrame({"id": [f"R_{k}" for k in range(24)], "arm": ["A", "B"] * 12, "age": range(30, 54)})
PEOPLE["y"] = PEOPLE.age / 4
NAMES = list(PEOPLE)
QUESTIONS = ["Response ID", "arm", "How old are you?", "How satisfied are you (0, 100)?"]
KEYS = [f'{{"ImportId":"{name}"}}' for name in NAMES]
SUBHEADS = {
    "questions and keys": [QUESTIONS, KEYS],
    "questions": [QUESTIONS],
    "labels": [["Record ID", "Treatment group", "Age at entry", "Pain"]],
    "units": [["", "", "years", "mmHg"]],
    "one unit": [["", "", "", "kg"]],
    "units with dashes": [["-", "-", "(y)", "0-100"]],
    "units with NA": [["NA", "NA", "years", "%"]],
    "unknown units": [["", "", "summers", "furlongs"]],
    "types": [["string", "string", "integer", "float"]],
    "labels and units": [["Record ID", "Treatment group", "Age at entry", "Pain"], ["", "", "years", "points"]],
}


def write(path, rows, separator=","):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
    return path


@pytest.mark.parametrize("name", ["trial.csv", "trial.xlsx"])
@pytest.mark.parametrize("title", [[], [["Survey export"]]])
@pytest.mark.parametrize("kind", SUBHEADS)
def test_rows_under_the_names_are_left_out_and_said(tmp_path, name, title, kind):
    path = write(tmp_path / name, [*title, NAMES, *SUBHEADS[kind], *PEOPLE.to_numpy().tolist()])
    for header in (None, len(title) + 1):
        with pytest.warns(TrialWarning, match=rf"left out (line|row)s? {len(title) + 2}\b.* under the names"):
            assert_frame_equal(read_table(path, header=header), PEOPLE)


def test_questions_over_answers_in_words(tmp_path):
    answers = PEOPLE[["arm"]].assign(better=["yes", "yes", "no"] * 8)
    rows = [list(answers), ["Which message was shown?", "Do you feel better?"], *answers.to_numpy().tolist()]
    with pytest.warns(TrialWarning, match="line 2 under the names"):
        assert_frame_equal(read_table(write(tmp_path / "trial.csv", rows)), answers)


def test_questions_above_the_names(tmp_path):
    with pytest.warns(TrialWarning, match="took the names from line 2"):
        table = read_table(write(tmp_path / "trial.csv", [QUESTIONS, NAMES, *PEOPLE.to_numpy().tolist()]))
    assert_frame_equal(table, PEOPLE)


@pytest.mark.parametrize("first", [["R_x", "A", "not known", "lost"], ["R_x", "C", 40, "lost"], ["R_x", "C", "", ""]])
def test_an_odd_first_person_is_kept(tmp_path, first):
    table = read_table(write(tmp_path / "trial.csv", [NAMES, first, *PEOPLE.to_numpy().tolist()]))
    assert (list(table), len(table)) == (NAMES, 25)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "boxes", [["1", "1,2", "2,3", "3"], ["2,1", "1", "2", "1,2"], ["1,2", "1,3"] * 2, ["101", "101,102", "102", ""]]
)
def test_ticked_boxes_stay_text(tmp_path, boxes, separator):
    rows = [["arm", "drugs", "y"], *(["A", cell, 0.5] for cell in boxes * 3)]
    with pytest.warns(TrialWarning, match="'drugs' .* ticked boxes.*--decimal"):
        table = read_table(write(tmp_path / "trial.csv", rows, separator))
    assert list(table.drugs.fillna("")) == boxes * 3


def test_what_could_be_boxes_is_decimals_where_the_file_or_the_caller_says_so(tmp_path):
    rows = [["dose", "y"], *([cell, 7] for cell in ["1", "1,2", "2"] * 3)]
    assert read_table(write(tmp_path / "trial.csv", rows), decimal=",").dose[1] == 1.2
    with pytest.warns(TrialWarning, match="read as decimals"):
        assert read_table(write(tmp_path / "trial.csv", rows, ";")).dose[1] == 1.2


@pytest.mark.parametrize(
    "cells",
    [
        ["0,5", "1", "1,5", "2,5"],
        ["72,4", "80,1", "65", "91,3"],
        ["1,1", "1,2", "2,1"],
        ["0,52", "0,55"],
        ["1,5", "1,78", "1,75"],
    ],
)
def test_decimal_commas_raise_no_doubt(tmp_path, cells):
    table = read_table(write(tmp_path / "trial.csv", [["x", "y"], *([cell, 7] for cell in cells * 3)]))
    assert list(table.x) == [float(cell.replace(",", ".")) for cell in cells * 3]


def test_a_study_is_refused_over_a_doubtful_column_only_if_it_uses_it(study, table):
    table.round().astype({"pain": int, "age": int}).assign(cost="1,250").to_csv(study.parent / "trial.csv", index=False)
    with pytest.warns(TrialWarning, match="'cost' holds '1,250'.*left out"):
        assert read_study(study).trial().n_treated == 120
    study.write_text(study.read_text().replace("[age]", "[age, Cost]"))
    with pytest.warns(TrialWarning), pytest.raises(TrialError, match="'cost' holds '1,250'.*--decimal"):
        read_study(study).trial()


@pytest.mark.parametrize(
    ("extension", "shown", "count"),
    [("dta", "%td", 21916), ("dta", "%tdDD/NN/CCYY", 21916), ("dta", "%tc", 21916 * 864e5), ("xpt", "DATE9", 21916),
     ("xpt", "DATETIME20", 21916 * 86400), ("sav", "EDATE10", 159691 * 86400), ("sav", "DATETIME20", 159691 * 86400)],
)  # fmt: skip
def test_an_impossible_date_is_missing(tmp_path, extension, shown, count):
    path = tmp_path / f"trial.{extension}"
    writer = getattr(pyreadstat, f"write_{extension.replace('xpt', 'xport')}")
    writer(pd.DataFrame({"y": [1, 2, 3], "seen": [count, 9e15, np.nan]}), path, variable_format={"seen": shown})
    with pytest.warns(TrialWarning, match="'seen' has dates outside"):
        table = read_table(path)
    assert table.to_dict("list") == {"y": [1, 2, 3], "seen": [pd.Timestamp("2020-01-02"), pd.NaT, pd.NaT]}


@pytest.mark.parametrize(
    ("extension", "shown", "scale"),
    [("sav", "TIME8", 1), ("sav", "DTIME11", 1), ("xpt", "TIME8", 1), ("dta", "%tcHH:MM", 1000)],
)
def test_a_duration_passes_24_hours(tmp_path, extension, shown, scale):
    path = tmp_path / f"trial.{extension}"
    writer = getattr(pyreadstat, f"write_{extension.replace('xpt', 'xport')}")
    writer(pd.DataFrame({"stay": [3600.0 * scale, 90_000 * scale]}), path, variable_format={"stay": shown})
    with pytest.warns(TrialWarning, match="'stay' are read as numbers of seconds"):
        assert list(read_table(path).stay) == [3600, 90_000]


def test_durations_in_a_sheet(tmp_path):
    stays = [datetime.timedelta(hours=hours) for hours in (1, 25, 49.5)]
    path = write(tmp_path / "trial.xlsx", [["y", "stay"], *([1.5, stay] for stay in stays)])
    assert read_table(path).stay.nunique() == 3


@pytest.mark.parametrize("count", [1e15, -1e9, 3e6])
def test_an_impossible_date_in_a_sheet(tmp_path, count):
    book = openpyxl.Workbook()
    for row in (["y", "seen"], [1, datetime.date(2020, 1, 2)], [2, count], [3, datetime.date(2020, 1, 3)]):
        book.active.append(row)
    book.active["B3"].number_format = "yyyy-mm-dd"
    book.save(tmp_path / "trial.xlsx")
    assert list(read_table(tmp_path / "trial.xlsx").y) == [1, 2, 3]


@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "iso8859_15", "cp1252", "windows-1252"])
def test_pythons_names_for_encodings(tmp_path, encoding):
    path = tmp_path / "trial.xpt"
    pyreadstat.write_xport(pd.DataFrame({"arm": ["ContrXle"], "y": [1]}), path)
    path.write_bytes(path.read_bytes().replace(b"ContrXle", "Contrôle".encode("latin-1")))
    assert read_table(path, encoding=encoding).arm[0] == "Contrôle"


@pytest.mark.parametrize("extension", ["dta", "sav", "xport"])
def test_undecodable_text_costs_only_its_column(tmp_path, extension):
    path = tmp_path / f"trial.{extension.replace('xport', 'xpt')}"
    getattr(pyreadstat, f"write_{extension}")(pd.DataFrame({"arm": ["A"], "note": ["ContrXle"], "y": [1]}), path)
    path.write_bytes(path.read_bytes().replace(b"ContrXle", b"Contr\xf4le"))
    with pytest.warns(TrialWarning, match="left out 'note'.*--encoding"):
        assert read_table(path).to_dict("list") == {"arm": ["A"], "y": [1]}


def test_parquet_durations_views_and_odd_columns(tmp_path):
    stored = {
        "short": pa.array([1500, None], pa.duration("ms")),
        "long": pa.array([90_000, 1], pa.duration("s")),
        "half": pa.array(np.float16([0.1, 2])),
        "clock": [datetime.time(9, 30)] * 2,
        "empty": pa.nulls(2),
        "seen": pa.array([18263, 2**31 - 1], pa.int32()).cast(pa.date32()),
        "photo": [b"\xff", b"\xfe"],
        "zoned": pa.array([0, 1], pa.timestamp("s", "Nowhere/Else")),
        "visits": [{"day": 1}, {"day": 2}],
    }
    pq.write_table(pa.table(stored), tmp_path / "trial.parquet")
    with pytest.warns(TrialWarning):
        table = read_table(tmp_path / "trial.parquet")
    assert_frame_equal(table.iloc[:, :3], pd.DataFrame({"short": [1.5, None], "long": [90_000, 1], "half": [0.1, 2]}))
    assert list(table.seen) == [pd.Timestamp("2020-01-02"), pd.NaT]
    assert list(table.attrs["left_out"]) == ["photo", "zoned", "visits"]


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="this pyarrow cannot write views")
def test_parquet_string_views(tmp_path):
    pq.write_table(pa.table({"arm": pa.array(["A", None], pa.string_view()), "y": [1, 2]}), tmp_path / "trial.parquet")
    assert_frame_equal(read_table(tmp_path / "trial.parquet"), pd.DataFrame({"arm": ["A", None], "y": [1, 2]}))


@pytest.mark.parametrize("route", ["pandas", "arrow", "text", "labels"])
def test_declared_categories_stay_categories_though_named_by_numbers(tmp_path, route):
    sites, path = [10, 2, 1] * 2000, tmp_path / "trial.parquet"
    if route == "pandas":
        pd.DataFrame({"site": pd.Categorical(sites)}).to_parquet(path)
    elif route == "labels":
        path, labels = tmp_path / "trial.sav", {"site": {code: str(code) for code in sites}}
        pyreadstat.write_sav(pd.DataFrame({"site": sites}), path, variable_value_labels=labels)
    else:
        values = pa.array(sites if route == "arrow" else list(map(str, sites)))
        pq.write_table(pa.table({"site": values.dictionary_encode()}), path, row_group_size=1000)
    site = read_table(path).site
    assert isinstance(site.dtype, pd.CategoricalDtype)
    assert list(site) == list(map(str, sites))


@pytest.mark.parametrize("units", [",-,$", ",,€", "---,---,---", ",-,-"])
def test_a_row_of_signs_under_the_names_is_no_person(tmp_path, units):
    rows = "".join(f"{'AB'[k % 2]},{40 + k},{k}.5\n" for k in range(12))
    (tmp_path / "trial.csv").write_text(f"arm,age,cost\n{units}\n{rows}", encoding="utf-8")
    with collected_warnings() as messages:
        table = read_table(tmp_path / "trial.csv")
    assert (table.age.tolist(), table.cost[0]) == (list(range(40, 52)), 0.5)
    assert "left out line 2" in messages[0]
