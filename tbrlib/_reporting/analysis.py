"""The analysis of a study, as release 0.1's report notebook imports it."""

from typing import Any

from .._answer import answer
from .._answer.wording import Wording, named
from .._study.study import StudySettings
from .._support.errors import collected_warnings, distinct


class Analysis(answer.Analysis):
    """It knows its data file, and keeps the warnings of reading it with its own."""

    def __init__(self, study: StudySettings, jobs: int = 1) -> None:
        with collected_warnings() as earlier:
            trial = study.trial()
            super().__init__(trial, study, Wording.of(trial, study.heading, study.label, named(study.names)), jobs)
        self.study, self._earlier = study, earlier

    @property
    def warnings(self) -> list[str]:
        return distinct(self._earlier, super().warnings)

    def results(self) -> dict[str, Any]:
        return self.study.completed(super().results(), self._earlier)
