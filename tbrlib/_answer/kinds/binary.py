"""An outcome with a good value and a bad one."""

import math
from typing import TYPE_CHECKING

from ..rounding import outwards, seen_share
from .narrator import Narrator, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Binary(Narrator):
    effect_units, effect_scale, directions = " percentage points", 100, ("more", "fewer")

    def results(self) -> tuple[str, str]:
        """The names of the bad value and the good one."""
        bad, good = (self.wording.phrase(x, self.trial.outcome, self.wording.label) for x in self.data.outcome.levels)
        return bad, good

    def goal(self) -> str:
        bad, good = self.results()
        return f"The good outcome is “{good}”, and the bad one is “{bad}”."

    def seen(self) -> list[Row]:
        (bad, good), y = self.results(), self.data.sample.y
        rows = [self.counted(good, y == 1), self.counted(bad, y == 0)]
        if self.data.sample.weights is not None:
            treated, control = map(seen_share, self.found.means.values())
            rows.append((f"{good}, weighted for the design", treated, control))
        return rows

    def average(self, adjusted: bool = False) -> str:
        size, direction, interval = self.effect(adjusted)
        if adjusted:
            return f"Adjusted for the covariates, {size} {direction} in 100 had the good outcome{interval}."
        text = f"On balance, {size} {direction} people in 100 had the good outcome with {self.treated}{interval}."
        return f"{text} {self._needed()}".strip()

    def _needed(self) -> str:
        """The number needed to treat, which is finite only if the interval leaves out no difference."""
        estimate, _, lower, upper = self.found.ate.to_numpy()[0, :4]
        if math.isnan(lower):
            return ""
        if lower <= 0 <= upper:
            return "That could be no difference, so there is no number needed to treat."
        near, far = sorted(min(abs(limit), 1) for limit in (lower, upper))
        least, most = outwards(1 / far, 1 / near)
        needed = outwards(1, 1 / abs(estimate))[1]
        more = "good" if estimate > 0 else "bad"
        return f"The number needed to treat for one more {more} outcome is {needed:,.0f} ({least:,.0f} to {most:,.0f})."

    def meanings(self) -> tuple[str, str]:
        bad, good = self.results()
        text = "outcome would be “{}” with {} but “{}” with {}"
        return text.format(good, self.treated, bad, self.control), text.format(bad, self.treated, good, self.control)

    def draw(self, ax: "Axes", colours: tuple[str, str]) -> None:
        self.draw_levels(ax, colours, list(self.results()))
        ax.set_xlabel("Share of each arm")
