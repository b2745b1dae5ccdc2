"""The fitted model with its verdict: what it may be asked, and how far each answer can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from .._bounds.ranges import Ranges
from .._support.arrays import Array, Targets
from .checks import MODEL_FAILURES, Check, model_checks
from .dependence import correlations, dependence_range
from .pair import Pair
from .robust import profile_interval
from .verdict import Doubt, Identification, judge, structural_failures, weigh


@dataclass(frozen=True, eq=False)
class Model:
    pair: Pair
    orientation: str
    ranges: Ranges
    columns: Callable[[Array], Array]
    """The standardized columns behind rows of the mean's design."""
    defines: Callable[[Array], bool]
    """Whether some rows are a range, or some categories, of one covariate in the mean."""

    @property
    def latent(self) -> bool:
        return bool(self.pair.loading.shape[1])

    @cached_property
    def failures(self) -> list[Doubt]:
        return structural_failures(self.pair)

    @cached_property
    def identification(self) -> Identification:
        return judge(self.failures, *self._evidence, self.checks)

    @property
    def supported(self) -> bool:
        """Whether the verdict supports a point estimate."""
        return self.identification.status == "identified"

    def knows(self, among: Array | slice) -> bool:
        """Whether the model can see a group's own effect."""
        return isinstance(among, slice) or among.size == len(self.pair.treated) or self.defines(among)

    @cached_property
    def _evidence(self) -> tuple[list[Doubt], list[Doubt]]:
        return ([], []) if self.failures else weigh(self.pair)

    @cached_property
    def checks(self) -> list[Check]:
        if self.failures:
            return model_checks(self.pair.without_loading, self.ranges.sample.y, self.columns)
        checks = model_checks(self.pair, self.ranges.sample.y, self.columns)
        # The tighter bounds cost ten more fits, which are spent only where they could change the verdict.
        adjust = not self._evidence[0] and all(check.passed for check in checks)
        targets = Targets.both(np.zeros(1))
        estimate = self.pair.rates(self.pair.theta, targets)
        limits = (self.ranges.adjusted if adjust else self.ranges.marginal)(targets, 0.99)
        inside = bool(((limits[:, 2] <= estimate) & (estimate <= limits[:, 3])).all())
        finding = f"the estimates lie {'inside' if inside else 'outside'} the bounds that randomization gives"
        return [*checks, Check("outside bounds", "both", inside, finding)]

    @property
    def contradicted(self) -> bool:
        return any(check.check in MODEL_FAILURES for check in self.checks if not check.passed)

    def rates(self, targets: Targets, interval: str, level: float, among: Array | slice) -> Array:
        """The estimate, its standard error and its limits, for each target."""
        pair = self.pair if isinstance(among, slice) else replace(self.pair, among=among)
        found = pair.estimate(targets)
        estimate, error = found.value, np.sqrt(found.variance)
        if self.failures:
            estimate = error = np.full(len(estimate), np.nan)
        if interval != "robust":
            half = ndtri((1 + level) / 2) * error
            return np.column_stack([estimate, error, np.clip(estimate - half, 0, 1), np.clip(estimate + half, 0, 1)])
        trusted = self.supported
        ends = [*profile_interval(pair, targets, found, level, trusted)]
        if self.latent and not trusted:
            limits = correlations(self.orientation, float(targets.rho[0]))
            ends += dependence_range(pair, targets, limits, level)[2:]
        if self.contradicted or not self.knows(among):
            ends += [*self.ranges.adjusted(targets, level, among).T[2:]]
        return np.column_stack([estimate, error, np.min(ends, axis=0), np.max(ends, axis=0)])

    def rungs(self, targets: Targets, level: float) -> dict[str, dict[str, Array]]:
        plain = self.pair.without_loading
        rungs = {}
        if self.latent:
            estimate, _, lower, upper = self.rates(targets, "robust", level, slice(None)).T
            rungs["latent variable"] = {"estimate": estimate, "lower": lower, "upper": upper}
        found = plain.estimate(targets)
        lower, upper = profile_interval(plain, targets, found, level, True)
        return rungs | {"independence": {"estimate": found.value, "lower": lower, "upper": upper}}
