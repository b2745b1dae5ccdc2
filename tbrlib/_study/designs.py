"""What a study's `design` chooses."""

from collections.abc import Callable, Mapping
from inspect import Parameter, signature
from typing import Any, NamedTuple

from .._analysis.settings import SETTINGS
from .._answer.wording import WordedTrial, Wording
from .._crossover import answer as crossover_answer
from .._crossover.crossover import Crossover
from .._reading import read_table
from .._trial.trial import Trial
from .analyse import analyse


class TrialDesign(NamedTuple):
    trial: Callable[..., Any]
    """Makes a checked trial of a table."""
    answer: Callable[..., object]
    """Its keywords are the settings of the analysis that apply."""
    worded: Callable[[Any, str | None, str | None, Mapping[Any, str]], Any]
    """Gives a trial its title, label and names."""
    notebook: str
    example: str
    """What the notebook analyses when no parameter is set."""

    @property
    def settings(self) -> list[str]:
        """Those that apply."""
        taken = {name for step in (read_table, self.trial, self.answer) for name in signature(step).parameters}
        return [name for name in SETTINGS if name in taken or name in ("data", "design")]

    @property
    def required(self) -> list[str]:
        keywords = signature(self.trial).parameters.values()
        return ["data", *(each.name for each in keywords if each.default is Parameter.empty and each.name in SETTINGS)]


def _worded(trial: Trial, title: str | None, label: str | None, names: Mapping[Any, str]) -> Trial:
    return WordedTrial(trial, Wording.of(trial, title, label, names))


TRIAL_DESIGNS = {
    "parallel": TrialDesign(Trial, analyse, _worded, "report.ipynb", "opt"),
    "crossover": TrialDesign(
        Crossover,
        crossover_answer.CrossoverAnalysis,
        crossover_answer.worded,
        "crossover_report.ipynb",
        "synthetic_crossover",
    ),
}


def design_of(settings: Mapping[str, Any]) -> TrialDesign:
    """For settings that are as yet unchecked. The check comes later, so a wrong `design` counts as none."""
    return TRIAL_DESIGNS.get(str(settings.get("design")), TRIAL_DESIGNS[SETTINGS["design"].default])
