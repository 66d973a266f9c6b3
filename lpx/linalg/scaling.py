"""Scale factors for the rows and columns of a matrix.

All are powers of two, so that scaling changes no digit. There are two ideas. Curtis and Reid (1972)
centre the logarithms of the entries by least squares. Ruiz (2001) draws the largest entry of each
row and column towards 1. Both converge linearly, and a few passes do, as the factors are rounded.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from lpx.arrays import Vector


class _Entries(NamedTuple):
    """Of a matrix: the row, the column and the size of each that is not zero."""

    i: np.ndarray
    j: np.ndarray
    sizes: Vector
    shape: tuple[int, int]

    @classmethod
    def of(cls, A: sparse.csr_array) -> Self:
        entries = A.tocoo()
        kept = entries.data != 0
        i, j = (index[kept].astype(np.intp) for index in (entries.row, entries.col))
        return cls(i, j, np.abs(entries.data[kept]), A.shape)

    def largest(self, values: Vector, if_empty: float) -> tuple[Vector, Vector]:
        """In each row, and in each column."""
        rows, columns = (np.full(count, -np.inf) for count in self.shape)
        for largest, index in (rows, self.i), (columns, self.j):
            np.maximum.at(largest, index, values)
            largest[np.isneginf(largest)] = if_empty
        return rows, columns


def ruiz(A: sparse.csr_array) -> tuple[Vector, Vector]:
    """R and C for which the largest entry in each row and column of R A C is near 1."""
    entries, R, C = _Entries.of(A), np.ones(A.shape[0]), np.ones(A.shape[1])
    for _ in range(10):
        rows, columns = entries.largest(R[entries.i] * entries.sizes * C[entries.j], 1.0)
        R, C = R / np.sqrt(rows), C / np.sqrt(columns)
    return power_of_two(R), power_of_two(C)


def curtis_reid(A: sparse.csr_array, sizes: Vector) -> Vector:
    """Units for the rows and then the columns, in which the entries and the `sizes` are near 1.

    `sizes` are those of A x and then of x, and infinite where they are unknown.
    """
    return np.exp2(np.round(np.concatenate(_centred(_Entries.of(A), sizes, passes=12))))


def equilibrate(
    A: sparse.csr_array, balanced: bool = False
) -> tuple[sparse.csr_array, Vector, Vector]:
    """R A C, R and C: a few passes after Curtis and Reid, then two after Ruiz.

    If it is `balanced`, the first passes go to their limit, where the units of A leave no trace.
    """
    A = A.copy()
    A.indices, A.indptr = sparse.safely_cast_index_arrays(A)  # 32 bits make products quicker
    A.sum_duplicates()
    A.eliminate_zeros()
    i, j, sizes, _ = entries = _Entries.of(A)
    r, c = _centred(entries, np.full(sum(A.shape), np.inf), passes=4)
    r, c = _limit_of_passes(entries, -r, c) if balanced else (-r, c)
    logarithms = np.log2(sizes)
    for _ in range(2):
        rows, columns = entries.largest(logarithms + r[i] + c[j], 0.0)
        r, c = r - rows / 2, c - columns / 2
    R, C = np.exp2(np.round(r)), np.exp2(np.round(c))
    A.data *= R[i] * C[j]
    return A, R, C


def typical_size(values: Vector) -> float:
    """The geometric mean of the finite entries other than zero, or 1."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.exp2(np.round(np.log2(sizes).mean()))) if len(sizes) else 1.0


def power_of_two(values: Vector) -> Vector:
    return np.exp2(np.round(np.log2(values)))


def _centred(entries: _Entries, sizes: Vector, passes: int) -> tuple[Vector, Vector]:
    """The logarithms of the units of the rows and of the columns, by Gauss and Seidel's method."""
    i, j, (m, n), logarithms = entries.i, entries.j, entries.shape, np.log2(entries.sizes)
    known = np.isfinite(sizes)
    pull = np.log2(np.where(known, sizes, 1.0))
    counts = np.maximum(np.bincount(np.r_[i, m + j], minlength=m + n) + known, 1)
    rows, columns = np.zeros(m), np.zeros(n)
    for _ in range(passes):
        rows = (pull[:m] + np.bincount(i, logarithms + columns[j], m)) / counts[:m]
        columns = (pull[m:] + np.bincount(j, rows[i] - logarithms, n)) / counts[m:]
        if known.any():  # the passes are slow to find a common factor
            shift = np.mean((pull - np.r_[rows, columns])[known])
            rows, columns = rows + shift, columns + shift
    return rows, columns


def _limit_of_passes(entries: _Entries, r: Vector, c: Vector) -> tuple[Vector, Vector]:
    """By conjugate gradients, since a chain of k rows takes k^2 passes to approach it."""
    from scipy.sparse.linalg import cg

    ends = np.column_stack([entries.i, len(r) + entries.j]).ravel()
    start, shape = np.arange(0, len(ends) + 1, 2), (len(entries.i), len(r) + len(c))
    B = sparse.csr_array((np.ones(len(ends)), ends, start), shape=shape)
    normal, side = B.T @ B, -(B.T @ np.log2(entries.sizes))
    jacobi = sparse.diags_array(1 / np.maximum(normal.diagonal(), 1))
    found, _ = cg(normal, side, np.r_[r, c], rtol=0, atol=1e-4, maxiter=1000, M=jacobi)
    return found[: len(r)], found[len(r) :]
