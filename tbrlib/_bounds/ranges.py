"""Every range that needs no latent trait, for one sample."""

from functools import cached_property

import numpy as np

from .._support.arrays import Array, Targets
from .._trial.sample import Sample
from .adjusted import dual_bounds, intersect
from .average import Effect, average_effect
from .canonical import canonical_order, canonical_signs, shuffled
from .copula import Copula
from .cuts import Terms, dual_terms
from .marginal import effective_sizes, marginal_bounds, sides, strictly
from .people import People
from .working import LEAST_ROWS, WorkingModel

COLUMNS = ["lower_bound", "upper_bound", "lower", "upper"]

# A rate need not be monotone in the correlation, and moves fastest near 1.
_ACROSS = np.array([0.0, 0.5, 0.8, 0.95, 1.0])
_LEAST_UNITS = 3
_MOST_JOINED = 10_000  # people of an arm in the copula, whose limits allow for the subsample
_ROWS_PER_SLOPE = 3
_MOST_NOISE = 1.25  # of the plain effect's standard error
_MOST_RESPONDERS = 2 / 3
_EVERYONE = slice(None)


class Ranges:
    """Each method gives one row of `COLUMNS` for each target, for the rows `among`. Work is kept for reuse."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self._kept: dict[tuple[object, ...], Array] = {}

    @cached_property
    def _canonical(self) -> tuple[People, float]:
        return canonical_signs(People.of(self.sample), self.sample.covariates, self.sample.two_valued)

    def _turned(self, targets: Targets) -> Targets:
        return targets._replace(direction=targets.direction * self._canonical[1])

    @cached_property
    def _rows(self) -> Array:
        """The rows whose outcome is known, in canonical order."""
        everyone = self._canonical[0]
        order = canonical_order(everyone, self.sample.covariates)
        return order if everyone.given is None else order[everyone.given[order] > 0]

    @cached_property
    def _people(self) -> People:
        return self._canonical[0].take(self._rows)

    def _group(self, among: Array | slice) -> tuple[Array | slice, People]:
        if isinstance(among, slice):
            return among, self._people
        places = np.flatnonzero(np.isin(self._rows, among))
        return places, self._people.take(places)

    @property
    def can_adjust(self) -> bool:
        return bool(self.sample.covariates.shape[1]) and _enough(self._people)

    @cached_property
    def _model(self) -> WorkingModel:
        return WorkingModel(self._people, self.sample.covariates, self._rows)

    def _features(self, places: Array | slice, people: People) -> Array:
        """What the arms' predictions share and how they differ, as far as either varies, whitened."""
        if not (self.can_adjust and _enough(people)):
            return np.zeros((len(people.y), 0))
        index = self._model.index[:, places]
        kept: list[Array] = []
        for column in (index.mean(axis=0), index[1] - index[0]):
            for other in (np.ones(column.size), *kept):
                column = column - other * (other @ column / column.size)
            if column.std() > 0.02:
                kept.append(column / column.std())
        return np.array(kept).reshape(-1, len(people.y)).T

    def effect(self, level: float, x: Array | None = None) -> Effect:
        sample = self.sample
        y = sample.y if sample.censoring is None else sample.censoring.pseudo
        return average_effect(People(y, sample.treated, sample.weights, sample.clusters), level, x, sample.strata)

    def adjusted_effect(self, level: float) -> tuple[Effect, str]:
        """The effect, and what it uses: the "covariates", the working model's "prediction" from them, or "nothing".

        A regression on nearly as many columns as people, or on one that barely varies in an arm, adds more noise
        than it removes.
        """
        x, plain = self.sample.covariates, self.effect(level)
        if _ROWS_PER_SLOPE * x.shape[1] <= min(arm.sum() for arm in self.sample.arms):
            found = self.effect(level, x)
            if found.std_error <= _MOST_NOISE * plain.std_error:
                return found, "covariates"
        if self.can_adjust and self.sample.censoring is None:
            return self.effect(level, self._features(_EVERYONE, self._people)[np.argsort(self._rows)]), "prediction"
        return plain, "nothing"

    def marginal(self, targets: Targets, level: float, among: Array | slice = _EVERYONE) -> Array:
        return marginal_bounds(self._group(among)[1], self._turned(targets), level, self.sample.two_valued)

    def adjusted(self, targets: Targets, level: float, among: Array | slice = _EVERYONE) -> Array:
        key = (targets.c.tobytes(), targets.direction.tobytes(), level, isinstance(among, slice) or among.tobytes())
        if key not in self._kept:
            found, (places, people) = self.marginal(targets, level, among), self._group(among)
            if self.can_adjust and _enough(people):
                for k, (c, direction, _) in enumerate(zip(*self._turned(targets), strict=True)):
                    terms = Terms(*(field[:, places] for field in dual_terms(self._model, self._people, c, direction)))
                    found[k] = intersect(found[k], dual_bounds(people, terms, level))
            self._kept[key] = found
        return self._kept[key].copy()

    def _copula_of(self, places: Array | slice, people: People) -> Copula:
        features = self._features(places, people)
        adjusted = self.can_adjust and _enough(people)
        spread = self._model.spread[:, places] if adjusted else np.ones((2, len(features)))
        kept = np.sort(np.concatenate([rows[shuffled(rows.size)[:_MOST_JOINED]] for rows in people.arms]))
        return Copula(people.take(kept), features[kept], spread[:, kept], not adjusted or self._model.ranked)

    @cached_property
    def _copula(self) -> Copula:
        return self._copula_of(_EVERYONE, self._people)

    def at_correlations(
        self, targets: Targets, correlations: Array, level: float, among: Array | slice = _EVERYONE
    ) -> Array:
        """`COLUMNS`, by correlation and target. Each lies inside the covariate bounds."""
        free, (places, people) = self.adjusted(targets, level, among), self._group(among)
        if people.least_units < _LEAST_UNITS:
            return np.tile(free, (correlations.size, 1, 1))
        copula = self._copula if isinstance(among, slice) else self._copula_of(places, people)
        sizes, targets = effective_sizes(people, level), self._turned(targets)
        estimate, lower, upper = copula.rates(targets, correlations, sizes, level).transpose(0, 2, 1)
        # So close to 1 that the noise in the arms' quantiles hides the difference.
        near_one = 1 - correlations <= min(2 * np.sum(1 / sizes), 0.2)
        if near_one.any():
            effect = average_effect(people, level, self._features(places, people))
            for k, (c, direction) in enumerate(zip(targets.c, targets.direction, strict=True)):
                least, most = _lockstep(people, effect, c, direction)
                lower[near_one, k] = np.minimum(lower[near_one, k], least)
                upper[near_one, k] = np.maximum(upper[near_one, k], most)
        # An estimate that the bounds had to move keeps its margins.
        inside = np.clip(estimate, free[:, 0], free[:, 1])
        lower, upper = lower + np.minimum(inside - estimate, 0), upper + np.maximum(inside - estimate, 0)
        return np.stack([inside, inside, np.maximum(lower, free[:, 2]), np.minimum(upper, free[:, 3])], axis=-1)

    def correlated(
        self, targets: Targets, correlation: tuple[float, float], level: float, among: Array | slice = _EVERYONE
    ) -> Array:
        """The least and greatest rate as the correlation runs over its range."""
        low, high = correlation
        each = self.at_correlations(targets, np.unique(low + (high - low) * _ACROSS), level, among)
        return np.array(np.where([True, False, True, False], each.min(axis=0), each.max(axis=0))).round(12)


def _enough(people: People) -> bool:
    return min(rows.size for rows in people.arms) >= LEAST_ROWS and people.least_units >= _LEAST_UNITS


def _lockstep(people: People, effect: Effect, c: float, direction: float) -> tuple[float, float]:
    """The least and greatest rate that must stay in the interval at a correlation of 1.

    Everyone may then have the same effect, so the rate jumps from 0 to 1 as that effect passes c, and no resample
    shows the jump. Or some may move just beyond c while the rest stay as they were, which no Gaussian copula has:
    by Markov's inequality they are at most the average effect over the size of that move. That is allowed for up
    to a share of `_MOST_RESPONDERS`, since allowing any share would leave the upper limit near 1 in most trials.
    """
    least_effect, most_effect = sorted((direction * effect.lower, direction * effect.upper))
    base, other = (np.unique(people.y[people.arms[arm]]) for arm in sides(direction))
    above = np.searchsorted(other, base + strictly(c, people.y), side="right")
    moves = other[above[above < other.size]] - base[above < other.size]
    move = moves.min() if moves.size else np.inf
    most = 1.0 if most_effect >= move else min(max(most_effect, 0) / move, _MOST_RESPONDERS) if move > 0 else 0.0
    return float(least_effect > c), most
