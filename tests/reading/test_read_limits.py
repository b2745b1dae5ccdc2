"""Small files that stand for large tables are refused by a named limit, before their reader is let loose on them."""

import io
import struct

import oversized as make
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

from tbrlib._reading import read_table, workbook, xls
from tbrlib._support import limits
from tbrlib._support.errors import TrialError
from tbrlib._support.yaml import read_mapping

TEXT = "x" * 3000
BORROWING = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
UNADDRESSED = '<row r="900">' + "<c><v>1</v></c>" * 9 + "</row>"
PREFIXED = "".join(f'<x:row><x:c r="A{k}" t="s"><x:v>0</x:v></x:c></x:row>' for k in range(1, 50))


@pytest.fixture(autouse=True)
def low_limits(monkeypatch):
    low = {"FILE_BYTES": 400_000, "SHEET_TEXT_BYTES": 100_000, "CELLS": 5000, "SHEET_CELLS": 5000, "R_OBJECTS": 1000}
    for name, value in (low | {"R_DEPTH": 500}).items():
        monkeypatch.setattr(limits, name, value)


def refusal(path, content):
    path.write_bytes(content)
    with pytest.raises(TrialError) as caught:
        read_table(path)
    return str(caught.value)


@pytest.mark.parametrize(
    ("suffix", "content", "message"),
    [
        ("xlsx", lambda: make.xlsx("".join(map(make.row, range(1, 50))), TEXT), "text in its cells is over the limit"),
        ("xlsx", lambda: make.xlsx(PREFIXED, TEXT), "text in its cells is over the limit"),
        ("xlsx", lambda: make.xlsx(make.row(1) + UNADDRESSED), "spans 900 rows and"),
        ("xlsx", lambda: make.xlsx(make.row(1), stated=10**6), "limit of 5,000 cells"),
        ("xls", lambda: make.xls([(k, 0, TEXT) for k in range(50)]), "text in its cells is over the limit"),
        ("xls", lambda: make.xls([(0, 0, 1), (99, 99, 1)]), "100 rows and 100 columns, over the limit"),
        ("xls", lambda: make.xls([(0, 0, 1), (49, 49, 1)], sheets=3), "together span more than the limit"),
    ],
)
def test_calamine_never_reads_a_sheet_beyond_the_limits(tmp_path, monkeypatch, suffix, content, message):
    opened = workbook.CalamineWorkbook.from_filelike

    class Unread:
        def __init__(self, file):
            assert suffix == "xlsx", "an .xls file is read whole as it is opened"
            self.sheets_metadata = opened(file).sheets_metadata

    monkeypatch.setattr(workbook, "CalamineWorkbook", type("Book", (), {"from_filelike": Unread}))
    assert message in refusal(tmp_path / f"trial.{suffix}", content())


@pytest.mark.parametrize(
    ("suffix", "content", "message"),
    [
        ("xlsx", lambda: make.merged_down(50, TEXT), "text in its cells is over the limit"),
        ("xlsx", lambda: make.xlsx(make.row(1) + make.row(100, "Z"), sheets=3), "together span more than the limit"),
        # Each of these three is cut short, so only a check of what it states can name a limit.
        ("rds", lambda: make.rds(make.integers(19, 2000), make.integers(254), 1), "limit of 1,000 R objects"),
        ("rds", lambda: make.rds(make.integers(16, 6000), make.integers(9, -1), 1), "limit of 5,000 cells"),
        ("rds", lambda: make.rds(b"", make.integers(19, 1), 2000), "limit of 500 levels"),
        ("rds", lambda: make.rds(make.integers(19, 600), make.integers(19, 1, 254), 600), "limit of 1,000 R objects"),
        ("csv.gz", lambda: make.repeated(b"a,b\n", b"1,2\n", 100, b"1," * 100), "limit of 5,000 cells"),
        ("parquet", lambda: make.parquet(make.one_text(200, TEXT)), "over the limit"),
        ("parquet", lambda: make.parquet([TEXT] * 200, **BORROWING), "over the limit"),
        ("dta", lambda: make.stata(200, TEXT), "over the limit"),
    ],
)
def test_other_kinds(tmp_path, suffix, content, message):
    assert message in refusal(tmp_path / f"trial.{suffix}", content())


@pytest.mark.parametrize("line", [b"1,2,3\n", b"1;2,5;3\r\n", b"1  2 3\r", b"1:2:3\n"])
def test_cells_of_text_are_counted_before_it_is_split(tmp_path, monkeypatch, line):
    monkeypatch.delattr("tbrlib._reading.splitting.split")
    (tmp_path / "trial.txt").write_bytes(line * 2000)
    with pytest.raises(TrialError, match="limit of 5,000 cells"):
        read_table(tmp_path / "trial.txt", separator=":" if b":" in line else None)


def test_tables_just_inside_the_limits_are_read(tmp_path):
    notes = pd.DataFrame({"y": range(200), "note": [TEXT] + ["short"] * 199})
    notes.to_stata(tmp_path / "a.dta", version=118, write_index=False)
    notes.to_stata(tmp_path / "b.dta", version=117, write_index=False)
    notes.to_parquet(tmp_path / "c.parquet")
    notes.to_excel(tmp_path / "d.xlsx", index=False)
    for path in tmp_path.iterdir():
        assert read_table(path).note.tolist() == notes.note.tolist()
    (tmp_path / "e.txt").write_text("a     b\n" + "1     2\n" * 2400)
    assert len(read_table(tmp_path / "e.txt")) == 2400


def test_a_file_that_does_not_state_its_rows(tmp_path, monkeypatch):
    table = pd.DataFrame({"a": range(3000), "b": 1})
    pyreadstat.write_xport(table, tmp_path / "trial.xpt")
    pyreadstat.write_sav(table, tmp_path / "trial.sav", row_compress=True)
    stated = (tmp_path / "trial.sav").read_bytes()
    (tmp_path / "trial.sav").write_bytes(stated[:80] + struct.pack("<i", -1) + stated[84:])
    with monkeypatch.context() as patch:
        patch.delattr("tbrlib._reading.statistical._decodable")
        for path in tmp_path.iterdir():
            with pytest.raises(TrialError, match="limit of 5,000 cells"):
                read_table(path)
    monkeypatch.setattr(limits, "CELLS", 6000)
    assert [len(read_table(path)) for path in tmp_path.iterdir()] == [3000, 3000]


def test_a_nested_parquet_column_is_not_read(tmp_path):
    lists = pa.ListArray.from_arrays([0, 200, 200], make.one_text(200, TEXT))
    make.pq.write_table(pa.table({"y": [1, 2], "visits": lists}), file := io.BytesIO(), store_schema=False)
    (tmp_path / "trial.parquet").write_bytes(file.getvalue())
    table = read_table(tmp_path / "trial.parquet")
    assert (table.y.tolist(), list(table.attrs["left_out"])) == ([1, 2], ["visits"])


def test_the_sizes_of_shared_texts_in_an_old_workbook():
    texts = ["a", "é" * 9000, "я" * 9000, *(f"text {k}" for k in range(2000)), "z" * 20_000]
    records = list(xls._records(xls._workbook_stream(make.xls([(k, 0, text) for k, text in enumerate(texts)])), 0))
    start = [kind for kind, _ in records].index(xls._TEXTS)
    assert xls._text_sizes(records[start:]) == list(map(len, texts))


@pytest.mark.parametrize("value", ["[" * 2000 + "]" * 2000, "{a: " * 6 + "}" * 6, "\n" + "- " * 2000])
def test_a_deep_study_file(tmp_path, value):
    (tmp_path / "study.yaml").write_text(f"c: {value}")
    with pytest.raises(TrialError, match="nested too deeply: the limit is 5"):
        read_mapping(tmp_path / "study.yaml", ["c"])
