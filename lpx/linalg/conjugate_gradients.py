"""The normal equations by conjugate gradients, as section 2 of Popov (2022) suggests.

Only products with A and its transpose are needed, so the memory is that of A.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, cg

from lpx.arrays import Vector
from lpx.linalg.dense import NormalSolve

RELATIVE_RESIDUAL = 1e-12
# In exact arithmetic one iteration for each unknown would do; roundoff needs several.
ITERATIONS_PER_UNKNOWN = 20


class ConjugateGradients:
    """Solves A' diag(d) A p = h, preconditioned by that matrix's diagonal."""

    def __init__(self, A: csr_array) -> None:
        self._A, self._At = A, A.T.tocsr()
        self._squares = self._At.power(2)

    def factor_normal_each(self, weights: Sequence[Vector]) -> Iterator[NormalSolve]:
        return (partial(self._solve, d) for d in weights)

    def _solve(self, d: Vector, h: Vector, g: Vector) -> tuple[Vector, None]:
        """At the limit of iterations the last iterate stands: an inexact Newton step."""
        n = len(h)
        matrix = LinearOperator((n, n), lambda p: self._At @ (d * (self._A @ p)), dtype=np.float64)
        jacobi = diags_array(1 / (self._squares @ d))
        limit = ITERATIONS_PER_UNKNOWN * n
        return cg(matrix, h - self._At @ g, rtol=RELATIVE_RESIDUAL, maxiter=limit, M=jacobi)[
            0
        ], None
