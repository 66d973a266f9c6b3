"""Exact eliminations that make the block system smaller before it is factored.

    d1 * dx + A' dy = h1        -A dx + d2 * dy = h2

An LP written as inequalities has two rows for each equality and a row for each bound. With them
the factor would cost many times that of the LP as given, and lose its small diagonal to roundoff.
Each reduction has the smaller matrix as `A`, and turns a factor for that into one for the larger.
"""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from lpx.arrays import Vector
from lpx.linalg.sparse import BlockSolve

Factorise: TypeAlias = Callable[[Vector, Vector], BlockSolve]


class Reduction(Protocol):
    A: csr_array

    def factor(self, factorise: Factorise, d1: Vector, d2: Vector) -> BlockSolve: ...


def row_reductions(A: csr_array) -> list[Reduction]:
    opposite = OppositeRows(A)
    return [PositiveDiagonal(A), opposite, SingletonRows(opposite.A)]


def without_zeros(d: Vector, stand_in: Vector) -> Vector:
    """Only an empty row or column has no stand-in, and there any number serves."""
    return np.where(d != 0, d, np.where(stand_in > 0, stand_in, 1.0))


class PositiveDiagonal:
    """The others divide by d2, so a zero there becomes a negligible share of its pivot."""

    def __init__(self, A: csr_array) -> None:
        self.A = A

    def factor(self, factorise: Factorise, d1: Vector, d2: Vector) -> BlockSolve:
        if not d2.all():
            d2 = without_zeros(d2, 1e-30 * (self.A.power(2) @ (1 / abs(d1))))
        return factorise(d1, d2)


class Transposition:
    """x and y change places."""

    def __init__(self, A: csr_array) -> None:
        self.A = -A.T.tocsr()

    def factor(self, factorise: Factorise, d1: Vector, d2: Vector) -> BlockSolve:
        solve = factorise(d2, d1)
        return lambda h1, h2: solve(h2, h1)[::-1]


class OppositeRows:
    """Rows a and -a become one, whose dy is the difference of theirs."""

    def __init__(self, A: csr_array) -> None:
        self._first, self._second = _opposite_pairs(A)
        self._kept = np.setdiff1d(np.arange(A.shape[0]), self._second)
        self._joint = np.searchsorted(self._kept, self._first)
        self.A = A[self._kept]

    def factor(self, factorise: Factorise, d1: Vector, d2: Vector) -> BlockSolve:
        i, j, kept, joint = self._first, self._second, self._kept, self._joint
        total = d2[i] + d2[j]
        share_i, share_j = d2[i] / total, d2[j] / total
        d = d2[kept]
        d[joint] *= share_j
        solve_smaller = factorise(d1, d)

        def solve(h1: Vector, h2: Vector) -> tuple[Vector, Vector]:
            h, hi, hj, dy = h2[kept], h2[i], h2[j], np.empty_like(h2)
            h[joint] = share_j * hi - share_i * hj
            dx, dy[kept] = solve_smaller(h1, h)
            common, difference = (hi + hj) / total, dy[i]
            dy[i], dy[j] = common + share_j * difference, common - share_i * difference
            return dx, dy

        return solve


def _opposite_pairs(A: csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Rows are matched by their products with a random vector, and then compared."""
    keys = A.sorted_indices() @ np.random.default_rng(0).uniform(1, 2, A.shape[1])
    order = np.argsort(abs(keys), kind="stable")
    plus, minus = order[keys[order] > 0], order[keys[order] < 0]
    repeat = np.arange(len(plus)) - np.searchsorted(keys[plus], keys[plus])
    match = np.searchsorted(-keys[minus], keys[plus]) + repeat
    first, second = plus[match < len(minus)], minus[match[match < len(minus)]]
    opposite = (abs(A[first] + A[second]).sum(axis=1) == 0) & (keys[first] == -keys[second])
    return first[opposite], second[opposite]


class SingletonRows:
    """A row with one entry, such as a bound, goes into d1. Each column takes one such row."""

    def __init__(self, A: csr_array) -> None:
        singletons = np.flatnonzero(np.diff(A.indptr) == 1)
        self._columns, first = np.unique(A.indices[A.indptr[singletons]], return_index=True)
        self._rows = singletons[first]
        self._entries = A.data[A.indptr[self._rows]]
        self._kept = np.setdiff1d(np.arange(A.shape[0]), self._rows)
        self.A = A[self._kept]
        self._rest = self.A.T.tocsr()[self._columns]

    def factor(self, factorise: Factorise, d1: Vector, d2: Vector) -> BlockSolve:
        i, j, a, kept = self._rows, self._columns, self._entries, self._kept
        d, own, soft = d1.copy(), d1[j], d2[i]
        d[j] += a * a / soft
        solve_smaller = factorise(d, d2[kept])
        # Either equation gives the row's dy, but one of them cancels.
        tight = a * a > abs(own * soft)

        def solve(h1: Vector, h2: Vector) -> tuple[Vector, Vector]:
            h, dy = h1.copy(), np.empty_like(h2)
            h[j] -= a * h2[i] / soft
            dx, rest = solve_smaller(h, h2[kept])
            by_column = (h1[j] - own * dx[j] - self._rest @ rest) / a
            dy[kept], dy[i] = rest, np.where(tight, by_column, (h2[i] + a * dx[j]) / soft)
            return dx, dy

        return solve
