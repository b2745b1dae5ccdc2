"""Every range that needs no latent trait, for one sample."""

from functools import cached_property

import numpy as np

from .._latent.likelihood import family_of
from .._support.arrays import Array, Targets
from .._trial.sample import Sample
from .adjusted import CrossFit, can_adjust, intersect
from .marginal import marginal_bounds

COLUMNS = ["lower_bound", "upper_bound", "lower", "upper"]


class Ranges:
    """Each method gives one row of `COLUMNS` for each target, for the rows `among`."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self._design = np.linalg.qr(np.column_stack([np.ones(len(sample.y)), sample.covariates]))[0]
        self._design *= np.sqrt(len(sample.y)) * np.sign(self._design[0, 0])

    @cached_property
    def _cross_fit(self) -> CrossFit:
        family = family_of("binary" if self.sample.two_valued else "continuous")
        return CrossFit(family, self.sample.y, self.sample.treated, self._design)

    def marginal(self, targets: Targets, level: float, among: Array | slice = slice(None)) -> Array:
        y, treated = self.sample.y[among], self.sample.treated[among]
        rows = [
            marginal_bounds(
                y[treated == (direction < 0)], y[treated == (direction > 0)], c, level, self.sample.two_valued
            )
            for c, direction in zip(targets.c, targets.direction, strict=True)
        ]
        return np.round(rows, 14)  # an exact 0 or 1 that rounding error has blurred

    def adjusted(self, targets: Targets, level: float, among: Array | slice = slice(None)) -> Array:
        found = self.marginal(targets, level, among)
        if not can_adjust(self.sample.treated, self._design):
            return found
        each = zip(found, targets.c, targets.direction, strict=True)
        return np.round([intersect(row, self._cross_fit.bounds(c, side, level, among)) for row, c, side in each], 14)
