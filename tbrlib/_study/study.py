"""A study: one data file and the settings of its analysis, from flags, a study file or notebook parameters."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any

import pandas as pd

from .._analysis.fit import Fit, fit
from .._analysis.settings import REQUIRED, SETTINGS, AllSettings, Takes, settings_record
from .._answer.wording import named
from .._reading import read_table
from .._support.errors import TrialError
from .._support.yaml import read_mapping
from .._trial.trial import Trial

_KINDS = {str: "a single name or value", float: "a number", int: "a whole number"}


@dataclass(frozen=True, kw_only=True)
class StudySettings(AllSettings):
    folder: Path
    """What `data` is relative to."""

    @property
    def path(self) -> Path:
        return self.folder / Path(self.data).expanduser()

    @property
    def heading(self) -> str:
        return self.title or f"Benefit and harm in {self.path.name}"

    def values(self) -> dict[str, Any]:
        """Every setting, in the form that the Python functions take."""
        given = {name: getattr(self, name) for name in SETTINGS}
        return given | {"title": self.heading, "names": named(self.names), "missing": self.missing or None}

    def arguments(self, function: Callable[..., object]) -> dict[str, Any]:
        """The settings that a function has keywords for."""
        return {name: value for name, value in self.values().items() if name in signature(function).parameters}

    def record(self) -> dict[str, Any]:
        """For `results.json`. The data's folder is left out: a report is passed on, and its paths should not be."""
        record = settings_record(self)
        return record | {"data": self.path.name, "correlation": record["correlation"] or []}

    def completed(self, results: dict[str, Any]) -> dict[str, Any]:
        """An answer's `results()`, with what only its study knows."""
        with self.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        return results | {"title": self.heading, "settings": self.record(), "data_sha256": digest}

    def read(self) -> pd.DataFrame:
        return read_table(self.path, lenient=True, **self.arguments(read_table))

    def trial(self, table: pd.DataFrame | None = None) -> Trial:
        table = self.read() if table is None else table
        with naming(self.path):
            return Trial(table, **self.arguments(Trial))

    def fit(self, trial: Trial) -> Fit:
        return fit(trial, **self.arguments(fit))


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Start a block's TrialError with the name of the file that it is about."""
    try:
        yield
    except TrialError as error:
        raise TrialError(f"{path.name}: {error}") from None


def _one(name: str, item: object) -> Any:
    kind = SETTINGS[name].kind
    try:
        if item is not None and not isinstance(item, list | tuple | dict):
            return kind(str(item))
    except ValueError:
        pass
    raise TrialError(f"`{name}` holds {item!r:.60} where {_KINDS[kind]} is expected.")


def _several(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _converted(name: str, value: Any) -> Any:
    """A setting's value from what was typed. None leaves it at its default."""
    declared = SETTINGS[name]
    if value is None:
        return None
    if declared.takes is Takes.ONE:
        return _one(name, value)
    if declared.pairs and isinstance(value, dict):
        pairs = [(key, item) for key, items in value.items() for item in _several(items)]
        value = [f"{key}={'' if item is None else _one(name, item)}" for key, item in pairs]
    values = tuple(_one(name, item) for item in _several(value))
    if not values and not isinstance(declared.default, tuple):
        return None
    return values[0] if declared.takes is Takes.ONE_OR_LIST and len(values) == 1 else values


def make_study(settings: Mapping[str, Any], folder: Path) -> StudySettings:
    """A setting that is None takes its default."""
    converted = {name: _converted(name, value) for name, value in settings.items()}
    given = {name: value for name, value in converted.items() if value is not None}
    if absent := [name for name, declared in SETTINGS.items() if declared.default is REQUIRED and name not in given]:
        needs = "; ".join(f"`{name}` ({SETTINGS[name].meaning})" for name in absent)
        raise TrialError(f"The analysis needs {needs}.")
    return StudySettings(folder=folder, **given)


def read_study(path: Path, overrides: Mapping[str, Any] | None = None) -> StudySettings:
    settings = read_mapping(path, SETTINGS) | dict(overrides or {})
    with naming(path):
        return make_study(settings, path.parent)
