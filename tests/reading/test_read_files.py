"""Wrong files, and files past the limits."""

import bz2
import gzip
import lzma
import pickle
import subprocess
import sys
import tracemalloc
import zipfile

import pandas as pd
import pyreadstat
import pytest

from tbrlib._reading import read_table
from tbrlib._support import limits
from tbrlib._support.errors import TrialError

TABLE = pd.DataFrame({"arm": ["A", "B"] * 10, "age": range(20), "y": range(20)})
TEXT = TABLE.to_csv(index=False).encode()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("trial.csv", b"", "empty"),
        ("trial.pkl", TEXT, "pickles"),
        ("trial.csv", pickle.dumps(TABLE), "pickles"),
        ("trial.csv", pickle.dumps(TABLE, 0), "pickles"),
        ("trial.rds", gzip.compress(pickle.dumps(TABLE)), "pickles"),
        ("trial.json", b"{}", "not supported.*csv"),
        ("trial.xls", TEXT, "not Excel.*csv"),
        ("trial.sas7bdat", TEXT, "not SAS"),
        ("trial.csv", TABLE.to_parquet(), r"Rename.*\.parquet"),
        ("trial.csv", b"PK\x03\x04" + bytes(50), "zip archive"),
        ("trial.xlsx", b"PK\x03\x04" + bytes(50), "damaged"),
        ("trial.xls", b"\xd0\xcf\x11\xe0" + bytes(50), "damaged"),
        ("trial.csv.gz", gzip.compress(TEXT)[:-12], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_file(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(TrialError, match=f"^{name}: .*{message}"):
        read_table(tmp_path / name)


def test_no_file(tmp_path):
    for path, message in [(tmp_path / "trial.csv", "no such file"), (tmp_path, "folder"), (TABLE, "path")]:
        with pytest.raises(TrialError, match=message):
            read_table(path)


@pytest.mark.parametrize(
    ("name", "compress"),
    [
        ("trial.csv", bytes),
        ("trial.csv.gz", gzip.compress),
        ("a.rds", bz2.compress),
        ("a.rda", lzma.compress),
    ],
)
def test_size_after_decompression(tmp_path, monkeypatch, name, compress):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    (tmp_path / name).write_bytes(compress(bytes(200_000)))
    with pytest.raises(TrialError, match="uncompressed, it is over the limit"):
        read_table(tmp_path / name)


def test_too_large_a_file_is_never_held(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 30 << 20)
    (tmp_path / "trial.csv.gz").write_bytes(gzip.compress(bytes(1 << 20)) * 40)
    tracemalloc.start()
    try:
        with pytest.raises(TrialError, match="over the limit"):
            read_table(tmp_path / "trial.csv.gz")
        assert tracemalloc.get_traced_memory()[1] < 10 << 20
    finally:
        tracemalloc.stop()


def test_size_inside_workbook_and_parquet(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "trial.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(200_000))
    pd.DataFrame({"x": ["a" * 200_000]}).to_parquet(tmp_path / "long.parquet")
    pd.DataFrame({"x": ["a" * 1000] * 200}).to_parquet(tmp_path / "repeated.parquet")
    for path in tmp_path.iterdir():
        with pytest.raises(TrialError, match="over the limit"):
            read_table(path)


@pytest.mark.parametrize(("limit", "value", "word"), [("CELLS", 50, "cells"), ("FILE_COLUMNS", 2, "columns")])
def test_cells_and_columns(tmp_path, monkeypatch, limit, value, word):
    monkeypatch.setattr(limits, limit, value)
    TABLE.to_csv(tmp_path / "trial.csv", index=False)
    TABLE.to_csv(tmp_path / "trial.txt", index=False, sep=" ")
    TABLE.to_excel(tmp_path / "trial.xlsx", index=False)
    TABLE.to_parquet(tmp_path / "trial.parquet")
    pyreadstat.write_sav(TABLE, tmp_path / "trial.sav")
    for path in tmp_path.iterdir():
        with pytest.raises(TrialError, match=f"limit of {value} {word}"):
            read_table(path)


def test_heavy_readers_are_not_imported_for_text(tmp_path):
    (tmp_path / "trial.csv").write_bytes(TEXT)
    code = (
        "import sys; from tbrlib._reading import read_table; read_table(sys.argv[1]);"
        "assert not {'pyreadstat', 'python_calamine', 'pyarrow.parquet'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "trial.csv"], check=True)


def test_missing_reader_gives_the_install_command(tmp_path, monkeypatch):
    TABLE.to_excel(tmp_path / "trial.xlsx")
    monkeypatch.delitem(sys.modules, "tbrlib._reading.workbook", raising=False)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(TrialError, match="pip install python_calamine"):
        read_table(tmp_path / "trial.xlsx")
