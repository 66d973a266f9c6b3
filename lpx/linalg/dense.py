"""Dense factors of the normal equations, and of the block system through them:

    [ diag D1   A'      ] [ px ]   [ h1 ]
    [ -A        diag D2 ] [ py ] = [ h2 ]

The larger block is eliminated, so the factor has order min(m, n) and never m + n. The matrix
A' diag(d) A is formed by the kernel that suits the fill of A, as the lower triangle of a matrix in
Fortran's order. The choice depends on A alone, so a result never depends on which other matrices
were formed with it.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve
from scipy.linalg.blas import dsyrk, dtrsv
from scipy.linalg.lapack import dpotrf, dtpqrt
from scipy.sparse import csr_array

from lpx.arrays import Matrix, Vector
from lpx.linalg import compiled

Solve: TypeAlias = Callable[[Vector], Vector]
BlockSolve: TypeAlias = Callable[[Vector, Vector], tuple[Vector, Vector]]
NormalSolve: TypeAlias = Callable[[Vector, Vector], tuple[Vector, Vector | None]]
"""From h and g to the px and py of A' py = h, py = g + w * (A px).

py is None where the factor knows no better one than that formula gives.
"""
Shift: TypeAlias = Vector | float
Size: TypeAlias = tuple[int, int, int]
"""The rows, the columns and the nonzeros of A."""

# The scatter loop does about this many times fewer multiplications a second than dsyrk.
SCATTER_SLOWDOWN = 12
# Below this many dense multiplications, loading the kernels costs more than it can save.
SMALL = 2e7
LANES = 8
# Beyond this order the factorisation dwarfs the product, and further matrices only cost memory.
LARGEST_ORDER_IN_LANES = 2000
_ROWS_AT_ONCE = 512
_CACHE_LINE = 64

_call = partial(compiled.call, "dense_kernels")


class SaddleSystem:
    """Factors are made in reused storage: use each one before asking for the next."""

    def __init__(self, A: csr_array, tall: bool | None = None) -> None:
        """If it is taken as `tall`, the rows are eliminated, and otherwise the columns."""
        self.A, self.At = A, A.T.tocsr()
        self._tall = A.shape[0] >= A.shape[1] if tall is None else tall
        self._normal = NormalEquations(A if self._tall else self.At)

    @cached_property
    def magnitudes(self) -> csr_array:
        return abs(self.A)

    def factor(self, D1: Vector, D2: Vector) -> BlockSolve:
        return next(self.factor_each([(D1, D2)]))

    def factor_each(self, diagonals: Sequence[tuple[Vector, Vector]]) -> Iterator[BlockSolve]:
        """The solver for each (D1, D2) in turn: the same as `factor` gives, at less cost."""
        reduced = [self._reduced(D1, D2) for D1, D2 in diagonals]
        for (D1, D2), solve in zip(diagonals, self._normal.factor_each(reduced), strict=True):
            yield partial(self._solve, solve, D1, D2)

    def factor_stably(self, D1: Vector, D2: Vector) -> BlockSolve:
        """For a system whose reduction is singular in double precision. Refine its solutions."""
        return partial(self._solve, self._normal.factor_stably(*self._reduced(D1, D2)), D1, D2)

    def factor_normal_each(self, weights: Sequence[Vector]) -> Iterator[NormalSolve]:
        """For D1 = 0 and D2 = 1 / w, which needs a tall A."""
        for solve in self._normal.factor_each([(w, 0.0) for w in weights]):
            yield partial(self._solve_normal, solve)

    def _solve_normal(self, solve: Solve, h: Vector, g: Vector) -> tuple[Vector, None]:
        return solve(h - self.At @ g), None

    def _reduced(self, D1: Vector, D2: Vector) -> tuple[Vector, Vector]:
        return (1 / D2, D1) if self._tall else (1 / D1, D2)

    def _solve(
        self, solve: Solve, D1: Vector, D2: Vector, h1: Vector, h2: Vector
    ) -> tuple[Vector, Vector]:
        A, At = self.A, self.At
        if self._tall:
            px = solve(h1 - At @ (h2 / D2))
            return px, (h2 + A @ px) / D2
        # Eliminated from the block system itself: Woodbury's identity cancels catastrophically.
        py = solve(h2 + A @ (h1 / D1))
        return (h1 - At @ py) / D1, py


class NormalEquations:
    """Factors are made in reused storage: use each one before asking for the next."""

    def __init__(self, A: csr_array) -> None:
        self._A, self._gram = A, gram_for(A)
        # lpx's own pays beside the compiled product, at a moderate order, with wide registers.
        own = self._gram.lanes > 1 and compiled.register_width()
        self._cholesky = PanelCholesky(A.shape[1]) if own else _cholesky

    def factor(self, d: Vector, shift: Shift = 0.0) -> Solve:
        return next(self.factor_each([(d, shift)]))

    def factor_each(self, systems: Sequence[tuple[Vector, Shift]]) -> Iterator[Solve]:
        """The solver for each (d, shift) in turn: the same as `factor` gives, at less cost."""
        for first in range(0, len(systems), self._gram.lanes):
            batch = systems[first : first + self._gram.lanes]
            products = self._gram.form([d for d, _ in batch])
            for (d, shift), product in zip(batch, products, strict=True):
                # LAPACK ruins its input when it fails. Forming one matrix anew takes the
                # first lane, which the loop has left behind.
                yield self._cholesky(_shifted(product, shift)) or _lu(
                    _shifted(self._gram.form([d])[0], shift)
                )

    def factor_stably(self, d: Vector, shift: Vector) -> Solve:
        """From the QR factorisation of [diag(sqrt(shift)); diag(sqrt(d)) A].

        It is many times dearer, but keeps a shift too small to leave a trace in A' diag(d) A.
        """
        R = np.diag(np.sqrt(shift)).T
        for first in range(0, len(d), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            block = np.sqrt(d[rows])[:, None] * self._A[rows].toarray(order="F")
            R = dtpqrt(0, min(32, len(R)), R, block, overwrite_a=True, overwrite_b=True)[0]
        return lambda h: dtrsv(R, dtrsv(R, h, trans=True))


def _shifted(H: Matrix, shift: Shift) -> Matrix:
    diagonal = np.einsum("ii->i", H)
    diagonal += shift
    return H


def _cholesky(H: Matrix) -> Solve | None:
    L, failed = dpotrf(H, lower=True, clean=False, overwrite_a=True)
    if failed:
        return None
    return lambda h: dtrsv(L, dtrsv(L, h, lower=True), lower=True, trans=True)


def _lu(H: Matrix) -> Solve:
    """Where roundoff has made H indefinite, go on as MATLAB's backslash does."""
    for j in range(len(H)):
        H[j, j:] = H[j:, j]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LinAlgWarning)  # a singular H shows in the solution
        factors = lu_factor(H, overwrite_a=True, check_finite=False)
    return partial(lu_solve, factors, check_finite=False)


class PanelCholesky:
    """For orders near 1000, where LAPACK spends a sixth of its time copying.

    Each factor replaces the one before. `dense_kernels` describes its layout.
    """

    def __init__(self, order: int) -> None:
        self._width = compiled.register_width() or 4
        tile = 3 * self._width
        self._padded = -(-order // tile) * tile
        self._L = _aligned_zeros(self._padded**2)

    def __call__(self, H: Matrix) -> Solve | None:
        """The solver, if H is positive definite."""
        definite = np.zeros(1, np.int32)
        _call("factor", len(H), H.T, self._padded, self._L, definite)
        return self._substitute if definite[0] else None

    def _substitute(self, h: Vector) -> Vector:
        x, shares = np.zeros(self._padded), np.zeros(self._padded * self._width)
        x[: len(h)] = h
        _call("substitute", len(h), self._padded, self._L, x, shares)
        return x[: len(h)]


def gram_for(A: csr_array) -> "DenseGram | ScatterGram":
    """What forms A' diag(d) A for as many d as it has lanes, in reused storage."""
    if prefers_dense((*A.shape, A.nnz)):
        return DenseGram(A)
    return ScatterGram(A, _lanes_for(A.shape[1]))


class DenseGram:
    lanes = 1

    def __init__(self, A: csr_array) -> None:
        self._transposed = A.toarray().T

    def form(self, weights: Sequence[Vector]) -> list[Matrix]:
        return [self._product(d) for d in weights]

    def _product(self, d: Vector) -> Matrix:
        At = self._transposed
        if (d < 0).any():  # after undamped Newton steps
            return np.asfortranarray(At * d @ At.T)
        return dsyrk(1.0, At * np.sqrt(d), lower=True)


class ScatterGram:
    """Several matrices in one pass over a sparse A, by `dense_kernels.scatter`."""

    def __init__(self, A: csr_array, lanes: int) -> None:
        A = A.copy()
        A.sum_duplicates()
        rows, order = A.shape
        row_of_entry = np.repeat(np.arange(rows), np.diff(A.indptr))
        # Within a column by the length of the row's rest, so that the end of each loop is foreseen.
        by_column = np.lexsort((A.indptr[row_of_entry + 1] - np.arange(A.nnz), A.indices))
        row_of_entry = row_of_entry[by_column]
        column_start = np.concatenate([[0], np.cumsum(np.bincount(A.indices, minlength=order))])
        indices = column_start, by_column, row_of_entry, A.indptr[row_of_entry + 1]
        column_of = A.indices.astype(np.uint16)
        self._pattern = (*(index.astype(np.int32) for index in indices), column_of)
        self._values = A.data
        self._products = np.zeros((lanes, order, order))
        self._column = _aligned_zeros(order * lanes)
        self.lanes = lanes

    def form(self, weights: Sequence[Vector]) -> list[Matrix]:
        width = 1 << (len(weights) - 1).bit_length()
        d = np.zeros((len(weights[0]), width))
        d[:, : len(weights)] = np.column_stack(weights)
        products = self._products[: len(weights)]
        sizes = width, *products.shape[:2]
        _call("scatter", *sizes, *self._pattern, self._values, d, self._column, products)
        return [product.T for product in products]


def _aligned_zeros(length: int) -> Vector:
    """No SIMD vector in it straddles two cache lines."""
    spare = np.zeros(length + _CACHE_LINE // 8)
    skip = -spare.ctypes.data % _CACHE_LINE // 8
    return spare[skip : skip + length]


def compile_ahead() -> None:
    """Fill the cache of compiled code, for workers that start later."""
    compiled.load("dense_kernels")


def prefers_dense(size: Size) -> bool:
    """Whether BLAS forms the product. The scatter loop numbers its columns in 16 bits."""
    dense, scattered = _multiplications(size)
    return dense < max(SMALL, SCATTER_SLOWDOWN * scattered) or size[1] >= 2**16


def factor_cost(size: Size) -> tuple[float, float]:
    """Dense-rate flops to form and factor one matrix, and peak bytes, with room for an LU."""
    rows, order, nonzeros = size
    dense, scattered = _multiplications(size)
    if prefers_dense(size):
        flops, memory = 2 * dense, 8 * (2 * rows * order + order**2)
    else:
        lanes = _lanes_for(order)
        flops = 2 * SCATTER_SLOWDOWN * scattered / lanes
        memory = 8 * lanes * order**2 + 40 * nonzeros
    return flops + order**3 / 3, memory + 8 * order**2


def _lanes_for(order: int) -> int:
    return LANES if order <= LARGEST_ORDER_IN_LANES else 1


def _multiplications(size: Size) -> tuple[float, float]:
    rows, order, nonzeros = size
    return rows * order**2 / 2, nonzeros**2 / max(rows, 1) / 2
