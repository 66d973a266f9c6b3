"""The block system of `lpx.linalg.dense` with a sparse factor, and the choice between the two.

The short columns A1 of A are eliminated first, which is the stable order. The long ones A2 would
fill the product, so they stay in a quasi-definite matrix, which has an L D L' in any order:

    [ diag D2 + A1 diag(1 / D1) A1'   A2       ]
    [ A2'                             -diag D1 ]
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.linalg.clock import loading
from lpx.linalg.double_double import times
from lpx.linalg.ldl import ldl_for

if TYPE_CHECKING:  # the dense factors are imported late, as most LPs can do without scipy.linalg
    from lpx.linalg.dense import SaddleSystem

BlockSolve: TypeAlias = Callable[[Vector, Vector], tuple[Vector, Vector]]

# A column is long if it has more entries than both of these allow.
LONG_COLUMN, TIMES_THE_MEAN = 50, 10
# A factor with more multiplications is worth a second analysis, in which a few times the mean is
# long: the first if that halves the products, the second in any case.
VERY_HEAVY, HEAVIEST, FEW_TIMES = 1e8, 1e9, 3
# Products within the short columns, each of which may be an entry of the matrix.
MOST_PRODUCTS = 1e7
# The diagonal stays the pivot, and so keeps the fill low, down to this share of its column.
PIVOT_THRESHOLD = 1e-4
# Below this order QDLDL is quick whatever the fill.
SMALLEST_DENSE_ORDER = 100
# Entries of L for each of A, in a forecast.
TYPICAL_FILL = 5


class SparseSaddle:
    """Factors are made in reused storage: use each one before asking for the next."""

    def __init__(self, A: sparse.csr_array, long: bool = False, few_short: bool = False) -> None:
        """A `long` factor has 32 digits, and takes and gives `Long` vectors."""
        columns = A.tocsc()
        short = _short_columns(np.diff(columns.indptr), few_short)
        self._long = np.flatnonzero(~short)
        self._short: np.ndarray | slice = slice(None)
        self._A1, self._A1t, self._rows = A, columns.T, A.shape[0]
        if len(self._long):
            self._short = np.flatnonzero(short)
            self._A1, self._A1t = A[:, self._short], self._A1t[self._short]
        self._ldl = ldl_for(self._A1t.T, columns[:, self._long], long)
        self.multiplications = self._ldl.multiplications

    def factor(self, D1: Vector, D2: Vector) -> BlockSolve:
        inverse = 1 / D1[self._short]
        self._ldl.factor(inverse, np.concatenate([D2, -D1[self._long]]))
        return partial(self._solve, inverse)

    def _solve(self, inverse: Vector, h1: Vector, h2: Vector) -> tuple[Vector, Vector]:
        short, px = self._short, 0 * h1
        h = np.concatenate([h2 + times(self._A1, inverse * h1[short]), h1[self._long]])
        p = self._ldl.solve(h)
        py = p[: self._rows]
        px[short], px[self._long] = inverse * (h1[short] - times(self._A1t, py)), -p[self._rows :]
        return px, py


def _short_columns(lengths: np.ndarray, few: bool) -> np.ndarray:
    mean = lengths.sum() / max(len(lengths), 1)
    longest = FEW_TIMES * mean if few else max(LONG_COLUMN, TIMES_THE_MEAN * mean)
    ascending = np.sort(lengths).astype(float)
    too_many = ascending[np.cumsum(ascending**2 / 2) > MOST_PRODUCTS]
    return (lengths <= longest) & (lengths < too_many.min(initial=np.inf))


def saddle_system_for(A: sparse.csr_array, thorough: bool = False) -> "SaddleSystem | SparseSaddle":
    """Either eliminates the columns. It is dense if even the typical ones fill A A'.

    A `thorough` choice weighs the loading of the dense kernels, and tries more long columns.
    """
    rows, columns = A.shape
    lengths = np.bincount(A.indices, minlength=columns)
    can_be_dense = not thorough or lengths @ lengths / 2 > MOST_PRODUCTS
    wide = columns > rows >= SMALLEST_DENSE_ORDER
    if can_be_dense and wide and fills(rows, columns, float(np.median(lengths))):
        with loading():
            from lpx.linalg.dense import SaddleSystem
        return SaddleSystem(A)
    usual = SparseSaddle(A)
    if thorough and usual.multiplications > VERY_HEAVY:
        now, then = (lengths[_short_columns(lengths, few)] for few in (False, True))
        if then @ then < now @ now * (1 if usual.multiplications > HEAVIEST else 0.5):
            other = SparseSaddle(A, few_short=True)
            return other if other.multiplications < 0.75 * usual.multiplications else usual
    return usual


def pivoted_solve(A: sparse.csr_array, D1: Vector, D2: Vector) -> BlockSolve:
    """LU of the whole block system: far dearer, but it keeps what normal equations round away."""
    with loading():
        from scipy.sparse.linalg import splu

    blocks = [[sparse.diags_array(D1), A.T], [-A, sparse.diags_array(D2)]]
    scale = sparse.diags_array(1 / np.sqrt(np.maximum(np.concatenate([D1, D2]), 1)))
    try:
        lu = splu((scale @ sparse.block_array(blocks) @ scale).tocsc(), "COLAMD", PIVOT_THRESHOLD)
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from error

    def solve(h1: Vector, h2: Vector) -> tuple[Vector, Vector]:
        p = scale @ lu.solve(scale @ np.concatenate([h1, h2]))
        return p[: len(h1)], p[len(h1) :]

    return solve


def saddle_cost(dimensions: tuple[int, int, int]) -> tuple[float, float]:
    """Dense-rate flops of one factorisation, and peak bytes. Sparse fill can only be guessed."""
    from lpx.linalg.dense import SCATTER_SLOWDOWN, factor_cost

    order, other = sorted(dimensions[:2])
    nonzeros = dimensions[2]
    if fills(order, other, nonzeros / max(other, 1)):
        return factor_cost((other, order, nonzeros))
    entries = min(TYPICAL_FILL * nonzeros, order**2 / 2)
    return SCATTER_SLOWDOWN * entries**2 / max(order, 1), 50 * entries


def fills(rows: int, columns: int, length: float) -> bool:
    """Whether columns of that length give a product for every fourth entry of A A'."""
    return columns * length**2 >= rows**2 / 4
