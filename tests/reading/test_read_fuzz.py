"""Whatever is done to a file, our own parsers give a table or a TrialError."""

import gzip
import io
import lzma
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import oversized
import pandas as pd
import pytest

from tbrlib._reading import read_table
from tbrlib._support.errors import TrialError
from tbrlib._support.yaml import read_mapping

R = Path(__file__).parent / "r"
TABLE = pd.DataFrame({"arm": ["A", 'B, "new"'] * 4, "âge": np.arange(8) + 40.5, "y": [1, None, 3, 4] * 2})
STUDY = "data: a.csv\nc: [0, 5]\ntitle: 'A: b'\nanalyses:\n  - where: {visit: [1, 2]}\n    title: \"\\u00e9\" # note\n"
PIECES = [
    *(bytes([code]) for code in b"\x00\x01\x7f\xff\r\n\t \"',;|.:-=[]{}<>/&*!#%\\"),
    *(b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\x00\x00\x00\xfe", b"\xef\xbb\xbf", b"\xff\xfe", b"sep=", b"\\U"),
    *(b"999999", b"99999999999", b"1e999", b"NA", b"XFD", b"Total"),
]


def mutated(rng, content):
    """With a few pieces written over it or into it, or a few stretches cut out or repeated."""
    for _ in range(rng.integers(1, 4)):
        start, piece = rng.integers(len(content) + 1), PIECES[rng.integers(len(PIECES))]
        end = start + rng.geometric(0.05)
        middle, rest = [
            (piece, start + len(piece)),
            (rng.bytes(1), start + 1),
            (piece, start),
            (b"", end),
            (content[start:end] * rng.integers(2, 40), end),
        ][rng.choice(5, p=[0.4, 0.3, 0.1, 0.1, 0.1])]
        content = content[:start] + middle + content[rest:]
    return content


def mutated_inside(rng, content):
    """An archive whose checksums are right, though one member is not."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        chosen = rng.choice([name for name in old.namelist() if "sheet" in name or "workbook" in name or "Str" in name])
        for name in old.namelist():
            new.writestr(name, mutated(rng, old.read(name)) if name == chosen else old.read(name))
    return file.getvalue()


def workbook():
    TABLE.to_excel(file := io.BytesIO(), index=False)
    return file.getvalue()


SAMPLES = {
    "commas.csv": lambda: TABLE.to_csv(index=False).encode(),
    "semicolons.csv": lambda: ("Title\n\n" + TABLE.to_csv(sep=";", decimal=",") + "\nA note\n").encode("cp1252"),
    "spaces.txt": lambda: TABLE.to_csv(sep=" ", na_rep="NA", index_label=False).encode(),
    "columns.rds": lambda: gzip.decompress((R / "columns.rds").read_bytes()),
    "arrow.rds": lambda: gzip.decompress((R / "arrow.rds").read_bytes()),
    "workspace.RData": lambda: lzma.decompress((R / "workspace.RData").read_bytes()),
    "workspace_ascii.RData": lambda: lzma.decompress((R / "workspace_ascii.RData").read_bytes()),
    "trial.xlsx": workbook,
    "trial.xls": lambda: oversized.xls([(k // 2, k % 2, k if k > 1 and k % 2 else f"t{k % 4}") for k in range(300)]),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_data_files(tmp_path, name, seeds=range(60)):
    content, path = SAMPLES[name](), tmp_path / name
    path.write_bytes(content)
    assert len(read_table(path))
    for seed in seeds[:: 4 if "workspace" in name else 1]:
        path.write_bytes((mutated_inside if name.endswith("xlsx") else mutated)(np.random.default_rng(seed), content))
        try:
            assert len(read_table(path)), seed
        except TrialError as error:
            # Any error becomes a TrialError, so see that it was no lack of memory, and no slip of the text reader.
            assert not isinstance(error.__cause__, MemoryError), seed
            assert error.__cause__ is None or not name.endswith(("csv", "txt")), seed


def test_study_files(tmp_path, seeds=range(300)):
    path, read = tmp_path / "study.yaml", 0
    for seed in seeds:
        path.write_bytes(mutated(np.random.default_rng(seed), STUDY.encode()))
        with suppress(TrialError):
            read += isinstance(read_mapping(path, ["data", "c", "title", "analyses"]), dict)
    assert 0 < read < len(seeds)
