"""The arguments of `scipy.optimize.linprog` as a `GeneralLP`."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds

from lpx.api.scipy_compat import reals
from lpx.arrays import Vector
from lpx.errors import InputError
from lpx.problems.general import GeneralLP, huge_as_infinite


class GivenLP(NamedTuple):
    lp: GeneralLP
    b: Vector
    """b_ub, then b_eq, as they were written. In `lp` a huge side is infinite."""
    equal: np.ndarray
    """Which rows are those of A_eq."""


def given_lp(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any) -> GivenLP:
    costs = _vector("c", c)
    if not len(costs) or not np.isfinite(costs).all():
        raise InputError("c must hold at least one number, and only finite ones")
    n = len(costs)
    (A, b), (E, d) = _rows("ub", A_ub, b_ub, n), _rows("eq", A_eq, b_eq, n)
    sides, equal = np.append(b, d), np.arange(len(b) + len(d)) >= len(b)
    lp = GeneralLP(
        sparse.vstack([A, E], format="csr"),
        costs,
        np.where(equal, huge_as_infinite(sides), -np.inf),
        huge_as_infinite(sides),
        *_bounds(bounds, n),
        row_names=(*_names("A_ub", len(b)), *_names("A_eq", len(d))),
        column_names=_names("x", n),
    )
    return GivenLP(lp, sides, equal)


def weights_of(name: str, given: Any, length: int) -> Vector:
    """One number may stand for all."""
    weights = _vector(name, 1.0 if given is None else given)
    if len(weights) not in (1, length) or not np.all(weights > 0):
        raise InputError(f"{name} must be one positive number or {length} of them; inf is allowed")
    return np.resize(weights, length)


def _names(stem: str, count: int) -> tuple[str, ...]:
    return tuple(f"{stem}[{i}]" for i in range(count))


def _vector(name: str, given: Any) -> Vector:
    vector = np.atleast_1d(reals(name, given).squeeze())
    if vector.ndim != 1:
        raise InputError(f"{name} must be a vector, but has shape {vector.shape}")
    return vector


def _rows(kind: str, A: Any, b: Any, n: int) -> tuple[sparse.csr_array, Vector]:
    sides = _vector(f"b_{kind}", [] if b is None else b)
    if not sparse.issparse(A) or np.iscomplexobj(A):
        A = reals(f"A_{kind}", [] if A is None else A)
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
    pairs = reals("bounds", [] if bounds is None else bounds)
    if not pairs.size:
        pairs = np.array([0, np.inf])
    if pairs.shape == (2, 1):
        pairs = pairs.T
    if pairs.shape not in ((2,), (1, 2), (n, 2)):
        raise InputError(f"bounds must be one (min, max) pair or {n}, but has shape {pairs.shape}")
    lower, upper = np.broadcast_to(huge_as_infinite(pairs), (n, 2)).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
