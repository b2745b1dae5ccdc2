"""An outcome with a good value and a bad one."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from ..._analysis.relative import Interval, risk_ratio
from ..rounding import crowd_size, outwards, seen_share
from .narrator import Narrator, Row

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_NOISE = 1e-12


class BinaryNarrator(Narrator):
    directions = "more", "fewer"

    @cached_property
    def size(self) -> int:
        """The average effect is counted in the same crowd, so it must be large enough for that too."""
        error = (self.effect.upper - self.effect.lower) / 4
        return crowd_size(self.found.headline.upper.max(), error if error > 0 else math.inf)

    @property
    def units(self) -> str:
        return f" in {self.size:,}"

    @property
    def effect_scale(self) -> int:
        return self.size

    @property
    def digits(self) -> int:
        return 0

    def magnitude(self, effect: float) -> str:
        whole = round(abs(effect) * self.size)
        return "under 1" if whole == 0 and abs(effect) > _NOISE else f"{whole:,}"

    def mean_text(self, mean: float) -> str:
        return "–" if math.isnan(mean) else seen_share(mean, self.size)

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
            rows.append(self.estimated(f"{good}, weighted", self.found.means))
        return rows

    def estimated(self, name: str, shares: Mapping[str, float]) -> Row:
        return name, self.mean_text(shares["treated"]), self.mean_text(shares["control"])

    def average(self) -> str:
        estimate = self.effect.estimate
        start = "On balance, adjusted for the covariates," if self.adjusted else "On balance,"
        change = f"{self.magnitude(estimate)} {self.direction(estimate)}{self.units}"
        balance = f"{start} {change} had the good outcome with {self.treated}{self.interval()}."
        return " ".join(filter(None, [balance, self._relative(), self._needed()]))

    @property
    def rarer(self) -> int:
        """The value whose risk ratio is shown: 1 for the good one. That of the commoner value is always near 1."""
        return int(sum(self.found.means.values()) <= 1)

    def ratio_text(self, good: tuple[float, float], sizes: tuple[int, int], effect: Interval) -> str:
        """The `rarer` value's risk ratio with its limits, from each arm's share of good outcomes. Empty if none."""
        risks, difference = good, effect
        if not self.rarer:
            risks, difference = (1 - good[0], 1 - good[1]), Interval(-effect.estimate, -effect.upper, -effect.lower)
        ratio = risk_ratio(risks, sizes, difference, self.found.settings.level)
        if math.isnan(ratio.estimate):
            return ""
        if math.isinf(ratio.upper):
            return f"{ratio.estimate:.2f} (at least {outwards(ratio.lower, ratio.lower, 2)[0]:.2f})"
        return "{:.2f} ({:.2f} to {:.2f})".format(ratio.estimate, *outwards(ratio.lower, ratio.upper, 2))

    def _relative(self) -> str:
        ratio = self.ratio_text(self.weighted_means, (self.trial.n_treated, self.trial.n_control), self.effect)
        return f"The risk ratio for “{self.results()[self.rarer]}” is {ratio}." if ratio else ""

    def _needed(self) -> str:
        """The number needed to treat. Where the effect may be 0, its interval runs through infinity (Altman, 1998)."""
        estimate, lower, upper = self.effect
        if math.isnan(lower):
            return ""
        outcome, other = ("good", "bad") if estimate >= 0 else ("bad", "good")
        # The effect's limits, measured in the direction of its estimate.
        near, far = (lower, upper) if estimate >= 0 else (-upper, -lower)
        if near > 0:
            limits = f"{_fewest(far)} to {_most(near)}"
        else:
            beyond = f", to {_fewest(-near)} for one more {other}" if near < 0 else ""
            limits = f"from {_fewest(far)}, through no effect{beyond}"
        needed = _most(abs(estimate)) if abs(estimate) > _NOISE else "infinite"
        return f"The number needed to treat for one more {outcome} outcome is {needed} ({limits})."

    def meanings(self) -> tuple[str, str]:
        bad, good = self.results()
        text = "outcome would be “{}” with {} but “{}” with {}"
        return text.format(good, self.treated, bad, self.control), text.format(bad, self.treated, good, self.control)

    def draw(self, ax: "Axes", colours: tuple[str, str]) -> list["Artist"]:
        keys = self.draw_levels(ax, colours, list(self.results()))
        ax.set_xlabel("Share of each arm")
        return keys


def _fewest(effect: float) -> str:
    """People to treat for one outcome to change, rounded down."""
    return f"{max(outwards(1 / effect, 1 / effect)[0], 1):,.0f}"


def _most(effect: float) -> str:
    """The same, rounded up."""
    return f"{outwards(1 / effect, 1 / effect)[1]:,.0f}"
