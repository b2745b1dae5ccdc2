"""The numbers of an analysis, with the words to show them in."""

from dataclasses import asdict
from functools import cached_property
from typing import Any

import pandas as pd

from .._analysis.findings import Findings
from .._analysis.settings import Settings
from .._trial.trial import Trial
from .kinds import KINDS, Narrator
from .paragraph import paragraph
from .results import results_of
from .screen import Screen
from .sentences import alarms
from .showing import show
from .wording import Wording


class Analysis(Findings):
    """The result of `analyse`. It shows itself as the report's first screen."""

    def __init__(self, trial: Trial, settings: Settings, wording: Wording, jobs: int = 1) -> None:
        self.wording = wording
        super().__init__(trial, settings, jobs)

    def __repr__(self) -> str:
        return self._screen.text()

    def _repr_html_(self) -> str:
        return self._screen.html()

    @cached_property
    def _screen(self) -> Screen:
        return Screen(self._narrator)

    @property
    def _narrator(self) -> Narrator:
        return KINDS[self.trial.kind](self, self.wording, self._ranges.can_adjust)

    @cached_property
    def by_threshold(self) -> pd.DataFrame | None:
        """The headline at each threshold, or None for one alone. A measurement with none gets half its spread too."""
        others = self._narrator.other_thresholds()
        return self.at([self.settings.c[0], *others]) if others else None

    @cached_property
    def paragraph(self) -> str:
        """Methods and results, to paste into a paper."""
        return paragraph(self._narrator)

    def show(self, *results: object) -> None:
        """Display tables, figures' axes, texts, the verdict or `results()` as the report does. None shows nothing.

        Tables get the trial's words and few digits, and lose the estimates that the verdict does not support.
        """
        show(results, self._narrator)

    def results(self) -> dict[str, Any]:
        """What `results.json` holds, in plain types. An analysis made in Python has no data file to name."""
        trial = self.trial
        roles = {name: getattr(trial, name) for name in _ROLES}
        return results_of(self, self.wording.title, roles | asdict(self.settings), None) | {"alarms": alarms(self)}


def narrator_of(analysis: Analysis) -> Narrator:
    """What the rest of the package may know of an analysis's words."""
    return analysis._narrator  # noqa: SLF001


_ROLES = [
    "outcome", "better", "treatment", "treated", "control", "covariates", "incomplete", "strata", "chance", "cluster",
    "event", "horizon", "where", "person", "baseline",
]  # fmt: skip
