"""What every kind of outcome supplies to the report."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from textwrap import fill
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..._analysis.findings import Findings
from ..._support.arrays import Array
from ..._trial.trial import data_of
from ..rounding import amount, decimals, seen_share
from ..wording import Wording, is_code

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = tuple[str, str, str]
"""What was counted or measured, then the treated arm's figure and the control arm's."""


class Narrator(ABC):
    """An analysis in its trial's own words. Pairs are treated, then control."""

    effect_units: ClassVar[str] = ""
    effect_scale: ClassVar[int] = 1
    directions: ClassVar[tuple[str, str]] = "better", "worse"

    def __init__(self, found: Findings, wording: Wording, uses_covariates: bool) -> None:
        self.uses_covariates = uses_covariates
        """False if the ranges had none to use, or too few people to use them."""
        trial = found.trial
        self.found, self.wording, self.trial, self.data = found, wording, trial, data_of(trial)
        self.c, self.level = found.settings.c[0], f"{100 * found.settings.level:g}%"
        self.arms = self.data.sample.arms[::-1]
        names = [wording.name_of(value, trial.treatment) for value in (trial.treated, trial.control)]
        self.codes = [f"{trial.treatment} = {name}" if is_code(name) else "" for name in names]
        """How the file names an arm that has no readable name."""
        self.treated = "the treatment" if self.codes[0] else names[0]
        self.control = "the control" if self.codes[1] else names[1]

    @abstractmethod
    def goal(self) -> str:
        """The outcome, and which direction is good."""

    @abstractmethod
    def seen(self) -> list[Row]:
        """The outcome in each arm."""

    @abstractmethod
    def draw(self, ax: "Axes", colours: tuple[str, str]) -> None:
        """The outcome by arm."""

    def average(self, adjusted: bool = False) -> str:
        """The average effect."""
        size, direction, interval = self.effect(adjusted)
        start = "Adjusted for the covariates, it" if adjusted else "On average the outcome"
        return f"{start} was {size}{self.units} {direction} with {self.treated}{interval}."

    def meanings(self) -> tuple[str, str]:
        """What it is to benefit, and to be made worse. Each goes on from "their"."""
        text = f"{self.margin(self.c)} with {self.treated} than with {self.control}"
        return f"outcome would be better {text}", f"outcome would be worse {text}"

    def margin(self, c: float) -> str:
        """A threshold in words, such as "by more than 5 mm". Empty if the outcome has none."""
        return ""

    def other_thresholds(self) -> tuple[float, ...]:
        """Those worth showing beside the first."""
        return tuple(dict.fromkeys(c for c in self.found.settings.c if c != self.c))

    def advice(self) -> Iterator[str]:
        """What else the first screen says of the threshold."""
        yield from ()

    def premises(self) -> Iterator[str]:
        """What this kind of outcome assumes beyond randomization."""
        yield from ()

    @property
    def units(self) -> str:
        """What follows the size of an average effect."""
        return self.effect_units or self.wording.units

    @property
    def figure_height(self) -> float:
        """In inches: a row for each value of an outcome that has few."""
        levels = len(self.data.outcome.levels)
        return min(1.2 + 0.45 * levels, 6) if levels else 3.4

    def effect(self, adjusted: bool = False) -> tuple[str, str, str]:
        """The average effect's size, its direction, and its interval in brackets."""
        estimate, error, lower, upper = (
            self.effect_scale * (self.found.adjusted_ate if adjusted else self.found.ate).to_numpy()[0, :4]
        )
        good, bad = self.directions
        size, low, high = (f"{abs(x):,.{decimals(error)}f}" for x in (estimate, lower, upper))
        if lower < 0 < upper:
            limits = f"{low} {bad} to {high} {good}"
        else:
            limits = f"{low} to {high}" if estimate > 0 else f"{high} to {low}"
        return size, good if estimate >= 0 else bad, f" ({self.level} interval {limits})" if error > 0 else ""

    def counted(self, name: str, chosen: Array) -> Row:
        treated, control = (
            f"{chosen[arm].sum():,} of {arm.sum():,} ({seen_share(chosen[arm].mean())})" for arm in self.arms
        )
        return name, treated, control

    def weights(self, arm: Array) -> Array:
        """They sum to 1."""
        given = self.data.sample.weights
        weights = np.ones(arm.sum()) if given is None else given[arm]
        return np.asarray(weights / weights.sum())

    def draw_levels(self, ax: "Axes", colours: tuple[str, str], names: list[str]) -> None:
        """A pair of bars for each of the values 0, 1, ..."""
        for arm, name, colour, shift in zip(self.arms, (self.treated, self.control), colours, (0.2, -0.2), strict=True):
            shares = np.bincount(self.data.sample.y[arm].astype(int), self.weights(arm), len(names))
            bars = ax.barh(np.arange(len(names)) + shift, shares, 0.38, color=colour, label=name)
            if len(names) <= 12:
                ax.bar_label(bars, list(map(seen_share, shares)), padding=3, fontsize="small")
        ax.set_yticks(range(len(names)), [fill(name, 28, max_lines=2, placeholder="…") for name in names])
        ax.xaxis.set_major_formatter(lambda value, _: f"{amount(round(100 * value, 6))}%")
        ax.set_xlabel(f"Share of each arm, by {self.wording.label}")
        ax.margins(x=0.08)
