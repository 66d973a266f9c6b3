"""Vectors of about 32 digits on any processor, as unevaluated sums of two doubles."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.linalg import compiled


class Long(np.ndarray):
    """An array of doubles, each with a `tail` that rounding would lose.

    Sums, differences, products, division by powers of two, indexing, `where`, `clip` and
    `concatenate` keep the tails. Everything else sees the rounded values, and gives plain arrays.
    """

    tail: Any = 0.0

    def __getitem__(self, index: Any) -> Any:
        head = rounded(self)[index]
        return _joined(head, _tail(self)[index]) if np.ndim(head) else head

    def __setitem__(self, index: Any, values: Any) -> None:
        self.tail = _tail(self).copy()
        rounded(self)[index], self.tail[index] = rounded(values), _tail(values)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        out = options.pop("out", None)
        if out and not isinstance(out[0], Long):
            options["out"] = out
        if ufunc in _OPERATIONS and method == "__call__" and not options:
            with np.errstate(all="ignore"):
                return _OPERATIONS[ufunc](*inputs)
        return getattr(ufunc, method)(*map(rounded, inputs), **options)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function in _FUNCTIONS and not options:
            return _FUNCTIONS[function](*arguments)
        return function(*_all_rounded(arguments), **options)


def long(values: Vector) -> Long:
    return _joined(np.array(values, float), _tail(values))


def rounded(values: Any) -> Any:
    return values.view(np.ndarray) if isinstance(values, Long) else values


def as_pairs(values: Vector) -> np.ndarray:
    return np.column_stack([rounded(values), _tail(values)])


def from_pairs(pairs: np.ndarray) -> Long:
    return _joined(*pairs.T.copy())


def times(A: sparse.csr_array | sparse.csc_array, v: Vector) -> Vector:
    """A v, in the precision of v.

    Each product is split at a power of two above all the terms of its row, so that the upper parts
    add up exactly (Rump, Ogita and Oishi, 2008).
    """
    if not isinstance(v, Long):
        return A @ v
    entries, m = A.tocoo(copy=False), A.shape[0]
    rows = entries.row.astype(np.intp)
    with np.errstate(all="ignore"):
        products, errors = _two_product(entries.data, rounded(v)[entries.col])
        pivots = np.ldexp(2.0, np.frexp(np.bincount(rows, np.abs(products), m))[1])[rows]
        upper = (pivots + products) - pivots
        rest = np.bincount(rows, (products - upper) + errors, m) + A @ _tail(v)
        return _joined(*_two_sum(np.bincount(rows, upper, m), rest))


def times_compiled(A: sparse.csr_array, v: Vector) -> Vector:
    """As `times`, and many times quicker, for a caller with enough products to repay a kernel."""
    if not isinstance(v, Long):
        return A @ v
    pattern = (index.astype(np.int32, copy=False) for index in (A.indptr, A.indices))
    numbers = map(np.ascontiguousarray, (A.data, rounded(v), _tail(v)))
    sums, errors = np.empty((2, A.shape[0]))
    compiled.call("long_kernels", "multiply", len(sums), *pattern, *numbers, sums, errors)
    return _joined(*_two_sum(sums, errors))


def _joined(head: Vector, tail: Vector) -> Long:
    joined = head.view(Long)
    joined.tail = tail
    return joined


def _tail(values: Any) -> Vector:
    tail = getattr(values, "tail", 0.0)
    return tail if isinstance(tail, np.ndarray) else np.zeros(np.shape(rounded(values)))


def _all_rounded(values: Any) -> Any:
    if isinstance(values, list | tuple):
        return type(values)(map(_all_rounded, values))
    return rounded(values)


def _two_sum(a: Any, b: Any) -> tuple[Vector, Vector]:
    """a + b and its rounding error, after Knuth."""
    total = np.add(a, b, dtype=float)
    part = total - a
    return total, _finite((a - (total - part)) + (b - part))


def _two_product(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """a b and its rounding error, after Dekker."""
    product, (a1, a2), (b1, b2) = a * b, _halves(a), _halves(b)
    return product, _finite(((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2)


def _halves(a: Vector) -> tuple[Vector, Vector]:
    spread = (2.0**27 + 1) * a
    upper = spread - (spread - a)
    return upper, a - upper


def _finite(errors: Vector) -> Vector:
    return np.where(np.isfinite(errors), errors, 0.0)


def _add(a: Any, b: Any) -> Long:
    total, error = _two_sum(rounded(a), rounded(b))
    return _joined(*_two_sum(total, error + _tail(a) + _tail(b)))


def _multiply(a: Any, b: Any) -> Long:
    product, error = _two_product(rounded(a), rounded(b))
    error = error + _finite(rounded(a) * _tail(b) + _tail(a) * rounded(b))
    return _joined(*_two_sum(product, error))


def _where(condition: Any, a: Any, b: Any) -> Long:
    return _joined(*(np.where(condition, part(a), part(b)) for part in (rounded, _tail)))


_OPERATIONS: dict[Any, Callable[..., Any]] = {
    np.add: _add,
    np.subtract: lambda a, b: _add(a, -b),
    np.negative: lambda a: _joined(-rounded(a), -_tail(a)),
    np.multiply: _multiply,
    np.divide: lambda a, b: _multiply(a, 1 / rounded(b)),
}
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.clip: lambda v, low, high: _where(v - low < 0, low, _where(v - high > 0, high, v)),
    np.concatenate: lambda parts: _joined(
        *(np.concatenate(list(map(part, parts))) for part in (rounded, _tail))
    ),
}
