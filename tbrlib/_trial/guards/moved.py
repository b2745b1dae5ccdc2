"""Covariates that differ between the arms more than randomization allows."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import optimize, special, stats

from ..._support.arrays import Array
from ..._support.errors import listing
from ..alarms import alarm
from ..columns import Column
from ..covariates import Covariate
from ..sample import Sample

_FALSE_ALARMS = 1e-3  # for each sound trial
_CLEARED = 9  # a likelihood ratio of 90
_RANKED = 20_000  # larger trials have power without ranks, which are slow


class _Randomization:
    """The units that were randomized, and their chances."""

    def __init__(self, everyone: Sample) -> None:
        self._clusters = everyone.clusters
        first = slice(None) if self._clusters is None else np.unique(self._clusters, return_index=True)[1]
        self._treated = everyone.treated[first]
        self._strata = np.zeros(len(self._treated), dtype=int) if everyone.strata is None else everyone.strata[first]
        self._sizes = np.bincount(self._strata)
        if everyone.strata is None and everyone.weights is not None:
            self._chance = np.where(everyone.treated, 1 / everyone.weights, 1 - 1 / everyone.weights)[first]
        else:
            self._chance = (np.bincount(self._strata, self._treated) / self._sizes)[self._strata]
        self._variance = self._chance * (1 - self._chance)
        self._without_replacement = self._variance * (self._sizes / (self._sizes - 1))[self._strata]

    def score(self, values: Array) -> Array:
        """Each unit's mean, centred in its stratum, with length 1 or 0."""
        if self._clusters is not None:
            values = np.bincount(self._clusters, values) / np.bincount(self._clusters)
        centred = values - (np.bincount(self._strata, values) / self._sizes)[self._strata]
        length = np.linalg.norm(centred)
        score: Array = centred / length if length > 1e-9 * np.linalg.norm(values) else 0 * centred
        return score

    def imbalance(self, score: Array, cut: float) -> float:
        """In standard errors. Beyond `cut` it is a saddlepoint's, since a rare category's tail is far from normal."""
        squares, total = score**2, score @ (self._treated - self._chance)
        if not (variance := squares @ self._without_replacement):
            return 0.0
        if (z := float(abs(total) / np.sqrt(variance))) <= cut:
            return z
        signed, logits = np.sign(total) * score, special.logit(self._chance)

        def log_tail(t: float) -> float:
            cumulant = np.logaddexp(0, logits + t * signed) - np.logaddexp(0, logits)
            return float(cumulant.sum() - t * (signed @ self._treated))

        best = optimize.minimize_scalar(log_tail, bounds=(0, 10 * abs(total) / variance), options={"xatol": 0.01})
        return min(z, float(np.sqrt(max(-2 * best.fun, 0) * (squares @ self._variance) / variance)))


def _features(item: Covariate, column: Column, analysed: Array) -> Iterator[Array]:
    """The values of everyone who has one, since those who stay until the outcome need not be balanced."""
    seen = ~column.missing
    if not seen[analysed].all():
        yield np.where(analysed, seen - seen[analysed].mean(), 0)
    if item.levels:
        own = [column.codes[seen] == k for k in range(len(column.labels) == 2, len(column.labels))]
    else:
        numbers = column.numbers()
        if numbers is None or not np.isfinite(numbers[seen]).all():  # stray entries in rows that were left out
            numbers, seen = np.zeros(len(seen)), seen & analysed
            numbers[seen] = column.take(seen).numbers()
        own = [numbers[seen]]
        if len(seen) <= _RANKED:
            own.append(stats.rankdata(own[0]))
    for values in own:
        feature = np.zeros(len(seen))
        feature[seen] = values - values.mean()
        yield feature


def moved_covariates(
    items: Sequence[Covariate], columns: Sequence[Column], analysed: Array, everyone: Sample
) -> tuple[str, ...]:
    """Test each covariate alone, then given the others. `columns` have the rows of `everyone`."""
    design, named = _Randomization(everyone), {column.name: column for column in columns}
    scores = [
        (item.name, design.score(feature))
        for item in items
        if not item.blanks_of
        for feature in _features(item, named[item.name], analysed)
    ]
    if not scores:
        return ()
    cut = float(stats.norm.isf(_FALSE_ALARMS / (4 * len(scores))))
    alone = dict.fromkeys(named, 0.0)
    for name, score in scores:
        alone[name] = max(alone[name], design.imbalance(score, cut))
    moved = {name for name, z in alone.items() if z > cut}
    # A later measurement can hide in its own spread, and show only beside its baseline. Then both stand out, and
    # the baseline is cleared only if it differs much less by itself.
    while suspects := _given_the_others(design, [pair for pair in scores if pair[0] not in moved], cut):
        worst = max(alone[name] for name in suspects)
        moved |= {name for name in suspects if worst**2 - alone[name] ** 2 < _CLEARED}
    found = tuple(name for name in named if name in moved)
    if found:
        alarm(
            f"The arms differ in {listing(found, 20)} far more than chance allows. What was measured after "
            "randomization may have been moved by treatment: take it out of `covariates`. If instead the chance of "
            "treatment varied, or groups were randomized, give `strata`, `chance` or `cluster`. Meanwhile only the "
            "paper's model adjusts for what is named here."
        )
    return found


def _given_the_others(design: _Randomization, scores: Sequence[tuple[str, Array]], cut: float) -> set[str]:
    names = np.array([name for name, _ in scores])
    if len(set(names)) < 2 or len(scores) > min(len(scores[0][1]) / 3, 200):
        return set()
    matrix = np.array([score for _, score in scores])
    gram, suspects = matrix @ matrix.T + 1e-8 * np.eye(len(names)), set()
    for k, name in enumerate(names):
        others, mix = names != name, np.eye(len(names))[k]
        mix[others] = -np.linalg.solve(gram[np.ix_(others, others)], gram[others, k])
        residual = mix @ matrix
        if (length := np.linalg.norm(residual)) > 1e-3 and design.imbalance(residual / length, cut) > cut:
            suspects.add(str(name))
    return suspects
