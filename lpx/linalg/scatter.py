"""A' diag(d) A for a sparse A, for up to four d in one pass.

Column j of the product is the sum, over the rows k with an entry in column j, of d[k] A[k, j] times
row k from that entry on. The sum is scattered into one column that stays in the first-level cache.
Finding an entry and its place costs far more than the arithmetic, so the column holds a short SIMD
vector at each place, with a lane for each d: four matrices then cost little more than one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from scipy.sparse import csr_array

from lpx.arrays import Matrix, Vector
from lpx.linalg.compiled import compiled

_CACHE_LINE = 64
intrinsic: Any = extending.intrinsic  # its annotations do not drop the typing context


class ScatterGram:
    def __init__(self, A: csr_array, lanes: int) -> None:
        A = A.copy()
        A.sum_duplicates()
        rows, order = A.shape
        by_column = np.argsort(A.indices, kind="stable")
        row_of_entry = np.repeat(np.arange(rows), np.diff(A.indptr))[by_column]
        column_start = np.concatenate([[0], np.cumsum(np.bincount(A.indices, minlength=order))])
        # Unsigned indices spare Numba a test for negative ones at every access.
        indices = column_start, by_column, row_of_entry, A.indptr[row_of_entry + 1], A.indices
        self._pattern = tuple(index.astype(np.uint32) for index in indices)
        self._values = A.data
        self._products = np.zeros((lanes, order, order))
        self._column = _aligned_zeros(order * lanes)
        self.lanes = lanes

    def form(self, weights: Sequence[Vector]) -> list[Matrix]:
        width = 1 if len(weights) == 1 else self.lanes
        d = np.zeros((len(weights[0]), width))
        d[:, : len(weights)] = np.column_stack(weights)
        products = self._products[: len(weights)]
        _scatter(*self._pattern, self._values, d.ravel(), (0,) * width, self._column, products)
        return [product.T for product in products]


def _aligned_zeros(length: int) -> Vector:
    """No SIMD vector in it straddles two cache lines."""
    spare = np.zeros(length + _CACHE_LINE // 8)
    skip = -spare.ctypes.data % _CACHE_LINE // 8
    return spare[skip : skip + length]


@compiled
def _scatter(
    column_start: Any,
    first_entry: Any,
    row_of_entry: Any,
    row_end: Any,
    column_of: Any,
    values: Vector,
    d: Vector,
    lanes: tuple[int, ...],
    column: Vector,
    products: Matrix,
) -> None:
    """`lanes` is a tuple because Numba knows a tuple's length when it compiles."""
    count, order, _ = products.shape
    for j in range(order):
        for entry in range(column_start[j], column_start[j + 1]):
            first = first_entry[entry]
            scale = _scaled_lanes(lanes, d, row_of_entry[entry], values[first])
            for position in range(first, row_end[entry]):
                _add_to_lanes(column, column_of[position], scale, values[position])
        for lane in range(count):
            for i in range(np.uint64(j), np.uint64(order)):
                products[lane, j, i] = column[i * np.uint64(len(lanes)) + np.uint64(lane)]
        column[j * len(lanes) : order * len(lanes)] = 0


# LLVM does not vectorise across lanes by itself, so these two operations are spelled out in its IR.
# Each lane gets the same roundings at every width.


@intrinsic
def _scaled_lanes(_: Any, lanes: Any, array: Any, index: Any, factor: Any) -> Any:
    """factor * array[index, :], as a tuple."""
    result = types.UniTuple(types.float64, len(lanes))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _place(context, builder, array, arguments[1], arguments[2], len(lanes))
        factors = _vector(builder, [arguments[3]] * len(lanes))
        product = builder.fmul(builder.load(place, align=8), factors)
        entries = [builder.extract_element(product, _lane(i)) for i in range(len(lanes))]
        return context.make_tuple(builder, result, entries)

    return result(lanes, array, types.uint64, factor), generate


@intrinsic
def _add_to_lanes(_: Any, array: Any, index: Any, scale: Any, factor: Any) -> Any:
    """array[index, :] += factor * scale."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = _place(context, builder, array, arguments[0], arguments[1], len(scale))
        scales = _vector(builder, cgutils.unpack_tuple(builder, arguments[2]))
        factors = _vector(builder, [arguments[3]] * len(scale))
        product = builder.fmul(scales, factors, flags=["contract"])
        total = builder.fadd(builder.load(place, align=8), product, flags=["contract"])
        builder.store(total, place, align=8)

    return types.void(array, types.uint64, scale, factor), generate


def _place(context: Any, builder: Any, array_type: Any, array: Any, index: Any, width: int) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vectors = builder.bitcast(data, ir.VectorType(ir.DoubleType(), width).as_pointer())
    return builder.gep(vectors, [index])


def _vector(builder: Any, entries: Sequence[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(entries)), ir.Undefined)
    for i, entry in enumerate(entries):
        vector = builder.insert_element(vector, entry, _lane(i))
    return vector


def _lane(i: int) -> Any:
    return ir.Constant(ir.IntType(32), i)
