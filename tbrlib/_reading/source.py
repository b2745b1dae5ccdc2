"""A file's bytes, decompressed, and its format, on which name and content must agree."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa

from .._support.errors import TrialError
from .size import check_bytes

_EXTENSIONS = {
    "text": (".csv", ".tsv", ".txt", ".tab", ".dat", ""),
    "Excel": (".xlsx", ".xls", ".xlsm"),
    "Stata": (".dta",),
    "SPSS": (".sav", ".zsav"),
    "SAS": (".sas7bdat",),
    "SAS transport": (".xpt",),
    "Parquet": (".parquet", ".pq"),
    "R": (".rds", ".rdata", ".rda"),
}
_SIGNATURES = {
    "Excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "Parquet": rb"PAR1[\x00-\x08\x0e-\x1f]",
    "R": rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|B\n[\x02\x03]\x00\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n",
}
_COMPRESSIONS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda path: pa.CompressedInputStream(path.open("rb"), "zstd"),
}
_PICKLE = rb"\x80[\x02-\x05]|\([dl]p0\n|c(copy_reg|pandas[\w.]*|numpy[\w.]*)\n\w+\np0\n"
_NO_PICKLES = "pickles can run code, so they are never read. Save the table as CSV or Parquet."


def load(path: Path) -> tuple[str, bytes]:
    """The name of the file's format, and its content."""
    if path.is_dir():
        raise TrialError("this is a folder. Name a data file in it.")
    if not path.is_file():
        raise TrialError(f"there is no such file in {str(path.absolute().parent)!r}. Check the path.")
    named = _format_by_name(path)
    check_bytes(path.stat().st_size)
    data = _decompressed(path)
    if not data:
        raise TrialError("the file is empty. Export it again.")
    if re.match(_PICKLE, data):
        raise TrialError(_NO_PICKLES)
    found = next((name for name, start in _SIGNATURES.items() if re.match(start, data)), "text")
    if found == named:
        return found, data
    if found == "text":
        raise TrialError(f"the content is not {named} data. If it is text, rename it to end in .csv.")
    if data.startswith(b"PK") and b"xl/workbook" not in data:
        raise TrialError("this is a zip archive. Unpack it and name the data file.")
    ending = ".xls" if data.startswith(b"\xd0") else _EXTENSIONS[found][0]
    raise TrialError(f"the content is {found} data, not {named}. Rename the file to end in {ending}.")


def _format_by_name(path: Path) -> str:
    suffix = Path(re.sub(r"\.(gz|bz2|xz|zst)$", "", path.name.lower())).suffix
    if suffix in (".pkl", ".pickle", ".joblib"):
        raise TrialError(_NO_PICKLES)
    for name, extensions in _EXTENSIONS.items():
        if suffix in extensions:
            return name
    known = " ".join(extension for extensions in _EXTENSIONS.values() for extension in extensions if extension)
    raise TrialError(f"{suffix} files are not supported. Save the table as one of: {known}")


def _decompressed(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(16)
    for signature, opener in _COMPRESSIONS.items():
        if re.match(signature, start):
            # A first pass keeps nothing, so that too large a file costs no memory.
            size = 0
            with opener(path) as stream:
                while block := stream.read(1 << 20):
                    size += len(block)
                    check_bytes(size)
            with opener(path) as stream:
                return bytes(stream.read(size))
    return path.read_bytes()
