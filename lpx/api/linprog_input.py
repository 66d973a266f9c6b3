"""The arguments of `scipy.optimize.linprog` as a `GeneralLP`."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds

from lpx.arrays import Vector
from lpx.errors import InputError
from lpx.problems.general import GeneralLP, huge_as_infinite


def lp_of(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any) -> GeneralLP:
    """The inequalities come first."""
    costs = _vector("c", c)
    if not len(costs) or not np.isfinite(costs).all():
        raise InputError("c must hold at least one number, and only finite ones")
    n = len(costs)
    (A, b), (E, d) = _rows("ub", A_ub, b_ub, n), _rows("eq", A_eq, b_eq, n)
    return GeneralLP(
        sparse.vstack([A, E], format="csr"),
        costs,
        np.concatenate([np.full(len(b), -np.inf), d]),
        np.concatenate([b, d]),
        *_bounds(bounds, n),
        row_names=(*_names("A_ub", len(b)), *_names("A_eq", len(d))),
        column_names=_names("x", n),
    )


def weights_of(name: str, given: Any, length: int) -> Vector:
    """One number may stand for all."""
    weights = _vector(name, 1.0 if given is None else given)
    if len(weights) not in (1, length) or not np.all(weights > 0):
        raise InputError(f"{name} must be one positive number or {length} of them; inf is allowed")
    return np.resize(weights, length)


def _names(stem: str, count: int) -> tuple[str, ...]:
    return tuple(f"{stem}[{i}]" for i in range(count))


def _numbers(name: str, given: Any) -> Vector:
    """A copy, with NaN for None."""
    try:
        array = np.asarray(given.toarray() if sparse.issparse(given) else given)
        if np.iscomplexobj(array):
            raise TypeError("they are complex")
        return array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None


def _vector(name: str, given: Any) -> Vector:
    vector = np.atleast_1d(_numbers(name, given).squeeze())
    if vector.ndim != 1:
        raise InputError(f"{name} must be a vector, but has shape {vector.shape}")
    return vector


def _rows(kind: str, A: Any, b: Any, n: int) -> tuple[sparse.csr_array, Vector]:
    sides = _vector(f"b_{kind}", [] if b is None else b)
    if not sparse.issparse(A) or np.iscomplexobj(A):
        A = _numbers(f"A_{kind}", [] if A is None else A)
        A = A if A.size else np.empty((0, n))
    if A.shape != (len(sides), n):
        raise InputError(
            f"A_{kind} has shape {A.shape}, but b_{kind} and c call for {(len(sides), n)}"
        )
    matrix = sparse.csr_array(A, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    for name, values in (f"A_{kind}", matrix.data), (f"b_{kind}", sides):
        if not np.isfinite(values).all():
            raise InputError(f"{name} contains NaN, None or infinity")
    return matrix, sides


def _bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack([bounds.lb, bounds.ub])
    pairs = _numbers("bounds", [] if bounds is None else bounds)
    if not pairs.size:
        pairs = np.array([0, np.inf])
    if pairs.shape not in ((2,), (1, 2), (n, 2)):
        raise InputError(f"bounds must be one (min, max) pair or {n}, but has shape {pairs.shape}")
    lower, upper = np.broadcast_to(huge_as_infinite(pairs), (n, 2)).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
