"""Grades in a known order."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..._support.arrays import Array
from .narrator import Narrator, Row

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MOST_ROWS = 7
_MOST_STEPS = 8
"""Of a slider. Each costs as much as a headline."""


class OrdinalNarrator(Narrator):
    @property
    def units(self) -> str:
        return " grades"

    def grades(self) -> list[str]:
        """From worst to best."""
        return [self.wording.name_of(level, self.trial.outcome) for level in self.data.outcome.levels]

    def goal(self) -> str:
        grades = self.grades()
        scale = f"in {len(grades)} grades from “{grades[0]}” (worst) to “{grades[-1]}” (best)"
        return f"The outcome is {self.wording.label}, {scale}."

    def seen(self) -> list[Row]:
        """Best first. A long scale is counted in bands."""
        grades, y = self.grades(), self.data.sample.y
        bands = np.array_split(np.arange(len(grades)), len(grades) if len(grades) <= _MOST_ROWS else 5)
        return [
            self.counted(" to ".join(grades[k] for k in sorted({band[0], band[-1]})), np.isin(y, band))
            for band in bands[::-1]
        ]

    def average(self) -> str:
        """The medians lead, since the grades need not be evenly spaced."""
        treated, control = (self.grades()[self._median(arm)] for arm in self.arms)
        change = f"{self.effect_text(self.effect.estimate)} {self.direction(self.effect.estimate)}"
        return (
            f"The median was “{treated}” with {self.treated} and “{control}” with {self.control}. Were the grades "
            f"evenly spaced, the {'adjusted ' if self.adjusted else ''}average would be {change}{self.interval()}."
        )

    def _median(self, arm: Array) -> int:
        return int(np.quantile(self.data.sample.y[arm], 0.5, weights=self.weights(arm), method="inverted_cdf"))

    def threshold_grid(self) -> Array:
        steps = np.arange(min(np.ptp(self.data.sample.y), _MOST_STEPS))
        tabled = super().threshold_grid()
        return np.union1d(tabled, np.setdiff1d(steps, np.floor(tabled)))

    def margin(self, c: float) -> str:
        steps = math.floor(c) + 1
        return "by one grade or more" if steps == 1 else f"by {steps} grades or more"

    def draw(self, ax: "Axes", colours: tuple[str, str]) -> list["Artist"]:
        return self.draw_levels(ax, colours, self.grades())
