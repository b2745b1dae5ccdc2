"""Grades in a known order."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .narrator import Narrator, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 7


class Ordinal(Narrator):
    effect_units = " grades"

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

    def margin(self, c: float) -> str:
        steps = math.floor(c) + 1
        return "by at least one grade" if steps == 1 else f"by at least {steps} grades"

    def draw(self, ax: "Axes", colours: tuple[str, str]) -> None:
        self.draw_levels(ax, colours, self.grades())
