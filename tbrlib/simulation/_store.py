"""A saved run: one line of settings, then one line for each finished replicate, all JSON."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .._support.errors import TrialError, warn
from .._support.files import json_text, make_folder, write_together
from .._support.version import VERSION
from ._replicate import Record

FORMAT_VERSION = 1
FILE_NAME = "replicates.jsonl"

_UNRECORDED = "0.1.0"  # the one release whose replicates do not name their version


def versions_of(records: Iterable[Record]) -> list[str]:
    return sorted({record.get("tbrlib", _UNRECORDED) for record in records})


def read_run(path: Path) -> tuple[Record, list[Record]]:
    """The settings and the replicates. A last line that an interruption cut short is not a replicate."""
    try:
        settings, *records = (json.loads(line) for line in path.read_bytes().split(b"\n")[:-1])
        version = settings["format_version"]
    except OSError as error:
        raise TrialError(f"Cannot read the saved run {str(path)!r}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise TrialError(f"{str(path)!r} is not a saved run, or is damaged. Move it away to start afresh.") from None
    if version != FORMAT_VERSION:
        raise TrialError(f"{str(path)!r} has format version {version}. Upgrade tbrlib to open it.")
    return settings, records


@contextmanager
def resumed_run(folder: Path, settings: Record) -> Iterator[tuple[list[Record], Callable[[Record], None]]]:
    """The replicates already saved under these settings, and a function that saves one more."""
    make_folder(folder)
    path = folder / FILE_NAME
    header = json_text({"format_version": FORMAT_VERSION, **settings}, None)
    if not path.exists():
        write_together(folder, {FILE_NAME: header})
    saved, records = read_run(path)
    if changed := [key for key, value in json.loads(header).items() if saved.get(key) != value]:
        raise TrialError(
            f"{str(path)!r} holds a run with other settings ({', '.join(changed)}). "
            "Repeat its settings to resume it, or choose another folder."
        )
    if others := [version for version in versions_of(records) if version != VERSION]:
        warn(
            f"{str(path)!r} holds replicates made by tbrlib version {' and '.join(others)}, and this is {VERSION}. "
            "Results differ between versions, so the summary may mix the two. Choose another folder to start afresh."
        )
    with path.open("r+b") as file:
        file.seek(file.truncate(file.read().rfind(b"\n") + 1))

        def save(record: Record) -> None:
            file.write(json_text(record, None).encode())
            file.flush()

        yield records, save
