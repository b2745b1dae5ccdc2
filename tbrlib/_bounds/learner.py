"""A regression for both arms that finds its own curves and interactions, and shrinks what the data do not support.

The fit is a ridge with one penalty for each block of columns, set by marginal likelihood. A block is either shared
by the arms or their difference. All slopes are always in; one covariate's own slope, its curve, or a product or
surface of two comes in when a score test on the residuals asks for it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._support.arrays import Array

_WAVES = 10  # cosines in a curve
_SCREENED = 6  # of which the score test sees these
_MOST_PAIRED = 20  # covariates whose pairs are searched
_FALSE_BLOCKS = 0.1  # expected in one search of pure noise
_BLOCKS_A_ROUND = 6
_ROUNDS = 4
_PENALTY_STEPS = 8
_MOST_PENALTY = 1e9


class Block(NamedTuple):
    shape: str
    """One of "slopes", "slope", "curve", "product" and "surface"."""
    columns: tuple[int, ...]
    difference: bool


class Basis:
    """Functions of standardized covariates. They are placed without a look at any outcome."""

    def __init__(self, x: Array) -> None:
        low, self._middle, high = np.quantile(x, [0.001, 0.5, 0.999], axis=0)
        self._low, high = np.arcsinh((low - self._middle) / 2), np.arcsinh((high - self._middle) / 2)
        self._span = np.maximum(high - self._low, 1e-9)
        self.curved = ((x > x.min(axis=0)) & (x < x.max(axis=0))).any(axis=0)
        self._whiteners = np.zeros((x.shape[1], _SCREENED + 2, _SCREENED))
        for j in np.flatnonzero(self.curved).tolist():
            self._whiteners[j] = _orthonormal(self._raw(x, j))[:, 2:]

    def _waves(self, x: Array, j: int, count: int) -> Array:
        place = np.clip((np.arcsinh((x[:, j] - self._middle[j]) / 2) - self._low[j]) / self._span[j], 0, 1)
        waves: Array = np.polynomial.chebyshev.chebvander(np.cos(np.pi * place), count)[:, 1:]
        return waves

    def _raw(self, x: Array, j: int) -> Array:
        waves = self._waves(x, j, _SCREENED)[:, [1, 0, 3, 2, 5, 4]]  # a bowl comes before an S
        return np.column_stack([np.ones(len(x)), _tamed(x[:, j]), waves])

    def probes(self, x: Array) -> Array:
        """For each row and covariate: its line, then ever finer curves, all uncorrelated."""
        probes = np.zeros((*x.shape, _SCREENED + 1))
        probes[:, :, 0] = _tamed(x)
        for j in np.flatnonzero(self.curved).tolist():
            probes[:, j, 1:] = self._raw(x, j) @ self._whiteners[j]
        return probes

    def build(self, block: Block, x: Array) -> Array:
        """Finer waves are made smaller, so that one penalty shrinks them more."""
        if block.shape == "curve":
            return np.asarray(self._waves(x, block.columns[0], _WAVES) / np.arange(1, _WAVES + 1) ** 1.5)
        if block.shape == "surface":
            left, right = (self._side(x, j) for j in block.columns)
            return (left[:, :, None] * right[:, None, :]).reshape(len(x), -1)
        own = _tamed(x[:, block.columns])
        return own.prod(axis=1, keepdims=True) if block.shape == "product" else own

    def _side(self, x: Array, j: int) -> Array:
        line = _tamed(x[:, [j]])
        return np.hstack([line, 2 * self._waves(x, j, 5) / np.arange(1, 6)]) if self.curved[j] else line


def _tamed(x: Array) -> Array:
    """A far outlier must not set a slope alone, nor get a wild prediction."""
    return np.clip(x, -8, 8)


def _orthonormal(columns: Array) -> Array:
    """The matrix that makes each column uncorrelated with those before it, or 0 if they explain it."""
    moment, result = columns.T @ columns / len(columns), np.eye(columns.shape[1])
    for k in range(len(moment)):
        result[:, k] -= result[:, :k] @ (moment[k] @ result[:, :k])
        left = result[:, k] @ moment @ result[:, k]
        result[:, k] *= 1 / np.sqrt(left) if left > 1e-6 else 0.0
    return result


class Regression:
    """Each arm's mean of `response` given `x`, up to a constant. The response has a variance near 1."""

    def __init__(self, basis: Basis, x: Array, probes: Array, treated: Array, response: Array) -> None:
        self._basis, self._arm = basis, treated.astype(np.intp)
        self._response = self.residual = self._centred(response[:, None])[:, 0]
        self._blocks: list[Block] = []
        self._means: list[Array] = []
        self._design, self._penalties = np.zeros((len(x), 0)), np.zeros(0)
        sign = treated - 0.5
        every = tuple(range(x.shape[1]))
        paired = np.sort(np.argsort(-np.abs(self._response @ x).round(8), kind="stable")[:_MOST_PAIRED])
        wanted = [Block("slopes", every, False), Block("slopes", every, True)]
        if len(every) > 1:
            wanted += self._wanted(_slope_tests(probes, self.residual, sign))
        for turn in range(_ROUNDS + 1):
            self._add(wanted, x, sign)
            self._solve()
            if turn == _ROUNDS or not (wanted := self._wanted(_shape_tests(probes, paired, self.residual, sign))):
                break
        del self._design

    def _centred(self, columns: Array) -> Array:
        member = np.array([1 - self._arm, self._arm], dtype=float)
        centred: Array = columns - (member @ columns / member.sum(axis=1, keepdims=True))[self._arm]
        return centred

    def _wanted(self, tests: Iterator[tuple[str, bool, Array, Array]]) -> list[Block]:
        each = list(tests)
        cut = _FALSE_BLOCKS / sum(p_values.size for *_, p_values in each)
        found = sorted(
            (p_values[k], Block(shape, tuple(columns[k].tolist()), difference))
            for shape, difference, columns, p_values in each
            for k in np.flatnonzero(p_values < cut)
        )
        return [block for _, block in found if block not in self._blocks][:_BLOCKS_A_ROUND]

    def _add(self, blocks: list[Block], x: Array, sign: Array) -> None:
        parts = [self._basis.build(block, x) for block in blocks]
        self._blocks += blocks
        self._means += [part.mean(axis=0) for part in parts]
        signed = [part * sign[:, None] if block.difference else part for block, part in zip(blocks, parts, strict=True)]
        self._design = np.hstack([self._design, self._centred(np.hstack(signed))])
        self._penalties = np.append(self._penalties, [2.0 * part.shape[1] for part in parts])

    def _solve(self) -> None:
        """MacKay's fixed point for the penalties, slightly biased towards dropping a block."""
        n, total = len(self._response), self._response @ self._response
        gram, cross = self._design.T @ self._design, self._response @ self._design
        owner = np.repeat(np.arange(len(self._blocks)), [mean.size for mean in self._means])
        for _ in range(_PENALTY_STEPS):
            inverse = np.linalg.inv(gram + np.diag(self._penalties[owner]))
            self._slopes = inverse @ cross
            used = np.bincount(owner, 1 - self._penalties[owner] * inverse.diagonal())
            noise = (total - self._slopes @ cross) / max(n - 2, 1)
            sizes = np.bincount(owner, self._slopes**2)
            self._penalties = np.clip(1.1 * noise * used / (sizes + 1e-100), 1e-3, _MOST_PENALTY)
            self._penalties[used < 1e-3] = _MOST_PENALTY
        self.freedom = float(used.sum())
        self._owner, self._live = owner, np.flatnonzero(used > 0.02)
        self._slopes[~np.isin(owner, self._live)] = 0
        self.residual = self._response - self._design @ self._slopes

    def predict(self, x: Array) -> Array:
        """A row for the control arm and a row for the treated arm."""
        result = np.zeros((2, len(x)))
        for k in self._live:
            slopes = self._slopes[self._owner == k]
            part = self._basis.build(self._blocks[k], x) @ slopes - self._means[k] @ slopes
            result += np.outer([-0.5, 0.5], part) if self._blocks[k].difference else part
        return result


def _scores(left: Array, residual: Array, sign: Array, right: Array | None = None) -> Iterator[tuple[bool, Array]]:
    """Squared scores of columns, or of their products, scaled to stay chi-squared when the spread varies."""
    right = np.ones((len(left), 1)) if right is None else right
    variance = (left * left * residual[:, None] ** 2).T @ (right * right) + 1e-9
    for difference, signed in ((False, residual), (True, 2 * sign * residual)):
        yield difference, ((left * signed[:, None]).T @ right) ** 2 / variance


def _slope_tests(probes: Array, residual: Array, sign: Array) -> Iterator[tuple[str, bool, Array, Array]]:
    for difference, scores in _scores(probes[:, :, 0], residual, sign):
        yield "slope", difference, np.arange(len(scores))[:, None], chdtrc(1, scores[:, 0])


def _shape_tests(
    probes: Array, paired: Array, residual: Array, sign: Array
) -> Iterator[tuple[str, bool, Array, Array]]:
    n, p, _ = probes.shape
    for difference, scores in _scores(probes[:, :, 1:].reshape(n, -1), residual, sign):
        nested = chdtrc(np.arange(1, _SCREENED + 1), scores.reshape(p, -1).cumsum(axis=1))
        yield "curve", difference, np.arange(p)[:, None], nested.min(axis=1)
    low, (i, j) = probes[:, paired, :3].reshape(n, -1), np.triu_indices(paired.size, 1)
    pairs = np.column_stack([paired[i], paired[j]])
    for difference, scores in _scores(low, residual, sign, low):
        each = scores.reshape(paired.size, 3, paired.size, 3)[i, :, j].reshape(-1, 9)
        yield "product", difference, pairs, chdtrc(1, each[:, 0])
        yield (
            "surface",
            difference,
            pairs,
            chdtrc(np.maximum((each[:, 1:] > 0).sum(axis=1), 1), each[:, 1:].sum(axis=1)),
        )
