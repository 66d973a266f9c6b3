"""An LP while its file is being read."""

import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.disk import UNDECODED
from lpx.problems.general import HUGE, GeneralLP, huge_as_infinite, some_names


class Unreadable(Exception):
    """What is wrong with a model file, and on which line, if it is any one line."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line


def not_linear(what: str) -> Unreadable:
    return Unreadable(f"the model has {what}, and lpx solves LPs only")


def several_objectives() -> Unreadable:
    return Unreadable("the model has several objectives; keep one, or write their weighted sum")


@dataclass
class ModelDraft:
    """The readers fill this in. Rows and columns go by their numbers, from 0."""

    row_names: list[str] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    costs: dict[int, float] = field(default_factory=dict)
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    integers: set[int] = field(default_factory=set)
    only_bounded: list[str] = field(default_factory=list)
    constant: float = 0.0
    maximise: bool | None = None
    notes: list[str] = field(default_factory=list)
    # The matrix, one row or one column after the other, as SciPy's compressed formats hold it.
    starts: list[int] = field(default_factory=list)
    indices: "array[int]" = field(default_factory=lambda: array("i"))
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def column_to_bound(self, name: str) -> int:
        if name not in self.columns:
            self.columns[name] = len(self.columns)
            self.only_bounded.append(name)
        return self.columns[name]

    def note_on(self, columns: Iterable[int], note: str) -> None:
        if chosen := sorted(columns):
            names = list(self.columns)
            self.notes.append(f"{some_names([names[j] for j in chosen])}: {note}")

    def finished(self, *, by_rows: bool) -> GeneralLP:
        names, n = tuple(self.columns), len(self.columns)
        if not n:
            raise Unreadable("it has no variables")
        if garbled := [name for name in (*self.row_names, *names) if UNDECODED in name]:
            raise Unreadable(f"the name {garbled[0]} is not Unicode; save the file as UTF-8")
        if huge := [names[j] for j, cost in self.costs.items() if not abs(cost) < HUGE]:
            raise Unreadable(f"the cost of {some_names(huge)} is 1e20 or more")
        if not math.isfinite(self.constant):
            raise Unreadable("the constant of the objective is infinite")
        if self.integers:
            count = f"{len(self.integers)} of the {n} variables"
            self.notes.append(f"integer markers on {count} are relaxed; their bounds remain")
        if self.only_bounded:
            stray = some_names(self.only_bounded)
            self.notes.append(f"{stray}: bounded, but in no row and with no cost; a typo?")
        return GeneralLP(
            self._matrix(by_rows),
            _filled(n, 0.0, self.costs),
            *_limits(self.row_names, np.array(self.row_lower), np.array(self.row_upper)),
            *_limits(names, _filled(n, 0.0, self.lower), _filled(n, np.inf, self.upper)),
            maximise=bool(self.maximise),
            constant=self.constant,
            row_names=tuple(self.row_names),
            column_names=names,
            notes=tuple(self.notes),
            sense_named=self.maximise is not None,
        )

    def _matrix(self, by_rows: bool) -> sparse.csr_array:
        m, n = len(self.row_names), len(self.columns)
        starts = np.full((m if by_rows else n) + 1, len(self.values), dtype=np.int64)
        starts[: len(self.starts)] = self.starts
        layout = sparse.csr_array if by_rows else sparse.csc_array
        A = layout((np.array(self.values), np.array(self.indices), starts), shape=(m, n)).tocsr()
        A.sort_indices()
        A.eliminate_zeros()
        if np.isfinite(A.data).all():
            return A
        i, j = (places[~np.isfinite(A.data)][0] for places in A.tocoo().coords)
        raise Unreadable(f"the entry of {list(self.columns)[j]} in {self.row_names[i]} is infinite")


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """A name that has occurred before gets a number."""
    names = list(names)
    taken, counts, result = set(names), dict.fromkeys(names, 0), []
    for name in names:
        counts[name] += 1
        while counts[name] > 1 and f"{name}_{counts[name]}" in taken:
            counts[name] += 1
        result.append(f"{name}_{counts[name]}" if counts[name] > 1 else name)
    return tuple(result)


def _filled(length: int, default: float, given: dict[int, float]) -> Vector:
    vector = np.full(length, default)
    vector[list(given)] = list(given.values())
    return vector


def _limits(names: Iterable[str], lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    lower, upper = huge_as_infinite(lower), huge_as_infinite(upper)
    if len(lost := np.flatnonzero(~((lower < np.inf) & (upper > -np.inf)))):
        name = list(names)[lost[0]]
        raise Unreadable(f"{name} is required to be infinite (1e20 or more counts as that)")
    return lower, upper
