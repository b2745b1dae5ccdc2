"""A study: one data file and the settings of its analysis, from flags, a study file or notebook parameters."""

from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from inspect import signature
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from .._analysis.fit import INTERVALS, MODELS, ORIENTATIONS, Fit, fit
from .._reading import read_table
from .._support.arguments import check_level, check_rho, numbers
from .._support.errors import TrialError, check_choice
from .._support.yaml import read_mapping
from .._trial.columns import as_text, fold
from .._trial.conditions import conditions
from .._trial.incomplete import CHOICES
from .._trial.trial import Trial


def _setting(meaning: str, default: Any = None, kind: type = str) -> Any:
    """A tuple as the default marks a setting that takes several values."""
    return field(default=default, metadata={"help": meaning, "kind": kind})


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """Each field with a help text is a flag, a key of a study file and a parameter of the report notebook."""

    folder: Path
    """What `data` is relative to."""
    data: str = _setting("the data file", MISSING)
    outcome: str = _setting("the outcome's column", MISSING)
    better: str = _setting("higher, lower, or the good value of a two-valued outcome", MISSING)
    treatment: str = _setting("the arm's column", MISSING)
    treated: str = _setting("the treated arm's label", MISSING)
    control: str | None = _setting("the control arm's label, if there are more than two arms")
    covariates: tuple[str, ...] = _setting("columns measured before randomization", ())
    c: tuple[float, ...] = _setting("thresholds, in the outcome's units; the first is the headline's", (0.0,), float)
    by: str | None = _setting("a column whose groups get their own rates")
    where: tuple[str, ...] = _setting("keep the rows with COLUMN=VALUE, COLUMN= or COLUMN!=VALUE; may be repeated", ())
    incomplete: str = _setting("drop or keep the people who lack a covariate", "drop")
    strata: tuple[str, ...] = _setting("columns within which people were randomized", ())
    chance: str | None = _setting("a column of each person's known chance of treatment")
    cluster: str | None = _setting("a column that names the unit that was randomized")
    order: tuple[str, ...] = _setting("a graded outcome's values, from lowest to highest", ())
    event: str | None = _setting("for an outcome that is a time: the COLUMN, or COLUMN=VALUE, that marks an event")
    horizon: float | None = _setting("the time at which people are compared", None, float)
    person: str | None = _setting("a column of identifiers, in a file with a row for each visit")
    baseline: str | None = _setting("COLUMN=VALUE for an earlier visit whose outcome becomes a covariate")
    correlation: tuple[float, ...] = _setting(
        "the correlation assumed between a person's two outcomes: one number, or the two ends of a range", (), float
    )
    title: str | None = _setting("the report's title")
    label: str | None = _setting("the outcome's name and units, for sentences and axes")
    names: tuple[str, ...] = _setting("readable names for arms and other values: VALUE=NAME or COLUMN=VALUE=NAME", ())
    model: str = _setting("latent or independent", "latent")
    orientation: str = _setting("concordant, discordant or origin", "concordant")
    mean: str | None = _setting("a formula for the mean, such as 'bs(age, df=4) + sex'")
    loading: str | None = _setting("a formula for the loading")
    rho: float = _setting("the correlation of the two arms' errors", 0.0, float)
    interval: str = _setting("robust, wald or bootstrap", "robust")
    level: float = _setting("the confidence level", 0.95, float)
    replicates: int = _setting("resamples for the bootstrap", 500, int)
    seed: int = _setting("the bootstrap's seed", 0, int)
    sheet: str | None = _setting("a workbook's sheet, or an R file's data frame")
    encoding: str | None = _setting("the text's encoding, such as cp1251")
    separator: str | None = _setting("the character between fields, or tab or space")
    decimal: str | None = _setting("the decimal mark")
    missing: tuple[str, ...] = _setting("further codes for a missing value", ())
    header: int | None = _setting("the line that holds the column names, counted from 1", None, int)

    def __post_init__(self) -> None:
        for name, choices in (("model", MODELS), ("orientation", ORIENTATIONS), ("interval", INTERVALS)):
            check_choice(f"`{name}`", getattr(self, name), choices)
        numbers("c", self.c)
        check_level(self.level)
        check_rho(self.rho)
        check_choice("`incomplete`", self.incomplete, CHOICES)
        conditions(self.where, "where")
        ends = [-1, *self.correlation, 1]
        if len(self.correlation) > 2 or not all(low <= high for low, high in pairwise(ends)):
            raise TrialError(
                f"`correlation` must be one number from -1 to 1, or two with the lower first, not {ends[1:-1]}."
            )
        for pair in self.names:
            if not all(part.strip() for part in pair.rpartition("=")):
                raise TrialError(f"`names` needs the form VALUE=NAME or COLUMN=VALUE=NAME, not {pair!r}.")

    @property
    def path(self) -> Path:
        return self.folder / Path(self.data).expanduser()

    @property
    def heading(self) -> str:
        return self.title or f"Benefit and harm in {self.path.name}"

    def name_of(self, value: object, column: str | None = None) -> str:
        """The readable name of a value of `column` (an arm, an outcome or a subgroup), or else the value itself."""
        names = {tuple(map(fold, key)): name.strip() for *key, name in (pair.split("=") for pair in self.names)}
        parts = tuple(map(fold, as_text(value).split("=")))
        return names.get((fold(column), *parts)) or names.get(parts) or as_text(value)

    def settings(self) -> dict[str, Any]:
        """Plain JSON types. The data file's folder is left out: a report is passed on, and its paths should not be."""
        values = {name: getattr(self, name) for name in SETTINGS} | {"data": self.path.name}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}

    def read(self) -> pd.DataFrame:
        overrides = {name: getattr(self, name) for name in ("sheet", "encoding", "separator", "decimal", "header")}
        return read_table(self.path, lenient=True, missing=self.missing or None, **overrides)

    def trial(self, table: pd.DataFrame | None = None) -> Trial:
        table = self.read() if table is None else table
        try:
            return Trial(table, **{name: getattr(self, name) for name in _TRIAL_SETTINGS})
        except TrialError as error:
            raise TrialError(f"{self.path.name}: {error}") from None

    def fit(self, trial: Trial) -> Fit:
        return fit(trial, self.model, self.orientation, self.mean, self.loading)


SETTINGS: dict[str, Field[Any]] = {item.name: item for item in fields(StudySettings) if item.metadata}
_TRIAL_SETTINGS = [name for name in signature(Trial).parameters if name != "table"]


def _convert(name: str, value: Any) -> Any:
    kind = SETTINGS[name].metadata["kind"]

    def one(item: object) -> Any:
        try:
            if item is not None and not isinstance(item, list | tuple | dict):
                return kind(str(item))
        except ValueError:
            pass
        expected = {str: "a single name or value", float: "a number", int: "a whole number"}[kind]
        raise TrialError(f"`{name}` holds {item!r:.60} where {expected} is expected.")

    if not isinstance(SETTINGS[name].default, tuple):
        return one(value)
    if name in ("where", "names") and isinstance(value, dict):
        value = [
            f"{key}={'' if item is None else one(item)}" for key, items in value.items() for item in _several(items)
        ]
    return tuple(one(item) for item in _several(value))


def _several(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [value]


def make_study(settings: Mapping[str, Any], folder: Path) -> StudySettings:
    """A setting that is None takes its default."""
    given = {name: _convert(name, value) for name, value in settings.items() if value is not None}
    if absent := [name for name, item in SETTINGS.items() if item.default is MISSING and name not in given]:
        needs = "; ".join(f"`{name}` ({SETTINGS[name].metadata['help']})" for name in absent)
        raise TrialError(f"The analysis needs {needs}.")
    return StudySettings(folder=folder, **given)


def read_study(path: Path, overrides: Mapping[str, Any] | None = None) -> StudySettings:
    settings = read_mapping(path, SETTINGS) | dict(overrides or {})
    try:
        return make_study(settings, path.parent)
    except TrialError as error:
        raise TrialError(f"{path.name}: {error}") from None
