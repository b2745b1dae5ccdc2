"""The analysis of a study file."""

from typing import Any

from .._answer.answer import Analysis
from .._answer.wording import Wording, named
from .._support.errors import collected_warnings
from .study import StudySettings, naming


class StudyAnalysis(Analysis):
    """It knows its data file, and keeps the warnings of reading it with its own."""

    def __init__(self, study: StudySettings, jobs: int = 1) -> None:
        self.study = study
        with collected_warnings() as warnings:
            trial = study.trial()
            wording = Wording.of(trial, study.heading, study.label, named(study.names))
            with naming(study.path):
                super().__init__(trial, study, wording, jobs)
        self._notes = list(dict.fromkeys(warnings + self._notes))

    def results(self) -> dict[str, Any]:
        return self.study.completed(super().results())
