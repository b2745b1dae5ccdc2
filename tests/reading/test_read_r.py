"""Files that R itself wrote, with r/make.R and r/make_classes.R."""

import lzma
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from tbrlib._reading import read_table
from tbrlib._support.errors import TrialError, collected_warnings

FOLDER = Path(__file__).parent / "r"
TRIAL = pd.DataFrame({"arm": ["A", "B"] * 3, "cured": [1, 0, 0, 1, 1, 0], "age": [51.5, 62, 43, 70, 38, 55]})


@pytest.mark.parametrize("name", ["workspace", "workspace_ascii", "workspace_v2"])
def test_a_workspace_gives_its_table_whatever_else_it_holds(name, tmp_path):
    assert_frame_equal(read_table(FOLDER / f"{name}.RData"), TRIAL)
    assert_frame_equal(read_table(FOLDER / f"{name}.RData", "model$model"), TRIAL[["cured", "age"]])
    (tmp_path / "cut.RData").write_bytes(lzma.decompress((FOLDER / f"{name}.RData").read_bytes())[:-9])
    with pytest.raises(TrialError, match="cut short"):
        read_table(tmp_path / "cut.RData")


@pytest.mark.parametrize("name", ["columns", "columns_native"])
def test_every_kind_of_column_is_read_or_named(name):
    with collected_warnings() as messages:
        table = read_table(FOLDER / f"{name}.rds")
    expected = TRIAL.assign(
        down=[6, 5, 4, 3, 2, 1],
        spelt=[1, 2, 3, 4, 5, np.nan],
        sorted=[1, 2.5, 3, 4, 5, 6],
        score=[np.nan] * 3 + [1, 2, 3],
        answer=[None, "a", "b", "a", "b", "a"],
        site=pd.Categorical(["10", "2", "1"] * 2, ["1", "2", "10"]),
        flag=["TRUE", "FALSE", None, "TRUE", "TRUE", "TRUE"],
        stay=[1, 2, 3, 4, 5, 6],
        seen=pd.to_datetime([None, *(f"2020-01-0{day}" for day in range(2, 7))]).as_unit("us"),
        note="café",
    )
    assert_frame_equal(table, expected)
    for words in ("'seen' has dates outside", "'café' looks wrong", "'visits', 'bytes', 'inner'", "numbers of weeks"):
        assert sum(words in message for message in messages) == 1
    assert list(table.attrs["left_out"]) == ["visits", "bytes", "inner"]


def test_a_long_sequence_is_not_expanded():
    with pytest.raises(TrialError, match="limit of .* cells"):
        read_table(FOLDER / "long.rds")


def test_columns_of_other_packages_keep_their_meaning():
    """The file is compressed with zstd."""
    with collected_warnings() as messages:
        table = read_table(FOLDER / "classes.rds")
    day, instant = 86_400, pd.Timestamp("2020-01-01 00:30")
    np.testing.assert_array_equal(table.walk, [330, 3601, 2 * day, 365.25 * day / 12, 365.25 * day, np.nan])
    assert table.loc[1, ["wait", "stay", "score", "price"]].tolist() == [120, 2 * day, 2, "5 € café"]
    assert table.berlin[0] == instant.tz_localize("Europe/Berlin")
    assert table.berlin[0].tz_localize(None) == table.utc[0] == table.local[0] == table.mars[0] == instant
    np.testing.assert_array_equal(table[["os.time", "os.status"]].T, [[5, 8, 2, np.nan, 9, 4], [1, 0, 1, 0, 0, 1]])
    assert table["first.status"].tolist() == ["censored", "relapse", "death"] * 2
    assert list(table.attrs["left_out"]) == ["dose"]
    for words in ("'local' has no time zone", "Mars/Olympus", "'os.time', 'os.status'", "'walk', 'wait', 'stay'"):
        assert sum(words in message for message in messages) == 1


def test_a_table_from_the_arrow_package():
    expected = TRIAL.assign(visit=[1, 2, 3, 4, 5, np.nan], site=pd.Categorical(["y", "x"] * 3, ["y", "x"]))
    assert_frame_equal(read_table(FOLDER / "arrow.rds"), expected)


def test_deep_objects_beside_the_table_are_stepped_over():
    assert_frame_equal(read_table(FOLDER / "deep.RData"), TRIAL)


def test_long_columns_of_text():
    notes = ["a", "", "", "é"] * 650
    notes[1499] = "long" * 100
    table = read_table(FOLDER / "texts.rds")
    assert (table.note.fillna("").tolist(), table.arm.tolist()) == (notes, ["A", "B"] * 1300)


def test_zstd_that_is_cut_short(tmp_path):
    (tmp_path / "cut.rds").write_bytes((FOLDER / "classes.rds").read_bytes()[:-20])
    with pytest.raises(TrialError, match="cut short"):
        read_table(tmp_path / "cut.rds")
