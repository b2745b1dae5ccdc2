"""A measurement."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..rounding import amount, count_range, decimals
from .narrator import Narrator, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Continuous(Narrator):
    def goal(self) -> str:
        return f"The outcome is {self.wording.label}, and {self.trial.better} is better."

    def seen(self) -> list[Row]:
        y = self.data.outcome.in_own_units(self.data.sample.y)
        form = f"{{:z,.{decimals(self.found.ate.std_error[0] or y.std() / 10)}f}}"
        means = map(form.format, self.found.means.values())
        quartiles = [np.quantile(y[arm], [0.25, 0.5, 0.75]) for arm in self.arms]
        rows = {
            "people": [f"{arm.sum():,}" for arm in self.arms],
            "mean" if self.data.sample.weights is None else "mean, weighted": list(means),
            "median": [form.format(found[1]) for found in quartiles],
            "middle half": [" to ".join(map(form.format, found[::2])) for found in quartiles],
        }
        return [(name, treated, control) for name, (treated, control) in rows.items()]

    def margin(self, c: float) -> str:
        return f"by more than {amount(c)}{self.wording.units}" if c else "by any amount"

    def other_thresholds(self) -> tuple[float, ...]:
        """With none given, half the control arm's standard deviation, to two digits."""
        if any(self.found.settings.c):
            return super().other_thresholds()
        y = self.data.sample.y
        half = float(f"{(y[self.arms[1]].std(ddof=1) or y.std(ddof=1)) / 2:.2g}")
        return (half,) if half else ()

    def advice(self) -> Iterator[str]:
        if self.c or not (others := self.other_thresholds()):
            return
        chosen = any(self.found.settings.c)
        benefit, harm = (count_range(*limits) for limits in self.found.at(others[0])[["lower", "upper"]].to_numpy())
        yield (
            f"Any change counts above, however small. Counting only a change {self.margin(others[0])}"
            f"{'' if chosen else ' (half a standard deviation)'}, {benefit} benefit and {harm} are made worse."
            + ("" if chosen else " Set the threshold `c` to the smallest change that would matter to a person.")
        )

    def draw(self, ax: "Axes", colours: tuple[str, str]) -> None:
        y = self.data.outcome.in_own_units(self.data.sample.y)
        values, bins = np.unique(y), int(np.clip(np.sqrt(y.size), 5, 30))
        step = np.diff(values).min(initial=np.ptp(y) or 1)
        # A whole number of the scale's steps in each bar, or rounded values would make a comb.
        width = step * np.ceil((np.ptp(y) + step) / step / bins)
        edges = values[0] - step / 2 + width * np.arange(np.ceil((np.ptp(y) + step) / width) + 1)
        for arm, name, colour, style in zip(self.arms, (self.treated, self.control), colours, ("-", "--"), strict=True):
            shares = np.histogram(y[arm], edges, weights=self.weights(arm))[0]
            ax.stairs(shares, edges, fill=True, color=colour, alpha=0.15)
            ax.stairs(shares, edges, color=colour, lw=1.8, ls=style, label=name)
        ax.yaxis.set_major_formatter(lambda value, _: f"{amount(round(100 * value, 6))}%")
        ax.set(xlabel=f"{self.wording.label}; {self.trial.better} is better", ylabel="Share of each arm")
