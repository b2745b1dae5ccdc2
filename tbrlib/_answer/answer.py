"""`analyse`: the numbers of an analysis, with the words to show them in."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import pandas as pd

from .._analysis.findings import Findings
from .._analysis.settings import Settings
from .._support.arguments import Numbers, numbers
from .._trial.trial import Trial
from .kinds import KINDS, Account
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
        return Screen(self._account)

    @property
    def _account(self) -> Account:
        return KINDS[self.trial.kind](self, self.wording, self._ranges.can_adjust)

    @cached_property
    def by_threshold(self) -> pd.DataFrame | None:
        """The headline at each threshold, or None for one alone. A measurement with none gets half its spread too."""
        others = self._account.other_thresholds()
        return self.at([self.settings.c[0], *others]) if others else None

    @cached_property
    def paragraph(self) -> str:
        """Methods and results, to paste into a paper."""
        return paragraph(self._account)

    def show(self, *results: object) -> None:
        """Display tables, figures' axes, texts, the verdict or `results()` as the report does. None shows nothing.

        Tables get the trial's words and few digits, and lose the estimates that the verdict does not support.
        """
        show(results, self._account)

    def results(self) -> dict[str, Any]:
        """What `results.json` holds, in plain types. An analysis made in Python has no data file to name."""
        trial = self.trial
        roles = {name: getattr(trial, name) for name in _ROLES}
        return results_of(self, self.wording.title, roles | asdict(self.settings), None) | {"alarms": alarms(self)}


def account_of(analysis: Analysis) -> Account:
    """What the rest of the package may know of an analysis's words."""
    return analysis._account  # noqa: SLF001


_ROLES = [
    "outcome", "better", "treatment", "treated", "control", "covariates", "incomplete", "strata", "chance", "cluster",
    "event", "horizon", "where", "person", "baseline",
]  # fmt: skip


def analyse(
    trial: Trial,
    c: Numbers = 0,
    level: float = 0.95,
    *,
    correlation: Numbers | None = None,
    by: Hashable | None = None,
    model: str = "latent",
    orientation: str = "concordant",
    mean: str | None = None,
    loading: str | None = None,
    rho: float = 0.0,
    interval: str = "robust",
    replicates: int = 500,
    seed: int = 0,
    jobs: int = 1,
    title: str | None = None,
    label: str | None = None,
    names: Mapping[Any, str] | None = None,
) -> Analysis:
    """What share of people does the treatment help by more than `c`, and what share does it harm?

    The headline's "at least" rests on randomization alone. Its "at most" also assumes `correlation`.

    Parameters
    ----------
    c
        One threshold or several, in the outcome's units. The headline is for the first.
    correlation
        The correlation between a person's two outcomes given the covariates: one number, or a range. By default
        it is what `orientation` and `rho` imply, which is 0 to 1.
    by
        A column whose groups each get their own headline, in `subgroups`.
    model, orientation, mean, loading
        As in `fit`. With model="independent" the headline is that model's answer.
    rho, interval, replicates, seed, jobs
        As in `Fit.rates`, for the table `rates`. The headline never uses a Wald or a bootstrap interval.
    title, label, names
        Words for the first screen: its title, the outcome's name and units, and a readable name for each arm,
        outcome value and subgroup, keyed by the value or by "COLUMN=VALUE".
    """
    settings = Settings(
        c=tuple(numbers("c", c).tolist()),
        level=level,
        correlation=correlation,
        by=by,
        model=model,
        orientation=orientation,
        mean=mean,
        loading=loading,
        rho=rho,
        interval=interval,
        replicates=replicates,
        seed=seed,
    )
    return Analysis(trial, settings, Wording.of(trial, title, label, names), jobs)
