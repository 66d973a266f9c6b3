"""Forming A' diag(d) A for many d, by the kernel that suits the fill of A.

Every kernel writes the lower triangle of a Fortran-ordered matrix, as LAPACK wants it. The choice
depends on A alone, so a result never depends on which other matrices were formed with it.
"""

import functools
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.sparse import csr_array

from lpx.arrays import Matrix, Vector
from lpx.linalg.clock import loading
from lpx.problems.base import Dimensions

# The scatter loop does about this many times fewer multiplications a second than dsyrk.
SCATTER_SLOWDOWN = 12
# Below this many dense multiplications, loading Numba costs more than it can save.
SMALL = 2e7
LANES = 8
# Beyond this order the factorisation dwarfs the product, and further matrices only cost memory.
LARGEST_ORDER_IN_LANES = 2000


class Gram(Protocol):
    lanes: int
    """How many matrices one call forms."""

    def form(self, weights: Sequence[Vector]) -> list[Matrix]:
        """A' diag(d) A for each d. The next call may overwrite the matrices."""


def gram_for(A: csr_array) -> Gram:
    rows, order = A.shape
    if prefers_dense(Dimensions(rows, order, A.nnz)):
        return DenseGram(A)
    compile_ahead()
    from lpx.linalg.jit.scatter import ScatterGram

    return ScatterGram(A, lanes_for(order))


def prefers_dense(dimensions: Dimensions) -> bool:
    dense, scattered = _multiplications(dimensions)
    return dense < max(SMALL, SCATTER_SLOWDOWN * scattered)


def lanes_for(order: int) -> int:
    return LANES if order <= LARGEST_ORDER_IN_LANES else 1


def gram_cost(dimensions: Dimensions) -> tuple[float, float]:
    """Dense-rate flops for one matrix, and the bytes that the kernel holds."""
    rows, order, nonzeros = dimensions
    dense, scattered = _multiplications(dimensions)
    if prefers_dense(dimensions):
        return 2 * dense, 8 * (2 * rows * order + order**2)
    lanes = lanes_for(order)
    return 2 * SCATTER_SLOWDOWN * scattered / lanes, 8 * lanes * order**2 + 40 * nonzeros


def _multiplications(dimensions: Dimensions) -> tuple[float, float]:
    rows, order, nonzeros = dimensions
    return rows * order**2 / 2, nonzeros**2 / max(rows, 1) / 2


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


@functools.cache
@loading()
def compile_ahead() -> None:
    """Load the kernels off any run's clock, and fill Numba's cache for workers that start later."""
    from lpx.linalg.jit.panels import PanelCholesky
    from lpx.linalg.jit.scatter import ScatterGram

    kernel = ScatterGram(csr_array(np.eye(1)), LANES)
    for count in (1, 2, 4, LANES):
        kernel.form([np.ones(1)] * count)
    solve = PanelCholesky(2)(np.eye(2, order="F"))
    assert solve is not None
    solve(np.ones(2))
