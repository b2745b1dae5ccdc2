"""The analysis of a study file. Users' copies of the report notebook import it from here by this name."""

import hashlib
from dataclasses import fields
from typing import Any

import pandas as pd

from .._analysis.fit import model_of
from .._analysis.settings import Settings
from .._support.errors import TrialError, collected_warnings
from . import answer
from .results import results_of
from .study import Study
from .wording import Wording


class Analysis(answer.Analysis):
    """It knows its data file, and keeps the warnings of reading it with its own."""

    def __init__(self, study: Study, jobs: int = 1) -> None:
        self.study = study
        given = {item.name: getattr(study, item.name) for item in fields(Settings)}
        given["correlation"] = study.correlation or None
        with collected_warnings() as warnings:
            trial = study.trial()
            names = dict(pair.partition("=")[::2] for pair in study.names)
            try:
                settings = Settings(**given)
                super().__init__(trial, settings, Wording.of(trial, study.heading, study.label, names), jobs)
            except TrialError as error:
                raise TrialError(f"{study.path.name}: {error}") from None
        self._notes = list(dict.fromkeys(warnings + self._notes))

    @property
    def label(self) -> str:
        return self.wording.label

    @property
    def supported(self) -> bool:
        return bool(self.headline.estimate.notna().all())

    @property
    def bounds_only(self) -> bool:
        return self.fit is None or model_of(self.fit).contradicted

    @property
    def excluded(self) -> pd.DataFrame:
        return self.trial.excluded

    @property
    def rows_read(self) -> int:
        return int(len(self.trial.table) + self.excluded.to_numpy().sum())

    def results(self) -> dict[str, Any]:
        with self.study.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        return results_of(self, self.wording.title, self.study.settings(), digest)
