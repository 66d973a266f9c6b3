"""Three machine operations that Numba has no words for, spelled out in LLVM's own.

An array is read as rows of one SIMD vector each. A lane gets the same roundings at every width.
Numba's cache does not notice a change here: delete `__pycache__` after one.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

intrinsic: Any = extending.intrinsic  # its annotations do not drop the typing context
_INT = ir.IntType(32)


@intrinsic
def scaled_lanes(_: Any, lanes: Any, array: Any, index: Any, factor: Any) -> Any:
    """factor * array[index, :], as a tuple."""
    result = types.UniTuple(types.float64, len(lanes))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _place(context, builder, array, arguments[1], arguments[2], len(lanes))
        factors = _vector(builder, [arguments[3]] * len(lanes))
        product = builder.fmul(builder.load(place, align=8), factors)
        entries = [builder.extract_element(product, _INT(i)) for i in range(len(lanes))]
        return context.make_tuple(builder, result, entries)

    return result(lanes, array, types.uint64, factor), generate


@intrinsic
def add_to_lanes(_: Any, array: Any, index: Any, scale: Any, factor: Any) -> Any:
    """array[index, :] += factor * scale."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = _place(context, builder, array, arguments[0], arguments[1], len(scale))
        scales = _vector(builder, cgutils.unpack_tuple(builder, arguments[2]))
        factors = _vector(builder, [arguments[3]] * len(scale))
        product = builder.fmul(scales, factors, flags=["contract"])
        total = builder.fadd(builder.load(place, align=8), product, flags=["contract"])
        builder.store(total, place, align=8)

    return types.void(array, types.uint64, scale, factor), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading array[index] into the cache. An index past the end is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        for_reading, into_every_level, as_data = _INT(0), _INT(3), _INT(1)
        builder.call(function, [address, for_reading, into_every_level, as_data])

    return types.void(array, types.uint64), generate


def _place(context: Any, builder: Any, array_type: Any, array: Any, index: Any, width: int) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vectors = builder.bitcast(data, ir.VectorType(ir.DoubleType(), width).as_pointer())
    return builder.gep(vectors, [index])


def _vector(builder: Any, entries: Sequence[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(entries)), ir.Undefined)
    for i, entry in enumerate(entries):
        vector = builder.insert_element(vector, entry, _INT(i))
    return vector
