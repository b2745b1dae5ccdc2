"""One arm's log-likelihood with its analytic score and Hessian, for many parameter vectors at once.

A parameter vector is (beta, gamma, tau): the mean is A beta, the loading is B gamma, and the error variance
is s^2 = FLOOR + tau^2. The floor is then an ordinary stationary point, tau = 0, and needs no constraint.
For a scale-free family (gamma, tau) moves on a sphere, and derivatives are taken along it.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from . import binary, continuous
from .family import Family

FLOOR = 0.01
"""The least error variance, as a share of the arm's residual variance."""

RADIUS = float(np.sqrt(1 - FLOOR))

_BLOCK_CELLS = 12_000  # rows times parameter vectors in one pass: small enough to stay in cache
_CACHED_PRODUCTS = 1_000_000


def row_blocks(n: int, batch: int, products: int = 1) -> Iterator[slice]:
    size = max(min(_BLOCK_CELLS // batch, _CACHED_PRODUCTS // products), 256)
    return (slice(start, start + size) for start in range(0, n, size))


def _layout(p: int, q: int, shared: bool) -> tuple[Array, Array, Array, Array]:
    """Which column pairs to multiply, and where each entry of the score and Hessian lies among the sums."""
    width = p if shared else p + q
    left, right = np.nonzero(np.arange(width)[:, None] <= np.arange(width))
    pair = np.zeros((width, width), dtype=np.intp)
    pair[left, right] = pair[right, left] = np.arange(left.size)
    a, b = np.arange(p), np.arange(q) + (0 if shared else p)
    start = left.size * np.arange(3, 9)  # column 0 of the design is the constant
    score = np.concatenate([start[0] + a, start[1] + b, start[2:3]])
    edge = np.concatenate([start[3] + a, start[4] + b, start[5:6]])
    cross = left.size + pair[:p, b]
    hessian = np.empty((p + q + 1, p + q + 1), dtype=np.intp)
    hessian[:p, :p], hessian[:p, p:-1], hessian[p:-1, :p] = pair[:p, :p], cross, cross.T
    hessian[p:-1, p:-1] = 2 * left.size + pair[b[:, None], b]
    hessian[-1] = hessian[:, -1] = edge
    return left, right, score, hessian


class RowLaw(NamedTuple):
    """What some parameters say of each row: the g, h and v of `family.py`."""

    mean: Array
    loading: Array
    variance: Array


class Likelihood:
    """Designs are whitened, with a first column of ones. A loading design with no columns means no U."""

    def __init__(self, family: Family, y: Array, mean: Array, loading: Array) -> None:
        self.family, self.y, self.mean, self.loading = family, y, mean, loading
        self.n, self.p = mean.shape
        self.q: int = loading.shape[1]
        shared = loading is mean or self.q == 0
        self._columns = mean if shared else np.hstack([mean, loading])
        self._left, self._right, self._score_at, self._hessian_at = _layout(self.p, self.q, shared)

    def __reduce__(self) -> tuple[object, ...]:
        return _restore, (self.family.KIND, self.y, self.mean, self.loading)  # a module cannot be pickled

    def _products(self, columns: Array) -> Array:
        products: Array = (columns[self._left] * columns[self._right]).T
        return products

    @cached_property
    def _whole(self) -> tuple[Array, Array] | None:
        """The columns, transposed, and their products, if these are few enough to keep."""
        if self.n * self._left.size > _CACHED_PRODUCTS:
            return None
        columns = np.ascontiguousarray(self._columns.T)
        return columns, self._products(columns)

    def take(self, rows: Array | slice) -> "Likelihood":
        mean = self.mean[rows]
        return Likelihood(self.family, self.y[rows], mean, mean if self.loading is self.mean else self.loading[rows])

    def parts(self, theta: Array, rows: slice = slice(None)) -> RowLaw:
        h = theta[..., self.p : -1] @ self.loading[rows].T
        return RowLaw(theta[..., : self.p] @ self.mean[rows].T, h, h * h + (FLOOR + theta[..., -1:] ** 2))

    def value(self, theta: Array) -> float:
        """The log-likelihood at one parameter vector."""
        blocks = ((rows, *self.parts(theta, rows)) for rows in row_blocks(self.n, 1))
        return float(sum(self.family.derivatives(self.y[rows], g, v).value.sum() for rows, g, _, v in blocks))

    def evaluate(self, theta: Array) -> tuple[Array, Array, Array]:
        """The log-likelihood, score and Hessian at each row of `theta`."""
        batch, p, q = len(theta), self.p, self.q
        two_tau = 2 * theta[:, -1:]
        error = FLOOR + theta[:, -1:] ** 2
        # For one vector and many rows, a weighted product of matrices beats all the columns' products.
        narrow = batch == 1 and self._whole is None
        value, sums = np.zeros(batch), np.zeros((9, batch, self._left.size))
        for rows in row_blocks(self.n, 4 if narrow else batch, 1 if narrow else self._left.size):
            columns = self._whole[0][:, rows] if self._whole else np.ascontiguousarray(self._columns[rows].T)
            h = theta[:, p:-1] @ columns[len(columns) - q :]
            d = self.family.derivatives(self.y[rows], theta[:, :p] @ columns[:p], h * h + error)
            h += h
            h_vv = h * d.vv
            weights = np.concatenate([d.gg, h * d.gv, h * h_vv + 2 * d.v, d.g, h * d.v, d.v, d.gv, h_vv, d.vv])
            if narrow:
                sums[:3, 0] += [((columns * weight) @ columns.T)[self._left, self._right] for weight in weights[:3]]
            else:
                products = self._whole[1][rows] if self._whole else self._products(columns)
                sums[:3] += (weights[: 3 * batch] @ products).reshape(3, batch, -1)
            sums[3:, :, : len(columns)] += (weights[3 * batch :] @ columns.T).reshape(6, batch, -1)
            value += d.value.sum(axis=1)
        sums[8] = two_tau * two_tau * sums[8] + 2 * sums[5]
        sums[5:8] *= two_tau
        flat = sums.transpose(1, 0, 2).reshape(batch, -1)
        score, hessian = flat[:, self._score_at], flat[:, self._hessian_at]
        if self.family.SCALE_FREE:
            score, hessian = self._along_sphere(theta, score, hessian)
        return value, score, hessian

    def _along_sphere(self, theta: Array, score: Array, hessian: Array) -> tuple[Array, Array]:
        normal = theta / RADIUS
        normal[:, : self.p] = 0
        outward = (score * normal).sum(axis=1, keepdims=True)
        identity = np.eye(theta.shape[1])
        hessian[:, self.p :] -= outward[:, :, None] / RADIUS * identity[self.p :]
        outer = normal[:, :, None] * normal[:, None, :]
        tangent = identity - outer
        # Curvature is put back across the sphere only to keep the matrix invertible.
        return score - outward * normal, tangent @ hessian @ tangent - self.n * outer

    def tangent(self, theta: Array, vectors: Array) -> Array:
        """The part of each vector along which the parameters may move."""
        if not self.family.SCALE_FREE:
            return vectors
        normal = theta / RADIUS
        normal[..., : self.p] = 0
        result: Array = vectors - (vectors * normal).sum(axis=-1, keepdims=True) * normal
        return result

    def retract(self, theta: Array) -> Array:
        """Bring parameters back to the sphere, if there is one."""
        if not self.family.SCALE_FREE:
            return theta
        spread = theta[..., self.p :]
        result: Array = theta * (RADIUS / np.sqrt((spread * spread).sum(axis=-1, keepdims=True)))
        return result

    def score_blocks(self, theta: Array) -> Iterator[Array]:
        """Each row's score at one parameter vector, some rows at a time."""
        for rows in row_blocks(self.n, 1):
            g, h, v = self.parts(theta, rows)
            d = self.family.derivatives(self.y[rows], g, v)
            block = np.vstack([d.g * self.mean[rows].T, 2 * h * d.v * self.loading[rows].T, 2 * theta[-1] * d.v])
            yield self.tangent(theta, block.T)

    def row_scores(self, theta: Array) -> Array:
        return np.vstack(list(self.score_blocks(theta)))


def family_of(kind: str) -> Family:
    families: dict[str, Family] = {"continuous": continuous, "binary": binary}
    return families[kind]


def _restore(kind: str, y: Array, mean: Array, loading: Array) -> Likelihood:
    return Likelihood(family_of(kind), y, mean, loading)
