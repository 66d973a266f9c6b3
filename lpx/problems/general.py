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
    """A linear program with a range on each row and bounds on each variable.

    It minimises or maximises c.x + constant subject to row_lower <= A x <= row_upper and
    lower <= x <= upper. Each vector may be given as a list, or as one number for all its entries.
    None, an infinity, and a number of size 1e20 or more all mean that there is no side or bound.
    Data that do not fit together raise `InputError`.

    If the LP has no solution, an `Answer` to it solves the corrected LP, whose costs are c - dc
    and whose rows have both sides moved by db. The least corrections minimise
    sum(row_weights db^2) and sum(column_weights dc^2), and the bounds on x never move. The
    multiplier y of a row is the derivative of the objective with respect to its active side.

    Attributes:
        A: The matrix of the rows. It may be given dense or sparse, and is kept sparse.
        c: The cost of each variable.
        row_lower: The least value of each row.
        row_upper: The greatest value of each row. An equality has the same value on both sides.
        lower: The lower bound of each variable.
        upper: The upper bound of each variable.
        maximise: Whether the objective is maximised.
        constant: The constant term of the objective.
        row_names: The names of the rows; by default R1, R2 and so on.
        column_names: The names of the variables; by default X1, X2 and so on.
        row_weights: The price of moving each row; by default 1. Infinity forbids the move.
        column_weights: The price of changing each cost, in the same way.
        notes: Warnings about how its file was read.
        reading: What the arrays of a .mat or .npz file were taken to mean.
        sense_named: False if its file did not say whether to minimise or maximise.

    Example:
        >>> import lpx
        >>> lp = lpx.GeneralLP(
        ...     A=[[1, 2]], c=[3, 5], row_lower=None, row_upper=10, lower=0, upper=4, maximise=True
        ... )
        >>> round(lpx.solve(lp).objective, 6)
        27.0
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
    column_names: tuple[str, ...] = ()
    row_weights: Vector | None = None
    column_weights: Vector | None = None
    notes: tuple[str, ...] = ()
    reading: str = ""
    sense_named: bool = True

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
        """The numbers of rows, columns and nonzeros."""
        return Dimensions(len(self.row_lower), len(self.c), self.A.nnz)

    @property
    def sign(self) -> float:
        """1 or -1, so that sign * c is to be minimised."""
        return -1.0 if self.maximise else 1.0

    @property
    def weights(self) -> tuple[Vector, Vector]:
        """The weights of the rows and of the costs, with ones where none were given."""
        return (
            np.ones_like(self.row_lower) if self.row_weights is None else self.row_weights,
            np.ones_like(self.c) if self.column_weights is None else self.column_weights,
        )

    def rows_where(self, chosen: NDArray[np.bool_]) -> list[str]:
        """The names of the rows that a boolean array chooses."""
        return [self.row_names[i] for i in np.flatnonzero(chosen)]

    def columns_where(self, chosen: NDArray[np.bool_]) -> list[str]:
        """The names of the variables that a boolean array chooses."""
        return [self.column_names[j] for j in np.flatnonzero(chosen)]

    def noting(self, note: str) -> Self:
        """The same LP with one more warning in `notes`."""
        return replace(self, notes=(*self.notes, note))

    def objective(self, x: Vector) -> float:
        """The value of c.x + constant."""
        return float(self.c @ x) + self.constant

    def corrected(self, db: Vector | None, dc: Vector | None) -> Self:
        """The LP with the corrections applied."""
        db = np.zeros_like(self.row_lower) if db is None else db
        c = self.c if dc is None else self.c - dc
        moved = copy(self)  # unchecked: the corrections of a failed run need not be finite
        vars(moved).update(c=c, row_lower=self.row_lower + db, row_upper=self.row_upper + db)
        return moved

    def measure(self, answer: Answer) -> dict[str, float]:
        """The objective and the violation of the corrected LP, and the sizes of the corrections."""
        lp, x = self.corrected(answer.db, answer.dc), answer.x
        rows, bounds = excess(lp.A @ x, lp.row_lower, lp.row_upper), excess(x, lp.lower, lp.upper)
        figures = {"violation": norm(np.concatenate([rows, bounds])), "objective": lp.objective(x)}
        if answer.db is not None:
            figures["rhs_correction_norm"] = norm(answer.db)
        if answer.dc is not None:
            figures["cost_correction_norm"] = norm(answer.dc)
        return figures

    def perturbed(self, stream: RandomStream) -> Self:
        """The LP with A and c changed in their last bits. An equality remains one."""
        A = self.A.copy()
        A.data = stream.jitter(A.data)
        return replace(self, A=A, c=stream.jitter(self.c))


def excess(values: Vector, lower: Vector, upper: Vector) -> Vector:
    """How far each value lies above its range (positive) or below it (negative)."""
    return values - np.clip(values, lower, upper)


def huge_as_infinite(bounds: Vector) -> Vector:
    huge = np.isfinite(bounds) & (np.abs(bounds) >= HUGE)
    return np.where(huge, np.copysign(np.inf, bounds), bounds) if huge.any() else bounds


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
    """Sides or bounds, with `absent` in the place of None, and infinity in that of 1e20."""
    if not sparse.issparse(given) and getattr(given, "dtype", object) == np.dtype(object):
        entries = np.array(given, dtype=object)
        entries[np.equal(entries, np.array(None))] = absent
        given = entries.tolist()
    return huge_as_infinite(_vector(name, given, length))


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
