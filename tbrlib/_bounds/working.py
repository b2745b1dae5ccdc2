"""The working model: each person's law of both outcomes, learnt without that person's fold."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .canonical import shuffled
from .law import Law, Shape, is_tied, lattice, normal_scores
from .learner import Basis, Regression
from .people import People

LEAST_ROWS = 20
"""In each arm, for covariates to be used."""

_FOLDS = 5
_MOST_TRAINED = 16_000
_POINTS = 1000
_BINS = np.linspace(0, 1, 11)[1:-1]


def thinned(rows: Array, most: int) -> Array:
    return rows if rows.size <= most else rows[np.linspace(0, rows.size - 1, most).astype(np.intp)]


def response(people: People, ranked: bool) -> Array:
    """The outcome as the regression sees it: normal scores within each arm, or its own scale with far tails cut."""
    result = np.empty(len(people.y))
    for rows in people.arms:
        y = people.y[rows]
        own = normal_scores(y) if ranked else np.clip(y, *np.quantile(y, [0.002, 0.998]))
        result[rows] = own - own.mean()
    return result / (result.std() or 1.0)


class Fold(NamedTuple):
    rows: Array
    laws: tuple[Law, Law]


class WorkingModel:
    """`index` and `spread` have a row for each arm. Every choice behind a fold is made on the other folds."""

    def __init__(self, people: People, covariates: Array, rows: Array) -> None:
        """`covariates[rows]` belong to `people`, who are in canonical order."""
        n = len(people.y)
        self.index, self.spread = np.zeros((2, n)), np.ones((2, n))
        self.folds: list[Fold] = []
        self._basis = Basis(covariates[thinned(rows, _MOST_TRAINED)])
        self._points = lattice(_POINTS if n < 4 * _POINTS else 8 * _POINTS)
        count = min(_FOLDS if n < 2 * _MOST_TRAINED else 2, people.least_units)
        fold = np.empty(n, dtype=np.intp)
        for arm, own in enumerate(people.arms):
            units = people.units(arm)
            fold[own] = shuffled(units.max() + 1)[units] % count
        shared = self._basis.probes(covariates[rows]) if n <= _MOST_TRAINED else None
        votes = 0
        for k in range(count):
            held, train = np.flatnonzero(fold == k), _training_rows(people, fold != k)
            x = covariates[rows[train]]
            probes = self._basis.probes(x) if shared is None else shared[train]
            ranked, mean, spread, laws = self._learn(people.take(train), x, probes)
            for part in np.array_split(held, 1 + held.size // 50_000):
                x = covariates[rows[part]]
                self.index[:, part], self.spread[:, part] = mean.predict(x), _spread(spread, x)
            self.folds.append(Fold(held, laws))
            votes += ranked
        self.ranked = 2 * votes > count
        """Whether most folds chose normal scores over the outcome's own scale."""

    def _learn(
        self, train: People, x: Array, probes: Array
    ) -> tuple[bool, Regression, Regression | None, tuple[Law, Law]]:
        tied = any(is_tied(train.y[rows]) for rows in train.arms)
        scales = {ranked: response(train, ranked) for ranked in ((True,) if tied else (False, True))}
        if not tied and scales[False] @ scales[True] > 0.997 * len(x):
            del scales[True]
        means = {ranked: Regression(self._basis, x, probes, train.treated, own) for ranked, own in scales.items()}
        indices = {ranked: mean.predict(x) for ranked, mean in means.items()}

        def laws(ranked: bool, spread: Array) -> tuple[Law, Law]:
            found = []
            for arm, rows in enumerate(train.arms):
                index, weights = indices[ranked][arm, rows], train.shares[rows]
                shape = Shape(
                    train.y[rows], scales[ranked][rows], index, spread[arm, rows], weights, tied, self._points
                )
                found.append(shape.law(index, weights))
            return found[0], found[1]

        def merit(ranked: bool) -> float:
            return _binned_loglik(train, laws(ranked, _spread(None, x)), indices[ranked]) - means[ranked].freedom

        ranked = max(scales, key=merit) if len(scales) > 1 else next(iter(scales))
        spread = None
        if not tied:
            size = np.abs(means[ranked].residual) + 1e-9
            for rows in train.arms:
                size[rows] /= size[rows].mean()
            spread = Regression(self._basis, x, probes, train.treated, size)
        return ranked, means[ranked], spread, laws(ranked, _spread(spread, x))


def _training_rows(people: People, allowed: Array) -> Array:
    """A small arm keeps all its rows when a large one is thinned."""
    return np.concatenate([thinned(rows[allowed[rows]], _MOST_TRAINED // 2) for rows in people.arms])


def _spread(regression: Regression | None, x: Array) -> Array:
    """A person's spread as a multiple of the arm's mean spread."""
    return np.ones((2, len(x))) if regression is None else np.maximum(1 + regression.predict(x), 0.3)


def _binned_loglik(people: People, laws: tuple[Law, Law], index: Array) -> float:
    """How well the laws foretell each person's tenth of their arm. This compares scales fairly."""
    total = 0.0
    for arm, (rows, law) in enumerate(zip(people.arms, laws, strict=True)):
        places = np.searchsorted(law.values, people.y[rows])
        starts = np.unique([0, *np.quantile(places, _BINS, method="higher"), law.values.size])
        own = np.searchsorted(starts, places, side="right")
        below, above = law.below(index[arm, rows], np.ones(1), starts[np.array([own - 1, own])])
        total += np.log(above - below + 1e-3).sum()
    return total
