"""What the kernels are written with: bare pointers, SIMD vectors and a call to BLAS.

Numba has no words for these, so they are spelled out in LLVM's own. Nothing is checked.

`load` gives a SIMD vector, and `+`, `-` and `*` act on each of its lanes, with a vector or a number
on the right. A lane gets the same roundings at every width. A width is given as a tuple of that
length, because Numba knows a tuple's length when it compiles.
"""

import inspect
import operator
import sys
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, get_args

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

Int: TypeAlias = Annotated[int, types.int64]
Shorts: TypeAlias = Annotated[Any, types.CPointer(types.uint16)]
Ints: TypeAlias = Annotated[Any, types.CPointer(types.int32)]
Longs: TypeAlias = Annotated[Any, types.CPointer(types.int64)]
Reals: TypeAlias = Annotated[Any, types.CPointer(types.float64)]

intrinsic: Any = extending.intrinsic  # its annotations do not drop the typing context
_INNER: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inlined: Any = numba.njit(error_model="numpy", fastmath={"reassoc", "contract"}, **_INNER)
"""A helper of kernels, whose sums may be reordered so that they are vectorised."""
unreordered: Any = numba.njit(error_model="numpy", fastmath=False, **_INNER)

_INT = ir.IntType(32)
# BLAS takes its integers by address, and has 32 or 64 bits in them, as SciPy was built. Where the
# low bytes come first, both kinds read a 64-bit one rightly.
_BLAS_INT = ir.IntType(64 if sys.byteorder == "little" else 32)


def c_function(function: Callable[..., None]) -> tuple[list[Any], Any]:
    """The types of its annotations, and the C function that takes them. It must not raise."""
    parameters = inspect.signature(function).parameters.values()
    kinds = [get_args(parameter.annotation)[1] for parameter in parameters]
    return kinds, numba.cfunc(types.void(*kinds), error_model="numpy")(function)


@intrinsic
def at(_: Any, pointer: Any, offset: Any) -> Any:
    """The pointer to pointer[offset]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, types.int64), generate


@intrinsic
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, rounded once."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(*[types.float64] * 3), generate


@intrinsic
def subtract_product(
    _: Any, sizes: Any, A: Any, lda: Any, B: Any, ldb: Any, C: Any, ldc: Any, keep: Any
) -> Any:
    """C = keep C - A B' by BLAS, for (m, n, k) = sizes. The matrices are stored by columns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def number(value: Any) -> Any:
            return cgutils.alloca_once_value(builder, value)

        def size(value: Any) -> Any:
            return number(builder.trunc(value, _BLAS_INT))

        sizes, A, lda, B, ldb, C, ldc, keep = arguments
        passed = [
            *(number(ir.IntType(8)(ord(letter))) for letter in "NT"),
            *map(size, cgutils.unpack_tuple(builder, sizes)),
            *(number(ir.DoubleType()(-1)), A, size(lda), B, size(ldb), number(keep), C, size(ldc)),
        ]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "lpx_dgemm"), passed)

    long = types.int64
    return types.void(types.UniTuple(long, 3), A, long, B, long, C, long, types.float64), generate


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"Lanes({width})")
        self.width = width

    @property
    def in_llvm(self) -> Any:
        return ir.VectorType(ir.DoubleType(), self.width)


@extending.register_model(Lanes)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.in_llvm)


@intrinsic
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """array[index : index + len(width)]."""
    lanes = Lanes(len(width))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = builder.gep(arguments[0], [arguments[1]])
        return builder.load(builder.bitcast(place, lanes.in_llvm.as_pointer()), align=8)

    return lanes(array, types.int64, width), generate


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = builder.gep(arguments[0], [arguments[1]])
        builder.store(arguments[2], builder.bitcast(place, lanes.in_llvm.as_pointer()), align=8)

    return types.void(array, types.int64, lanes), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading array[index] into the cache. An index past the end is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(builder.gep(arguments[0], [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        for_reading, into_every_level, as_data = _INT(0), _INT(3), _INT(1)
        builder.call(function, [address, for_reading, into_every_level, as_data])

    return types.void(array, types.int64), generate


@intrinsic
def zeros_on_stack(_: Any, length: Any) -> Any:
    """The address of a constant number of doubles, which LLVM is free to keep in registers."""
    if not isinstance(length, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = ir.ArrayType(ir.DoubleType(), length.literal_value)
        address = cgutils.alloca_once(builder, block)
        cgutils.memset(builder, address, ir.IntType(64)(8 * length.literal_value), 0)
        return builder.bitcast(address, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(length), generate


def _define(symbol: Any, instruction: str) -> None:
    @extending.type_callable(symbol)
    def type_of(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, Lanes) else None

    @extending.lower_builtin(symbol, Lanes, Lanes)
    @extending.lower_builtin(symbol, Lanes, types.float64)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = arguments
        if not isinstance(signature.args[1], Lanes):
            number, right = right, ir.Constant(left.type, ir.Undefined)
            for lane in range(left.type.count):
                right = builder.insert_element(right, number, _INT(lane))
        return getattr(builder, instruction)(left, right, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
