"""The Newton system of a penalty or barrier method, behind one interface:

    d1 * dx + A' dy = h1        -A dx + d2 * dy = h2

`factors_for` chooses between dense and sparse factors by the matrix, and Popov's methods take their
steps from it. `NewtonSystem` offers the same to other methods, with checks and refinement.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from lpx.arrays import Vector, norm
from lpx.linalg.dense import BlockSolve, NormalSolve, SaddleSystem
from lpx.linalg.double_double import long, rounded
from lpx.linalg.reductions import (
    Factorise,
    OppositeRows,
    Transposition,
    row_reductions,
    without_zeros,
)
from lpx.linalg.sparse import SparseSaddle, fills

# Up to this order a dense factor is quick, whatever the matrix.
SMALL_ORDER = 200
# A sparse factor is chosen if it needs at most this share of the dense one's multiplications.
SPARSE_SHARE = 0.5
# The sparse factor eliminates the columns, unless the rows outnumber them by this.
TALL = 1.5
# The diagonal that is kept grows by this share, a few roundoffs, so dependent rows leave a pivot.
SHIFT = 1e-15
# A zero on the diagonal that is eliminated becomes this share of its likely pivot. That leaves half
# of the digits to the factor and half to refinement.
FLOOR = 1e-8
# Refinement aims at the first backward error, with so many directions. If it ends above the second,
# the system is factored again in double-double.
ACCURATE, PASSABLE, MOST_DIRECTIONS = 1e-13, 1e-9, 8
# In that error, no entry of dx or dy counts as smaller than this share of the largest.
NEGLIGIBLE = 1e-6


class NewtonSystem:
    """Solves the linear system of a Newton step, with the factors that lpx's own methods use.

    For a matrix A with m rows and n columns, the system is

        d1 * dx + A.T @ dy = h1
        -A @ dx + d2 * dy = h2

    Make one `NewtonSystem` for each LP, in `Method.prepare`: it analyses the pattern of A, and
    chooses a dense or a sparse factor. Then call `factor` once in each step.

    Args:
        A: The matrix, as a SciPy sparse array or a dense one. Its rows may be dependent.

    Example:
        >>> import lpx
        >>> system = lpx.NewtonSystem([[1.0, 1.0]])
        >>> solve = system.factor(d1=[1, 3], d2=0)
        >>> dx, dy = solve([4, 0], [-2])
        >>> print(dx.round(9), dy.round(9))
        [ 2.5 -0.5] [1.5]
    """

    def __init__(self, A: Any) -> None:
        if np.ndim(A) != 2 or np.iscomplexobj(A):
            raise ValueError("A must be a real matrix, with two dimensions")
        A = csr_array(A, dtype=np.float64, copy=True)
        A.sum_duplicates()
        if not np.isfinite(A.data).all():
            raise ValueError("every entry of A must be finite")
        self._factors = _sparse_if_cheaper(A) or ReducedFactors(A, dense=True)
        self._latest: tuple[object, _RefinedSolve] | None = None

    def factor(
        self, d1: ArrayLike, d2: ArrayLike
    ) -> Callable[[ArrayLike, ArrayLike], tuple[Vector, Vector]]:
        """Factor the system for these diagonals.

        Args:
            d1: n positive numbers, or one for all.
            d2: m numbers that are positive or zero, or one for all. An equality has a zero.

        Returns:
            The function `solve(h1, h2)`, which returns `(dx, dy)` and may be called many times. It
            refines its answer until the residual is small beside the terms of each equation. If
            rows with d2 = 0 are dependent, dy is one of many solutions; if their h2 contradict each
            other, there is none, and the answer means nothing. Only the latest factor is stored, so
            an earlier `solve` has to factor again.

        Raises:
            numpy.linalg.LinAlgError: A diagonal is not finite or has the wrong sign. In a method,
                that ends the run with the status `numerical_error`.
        """
        m, n = self._factors.A.shape
        D1, D2 = _vector("d1", d1, n), _vector("d2", d2, m)
        if not (np.all((D1 > 0) & (D1 < np.inf)) and np.all((D2 >= 0) & (D2 < np.inf))):
            raise np.linalg.LinAlgError("the Newton system needs finite d1 > 0 and d2 >= 0")

        def refined() -> "_RefinedSolve":
            if self._latest is None or self._latest[0] is not D1:
                self._latest = D1, _RefinedSolve(self._factors, D1, D2)
            return self._latest[1]

        refined()
        return lambda h1, h2: refined()(_vector("h1", h1, n), _vector("h2", h2, m))


def _vector(name: str, given: ArrayLike, length: int) -> Vector:
    values = np.asarray(given, dtype=np.float64)
    if values.shape not in ((), (length,)):
        raise ValueError(f"{name} must have {length} entries, but has the shape {values.shape}")
    return np.full(length, values)


class Factors(Protocol):
    """Factors are made in reused storage: use each one before asking for the next."""

    A: csr_array
    At: csr_array

    @property
    def magnitudes(self) -> csr_array: ...

    def factor_each(self, diagonals: Sequence[tuple[Vector, Vector]]) -> Iterator[BlockSolve]:
        """An unrefined solver for each (d1, d2) in turn. Its bits do not depend on the others."""

    def factor_stably(self, d1: Vector, d2: Vector, /) -> BlockSolve:
        """Many times dearer, for a system whose normal equations doubles cannot hold."""

    def factor_normal_each(self, weights: Sequence[Vector]) -> Iterator[NormalSolve]:
        """A solver for each w in turn, of the system with d1 = 0 and d2 = 1 / w."""


def factors_for(A: csr_array) -> Factors:
    """Dense for a small matrix, and for one whose sparse factor would fill."""
    return _sparse_if_cheaper(A) or SaddleSystem(A)


def _sparse_if_cheaper(A: csr_array) -> "ReducedFactors | None":
    order, other = sorted(A.shape)
    lengths = np.diff(A.indptr) if order == A.shape[1] else np.bincount(A.indices, minlength=other)
    if 0 < order <= SMALL_ORDER:
        return None
    if order and fills(order, other, float(np.median(lengths))) and not _has_many_equalities(A):
        return None
    sparse = ReducedFactors(A, dense=False)
    return sparse if sparse.multiplications <= SPARSE_SHARE * order**3 / 6 else None


def _has_many_equalities(A: csr_array) -> bool:
    """Whether the reductions would save a quarter of the rows, which pays even if the rest fill."""
    return OppositeRows(A).A.shape[0] < 0.75 * A.shape[0]


class ReducedFactors:
    """The reductions leave a core with few rows, and the core's columns are eliminated."""

    def __init__(self, A: csr_array, dense: bool) -> None:
        self.A, self.At, self.magnitudes = A, A.T.tocsr(), abs(A)
        self._reductions = row_reductions(A)
        rows, columns = self._reductions[-1].A.shape
        if rows > (1 if dense else TALL) * columns:
            transposition = Transposition(A)
            self._reductions = [transposition, *row_reductions(transposition.A)]
        self._core = core = self._reductions[-1].A
        self._squares = core.power(2)
        self._saddle = SaddleSystem(core, tall=False) if dense and core.nnz else SparseSaddle(core)
        self.multiplications = getattr(self._saddle, "multiplications", np.inf)

    def factor_each(self, diagonals: Sequence[tuple[Vector, Vector]]) -> Iterator[BlockSolve]:
        return (self._through_reductions(self._in_doubles)(d1, d2) for d1, d2 in diagonals)

    def factor_stably(self, d1: Vector, d2: Vector) -> BlockSolve:
        return self._through_reductions(self._in_double_doubles)(d1, d2)

    def factor_normal_each(self, weights: Sequence[Vector]) -> Iterator[NormalSolve]:
        def solve(refined: _RefinedSolve, w: Vector, h: Vector, g: Vector) -> tuple[Vector, Vector]:
            return refined(h, g / w)

        zeros = np.zeros(self.A.shape[1])
        return (partial(solve, _RefinedSolve(self, zeros, 1 / w), w) for w in weights)

    def _through_reductions(self, factorise: Factorise) -> Factorise:
        for reduction in reversed(self._reductions):
            factorise = partial(reduction.factor, factorise)
        return factorise

    def _in_doubles(self, d1: Vector, d2: Vector) -> BlockSolve:
        return self._saddle.factor(*self._regularised(d1, d2, FLOOR, SHIFT))

    def _in_double_doubles(self, d1: Vector, d2: Vector) -> BlockSolve:
        solve = self._long_saddle.factor(*self._regularised(d1, d2, FLOOR**2, SHIFT**2))

        def solve_rounded(h1: Vector, h2: Vector) -> tuple[Vector, Vector]:
            dx, dy = solve(long(h1), long(h2))
            return rounded(dx), rounded(dy)

        return solve_rounded

    @cached_property
    def _long_saddle(self) -> SparseSaddle:
        return SparseSaddle(self._core, long=True)

    def _regularised(
        self, d1: Vector, d2: Vector, floor: float, shift: float
    ) -> tuple[Vector, Vector]:
        if not d1.all():
            pivots = abs(d2) + self._squares @ _inverse(abs(d1))
            d1 = without_zeros(d1, floor * (self._squares.T @ _inverse(pivots)))
        return d1, d2 + shift * (self._squares @ (1 / d1))


def _inverse(d: Vector) -> Vector:
    return np.divide(1, d, out=np.zeros_like(d), where=d != 0)


class _RefinedSolve:
    """Generalised conjugate residuals, which mend a factor that is poor in a few directions."""

    def __init__(self, factors: Factors, d1: Vector, d2: Vector) -> None:
        self._factors, self._n, self._d = factors, len(d1), np.concatenate([d1, d2])
        self._block_solve = next(factors.factor_each([(d1, d2)]))
        self._stable_solve: BlockSolve | None = None

    def __call__(self, h1: Vector, h2: Vector) -> tuple[Vector, Vector]:
        h, n = np.concatenate([h1, h2]), self._n
        with np.errstate(all="ignore"):
            p = np.nan_to_num(self._applied(self._block_solve, h), posinf=0, neginf=0)
            size = self._size_of_terms(h, p)
            p, error = self._refined(self._block_solve, h, p, size)
            if error > PASSABLE:
                stable = self._stable_solve or self._factors.factor_stably(self._d[:n], self._d[n:])
                self._stable_solve = stable
                other, its_error = self._refined(stable, h, self._applied(stable, h), size)
                p = other if its_error < error else p
        p = p if np.isfinite(h).all() else np.full_like(h, np.nan)
        return p[:n], p[n:]

    def _refined(
        self, solve: BlockSolve, h: Vector, p: Vector, size: Vector
    ) -> tuple[Vector, float]:
        """A better p, and its backward error."""
        residual = (h - self._times(p)) / size
        found: list[tuple[Vector, Vector]] = []
        while len(found) < MOST_DIRECTIONS and abs(residual).max(initial=0) > ACCURATE:
            direction = self._applied(solve, size * residual)
            image = self._times(direction) / size
            for earlier, its_image in found:
                overlap = (image @ its_image) / (its_image @ its_image)
                direction, image = direction - overlap * earlier, image - overlap * its_image
            found.append((direction, image))
            moved = p + (residual @ image) / (image @ image) * direction
            its_residual = (h - self._times(moved)) / size
            if not norm(its_residual) < norm(residual):  # roundoff has the last word
                break
            p, residual = moved, its_residual
        return p, float(abs(residual).max(initial=0))

    def _applied(self, solve: BlockSolve, h: Vector) -> Vector:
        return np.concatenate(solve(h[: self._n], h[self._n :]))

    def _times(self, p: Vector) -> Vector:
        dx, dy = p[: self._n], p[self._n :]
        return self._d * p + np.concatenate([self._factors.At @ dy, -(self._factors.A @ dx)])

    def _size_of_terms(self, h: Vector, p: Vector) -> Vector:
        x, y = (abs(v) + NEGLIGIBLE * abs(v).max(initial=0) for v in np.split(p, [self._n]))
        M = self._factors.magnitudes
        size = abs(h) + abs(self._d * p) + np.concatenate([M.T @ y, M @ x])
        return np.where(size > 0, size, 1.0)
