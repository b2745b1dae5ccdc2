"""What every kind of outcome supplies to the report."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from textwrap import fill
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from ..._analysis.findings import Findings
from ..._analysis.relative import Interval
from ..._support.arrays import Array
from ..._trial.trial import data_of
from ..rounding import amount, crowd_size, decimals, outwards, seen_share
from ..wording import Wording, is_code

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

Row = tuple[str, str, str]
"""What was counted or measured, then the treated arm's figure and the control arm's."""


class Narrator(ABC):
    """An analysis in its trial's own words. Pairs are treated, then control."""

    directions: ClassVar[tuple[str, str]] = "better", "worse"

    def __init__(self, found: Findings, wording: Wording, weighted_means: tuple[float, float]) -> None:
        self.weighted_means = weighted_means
        """Each arm's mean, allowing for any loss or censoring that the covariates foretell."""
        trial = found.trial
        self.found, self.wording, self.trial, self.data = found, wording, trial, data_of(trial)
        self.c, self.level = found.settings.c[0], f"{100 * found.settings.level:g}%"
        self.arms = self.data.sample.arms[::-1]
        arms = [
            [wording.name_of(label, trial.treatment) for label in labels]
            for labels in (trial.treated_labels, trial.control_labels)
        ]
        names = [" or ".join(pooled) for pooled in arms]
        self.codes = [
            f"{trial.treatment} = {name}" if all(map(is_code, pooled)) else ""
            for name, pooled in zip(names, arms, strict=True)
        ]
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
    def draw(self, ax: "Axes", colours: tuple[str, str]) -> list["Artist"]:
        """Draw the outcome by arm, and return what stands for each arm in a legend."""

    @cached_property
    def size(self) -> int:
        """The crowd in which every share on the page is counted."""
        return crowd_size(self.found.headline.upper.max())

    @property
    def uses_covariates(self) -> bool:
        """False if the ranges had none to use, or too few people to use them."""
        return self.found.grounds.uses_covariates

    @cached_property
    def adjusted(self) -> bool:
        """Whether the covariates change the average effect. If they do, the adjusted one leads."""
        return not self.found.adjusted_ate.equals(self.found.ate)

    @cached_property
    def effect(self) -> Interval:
        """The average effect that leads."""
        return Interval(*self.found.adjusted_ate.loc[0, list(Interval._fields)])

    def column(self, name: object) -> str:
        """A column's readable name."""
        return self.wording.column(name)

    def average(self) -> str:
        """The average effect."""
        start = (
            "Adjusted for the covariates, the outcome was on average" if self.adjusted else "On average the outcome was"
        )
        size = self.effect_text(self.effect.estimate)
        return f"{start} {size} {self.direction(self.effect.estimate)} with {self.treated}{self.interval()}."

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

    def screen_thresholds(self) -> tuple[float, ...]:
        """Those that the first screen counts at."""
        return (self.c,)

    def threshold_grid(self) -> Array:
        """Those that a figure or a slider runs through, in order. It has every one that a table shows."""
        return np.unique([self.c, *self.other_thresholds()])

    @cached_property
    def along_grid(self) -> pd.DataFrame:
        """The headline at each threshold of the grid."""
        return self.found.at(self.threshold_grid())

    def advice(self) -> str:
        """What else the first screen says of the threshold."""
        return ""

    def premises(self) -> Iterator[str]:
        """What this kind of outcome assumes beyond randomization."""
        yield from ()

    @property
    def units(self) -> str:
        """What follows the size of an average effect."""
        return self.wording.units

    @property
    def effect_scale(self) -> int:
        """What an effect is multiplied by, to be in `units`."""
        return 1

    @property
    def figure_height(self) -> float:
        """In inches: a row for each value of an outcome that has few."""
        levels = len(self.data.outcome.levels)
        return min(1.2 + 0.45 * levels, 6) if levels else 3.4

    def direction(self, effect: float) -> str:
        good, bad = self.directions
        return good if effect >= 0 else bad

    @property
    def digits(self) -> int:
        """The decimal places of an effect in `units`: those that the average effect's precision deserves."""
        return decimals(self.found.adjusted_ate.std_error[0] or self.data.sample.y.std() / 10)

    def magnitude(self, effect: float) -> str:
        """The size of an effect, in `units`."""
        return f"{abs(effect):,.{self.digits}f}"

    def mean_text(self, mean: float) -> str:
        """An arm's mean outcome."""
        return "–" if math.isnan(mean) else f"{mean:z,.{self.digits}f}"

    def effect_text(self, effect: float) -> str:
        """The size of an effect, with its units."""
        return f"{self.magnitude(effect)}{self.units}"

    def limits(self) -> tuple[float, float]:
        """The leading effect's limits as they are shown: rounded outwards, as the shares' limits are."""
        scale = self.effect_scale
        lower, upper = outwards(scale * self.effect.lower, scale * self.effect.upper, self.digits)
        return lower / scale, upper / scale

    def interval(self) -> str:
        """In brackets, the leading effect's interval, and the plain effect if that reads differently."""
        estimate, lower, upper = self.effect
        parts = []
        if not math.isnan(lower):
            low, high = map(self.magnitude, self.limits())
            if lower < 0 < upper:
                ends = f"{low} {self.direction(lower)} to {high} {self.direction(upper)}"
            else:
                ends = f"{low} to {high}" if estimate > 0 else f"{high} to {low}"
            parts.append(f"{self.level} interval {ends}")
        plain, led = (f"{self.magnitude(x)} {self.direction(x)}" for x in (self.found.ate.estimate[0], estimate))
        if plain != led:
            parts.append(f"unadjusted, {plain}")
        return f" ({'; '.join(parts)})" if parts else ""

    def counted(self, name: str, chosen: Array) -> Row:
        treated, control = (f"{chosen[arm].sum():,} ({seen_share(chosen[arm].mean(), self.size)})" for arm in self.arms)
        return name, treated, control

    def weights(self, arm: Array) -> Array:
        """They sum to 1."""
        given = self.data.sample.weights
        weights = np.ones(arm.sum()) if given is None else given[arm]
        return np.asarray(weights / weights.sum())

    def draw_levels(self, ax: "Axes", colours: tuple[str, str], names: list[str]) -> list["Artist"]:
        """A pair of bars for each of the values 0, 1, ..."""
        keys: list[Artist] = []
        for arm, colour, shift in zip(self.arms, colours, (0.2, -0.2), strict=True):
            shares = np.bincount(self.data.sample.y[arm].astype(int), self.weights(arm), len(names))
            bars = ax.barh(np.arange(len(names)) + shift, shares, 0.38, color=colour)
            keys.append(bars[0])
            if len(names) <= 12:
                ax.bar_label(bars, [seen_share(each, self.size) for each in shares], padding=3, fontsize="small")
        ax.set_yticks(range(len(names)), [fill(name, 28, max_lines=2, placeholder="…") for name in names])
        ax.xaxis.set_major_formatter(lambda value, _: f"{amount(round(100 * value, 6))}%")
        ax.set_xlabel(f"Share of each arm, by {self.wording.label}")
        ax.margins(x=0.08)
        return keys
