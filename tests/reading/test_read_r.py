"""Files that R itself wrote, with r/make.R."""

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
