"""A linear program as modellers write it: ranges on the rows, bounds on the variables."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lpx.arrays import Vector, norm
from lpx.errors import InputError
from lpx.problems.base import Answer, Dimensions, Problem
from lpx.problems.random_stream import RandomStream

HUGE = 1e20
"""This and more is how solvers, and so their users, write infinity."""


@dataclass(frozen=True, eq=False, repr=False)
class GeneralLP(Problem):
    """min or max c.x + constant subject to row_lower <= A x <= row_upper, lower <= x <= upper.

    An `Answer` to it solves the LP with costs c - dc and both sides of the rows moved by db. The
    least corrections minimise sum(row_weights db^2) and sum(column_weights dc^2); an infinite
    weight forbids the move, and the bounds on x never move. The multiplier y is the derivative of
    the objective with respect to the row's active side.

    A may be dense or sparse, and any vector a list or one number for all. None is no side or bound.
    Data that do not fit together, or are not numbers, raise `InputError`.
    """

    A: sparse.csr_array
    c: Vector
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    maximise: bool = False
    constant: float = 0.0
    row_names: tuple[str, ...] = ()
    """R1, R2, ... unless given."""
    column_names: tuple[str, ...] = ()
    """X1, X2, ... unless given."""
    row_weights: Vector | None = None
    column_weights: Vector | None = None
    notes: tuple[str, ...] = ()
    """Warnings: how its file was read, where a user might have expected otherwise."""
    reading: str = ""
    """What the arrays of its file were taken to mean, if the format leaves that open."""
    sense_named: bool = True
    """False if nothing said whether to minimise or maximise, as in most MPS files."""

    def __post_init__(self) -> None:
        A = _matrix("A", self.A, columns_if_empty=self.c)
        m, n = A.shape
        if self.maximise not in (True, False):
            raise InputError(f"maximise must be True or False, not {self.maximise!r}")
        fields = {
            "A": A,
            "c": _vector("c", self.c, n, finite=True),
            "row_lower": _limits("row_lower", self.row_lower, m, -np.inf),
            "row_upper": _limits("row_upper", self.row_upper, m, np.inf),
            "lower": _limits("lower", self.lower, n, -np.inf),
            "upper": _limits("upper", self.upper, n, np.inf),
            "maximise": bool(self.maximise),
            "constant": float(_vector("constant", self.constant, 1, finite=True)[0]),
            "row_names": _names("row_names", self.row_names, m, "R"),
            "column_names": _names("column_names", self.column_names, n, "X"),
            "row_weights": _weights("row_weights", self.row_weights, m),
            "column_weights": _weights("column_weights", self.column_weights, n),
        }
        vars(self).update(fields)

    @property
    def dimensions(self) -> Dimensions:
        return Dimensions(len(self.row_lower), len(self.c), self.A.nnz)

    @property
    def sign(self) -> float:
        """sign * c is to be minimised."""
        return -1.0 if self.maximise else 1.0

    @property
    def weights(self) -> tuple[Vector, Vector]:
        """Of the rows and of the costs, with ones where none were given."""
        return (
            np.ones_like(self.row_lower) if self.row_weights is None else self.row_weights,
            np.ones_like(self.c) if self.column_weights is None else self.column_weights,
        )

    def rows_where(self, chosen: NDArray[np.bool_]) -> list[str]:
        return [self.row_names[i] for i in np.flatnonzero(chosen)]

    def columns_where(self, chosen: NDArray[np.bool_]) -> list[str]:
        return [self.column_names[j] for j in np.flatnonzero(chosen)]

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def objective(self, x: Vector) -> float:
        return float(self.c @ x) + self.constant

    def corrected(self, db: Vector | None, dc: Vector | None) -> Self:
        """The LP with the corrections applied."""
        db = np.zeros_like(self.row_lower) if db is None else db
        c = self.c if dc is None else self.c - dc
        moved = copy(self)  # unchecked: the corrections of a failed run need not be finite
        vars(moved).update(c=c, row_lower=self.row_lower + db, row_upper=self.row_upper + db)
        return moved

    def measure(self, answer: Answer) -> dict[str, float]:
        """The violation is that of the corrected rows, whose move is reported beside it."""
        lp, x = self.corrected(answer.db, answer.dc), answer.x
        rows, bounds = excess(lp.A @ x, lp.row_lower, lp.row_upper), excess(x, lp.lower, lp.upper)
        figures = {"violation": norm(np.concatenate([rows, bounds])), "objective": lp.objective(x)}
        if answer.db is not None:
            figures["rhs_correction_norm"] = norm(answer.db)
        if answer.dc is not None:
            figures["cost_correction_norm"] = norm(answer.dc)
        return figures

    def perturbed(self, stream: RandomStream) -> Self:
        """The sides stay as they are, so that an equality remains one."""
        A = self.A.copy()
        A.data = stream.jitter(A.data)
        return replace(self, A=A, c=stream.jitter(self.c))


def excess(values: Vector, lower: Vector, upper: Vector) -> Vector:
    """How far each value lies above its range (positive) or below it (negative)."""
    return values - np.clip(values, lower, upper)


def huge_as_infinite(bounds: Vector) -> Vector:
    return np.where(np.abs(bounds) >= HUGE, np.copysign(np.inf, bounds), bounds)


def largest_first(moves: Vector) -> list[int]:
    """The places of the entries that are not zero. Sizes equal to six digits keep their order."""
    return sorted(np.flatnonzero(moves).tolist(), key=lambda i: -float(f"{abs(moves[i]):.5e}"))


def some_names(names: Sequence[str], most: int = 5) -> str:
    """For a message: the first few, and a count of the rest."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


# Whatever a user gives for the data, as arrays. Those that fit are not copied.


def _matrix(name: str, given: Any, columns_if_empty: Any) -> sparse.csr_array:
    """[] has no rows, and a column for each entry of `columns_if_empty`."""
    if not sparse.issparse(given) or np.iscomplexobj(given):
        given = _numbers(name, given)
        if given.shape == (0,):
            given = np.empty((0, _numbers("c", columns_if_empty).size))
    if given.ndim != 2:
        raise InputError(f"{name} must be a matrix, but has shape {given.shape}")
    A = sparse.csr_array(given, dtype=np.float64)
    if not np.isfinite(A.data).all():
        raise InputError(f"{name} contains NaN, None or infinity")
    return A


def _vector(name: str, given: Any, length: int, *, finite: bool = False) -> Vector:
    """A row, a column, or one number for all."""
    values = _numbers(name, given)
    if values.ndim == 0:
        values = np.full(length, values)
    if values.size != length or length not in (*values.shape, 0):
        raise InputError(f"{name} has shape {values.shape}, but needs {length} entries")
    if not (np.isfinite(values) if finite else ~np.isnan(values)).all():
        raise InputError(f"{name} contains NaN{', None or infinity' if finite else ''}")
    return values if values.ndim == 1 else values.ravel()


def _limits(name: str, given: Any, length: int, absent: float) -> Vector:
    """Sides or bounds, with `absent` in the place of None."""
    if not sparse.issparse(given) and getattr(given, "dtype", object) == np.dtype(object):
        entries = np.array(given, dtype=object)
        entries[np.equal(entries, np.array(None))] = absent
        given = entries.tolist()
    return _vector(name, given, length)


def _weights(name: str, given: Any, length: int) -> Vector | None:
    values = None if given is None else _vector(name, given, length)
    if values is not None and np.any(values <= 0):
        raise InputError(f"{name} must be positive; inf is allowed")
    return values


def _names(name: str, given: Any, length: int, letter: str) -> tuple[str, ...]:
    """By default the letter, followed by 1, 2, ..."""
    if isinstance(given, str) or not (given is None or np.iterable(given)):
        raise InputError(f"{name} must be a list of names, not {given!r:.60}")
    found = () if given is None else given if isinstance(given, tuple) else tuple(given)
    if not found:
        return tuple(f"{letter}{i}" for i in range(1, length + 1))
    if len(found) != length:
        raise InputError(f"{name} has {len(found)} entries, but needs {length}")
    return found if set(map(type, found)) == {str} else tuple(map(str, found))


def _numbers(name: str, given: Any) -> Vector:
    """With NaN for None."""
    try:
        array = np.asarray(given.toarray() if sparse.issparse(given) else given)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {'complex ones' if np.iscomplexobj(array) else 'text'}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
