"""The analysis of a study file."""

import hashlib
from dataclasses import fields
from typing import Any

from .._analysis.findings import Findings
from .._analysis.settings import Settings
from .._answer.answer import Analysis
from .._answer.results import results_of
from .._answer.sentences import alarms
from .._answer.wording import Wording, named
from .._support.errors import TrialError, collected_warnings
from .study import StudySettings


class StudyAnalysis(Analysis):
    """It knows its data file, and keeps the warnings of reading it with its own."""

    def __init__(self, study: StudySettings, jobs: int = 1) -> None:
        self.study = study
        given = {item.name: getattr(study, item.name) for item in fields(Settings)}
        given["correlation"] = study.correlation or None
        with collected_warnings() as warnings:
            trial = study.trial()
            wording = Wording.of(trial, study.heading, study.label, named(study.names))
            try:
                super().__init__(trial, Settings(**given), wording, jobs)
            except TrialError as error:
                raise TrialError(f"{study.path.name}: {error}") from None
        self._notes = list(dict.fromkeys(warnings + self._notes))

    def results(self) -> dict[str, Any]:
        return study_results(self, self.study)


def study_results(found: Findings, study: StudySettings) -> dict[str, Any]:
    with study.path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return results_of(found, study.heading, study.settings(), digest) | {"alarms": alarms(found)}
