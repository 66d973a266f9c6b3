"""Which rows, bounds and costs may move, what a move is charged, and the LP that says so."""

import difflib
import fnmatch
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpx.arrays import Matrix, Vector
from lpx.errors import InputError, suggestion
from lpx.problems.general import GeneralLP
from lpx.solver.limits import limited, limits
from lpx.solver.wording import stem

_POWERS = {"l1": 1, "l2": 2}
# A side this small is a zero that was computed.
_NEGLIGIBLE = 1e-12


class Weights(NamedTuple):
    """What never moves has infinity."""

    limits: Matrix
    """Of the lower limits, and of the upper ones."""
    costs: Vector


@dataclass(frozen=True)
class Rules:
    """A pattern covers the sides of a row, and the bounds and the cost of a variable."""

    relax: tuple[str, ...] = ()
    """Only what these match may move. Without any, rows and costs may, and bounds may not."""
    hard: tuple[str, ...] = ()
    norm: str = "l2"
    relative: bool = False

    def __post_init__(self) -> None:
        if self.norm not in _POWERS:
            raise InputError(f"the norm must be 'l1' or 'l2', not {self.norm!r}")

    def weights(self, lp: GeneralLP) -> Weights:
        m, names = len(lp.row_names), lp.row_names + lp.column_names
        soft = ~_matching("hard", self.hard, names)
        if self.relax:
            soft &= _matching("relax", self.relax, names)
        row_weights, cost_weights = lp.weights
        bound_weights = np.full_like(lp.c, 1.0 if self.relax else np.inf)
        weights = np.where(soft, np.concatenate([row_weights, bound_weights]), np.inf)
        costs = np.where(soft[m:], cost_weights, np.inf)
        return Weights(weights / self._size(np.array(limits(lp))), costs / self._size(lp.c))

    def _size(self, values: Vector) -> Vector:
        """A change of zero has no relative size, and counts as it is."""
        measurable = self.relative & np.isfinite(values) & (np.abs(values) > _NEGLIGIBLE)
        return np.where(measurable, np.abs(values), 1.0) ** _POWERS[self.norm]


def _matching(option: str, patterns: Sequence[str], names: Sequence[str]) -> NDArray[np.bool_]:
    chosen = np.zeros(len(names), dtype=bool)
    for pattern in patterns:
        matches = re.compile(fnmatch.translate(pattern.replace("[", "[[]"))).match
        found = np.array([matches(name) is not None for name in names])
        if not found.any():
            hint = _nearest(pattern.replace("*", ""), names)
            raise InputError(f"the {option} pattern {pattern!r} matches no row or variable{hint}")
        chosen |= found
    return chosen


def _nearest(text: str, names: Sequence[str]) -> str:
    if hint := suggestion(text, names):
        return hint
    one_of_each_family = {stem(name): name for name in reversed(names)}.values()
    nearest = difflib.get_close_matches(text, one_of_each_family, n=1, cutoff=0)[0]
    return f"; the nearest name is {nearest!r}"


class Lifting:
    """Bounds that may move, written as rows, so that a correction of the rows covers them.

    `lp` has the rows of the given LP first, and the same variables. Both sides of a row move
    together. In a least correction that is the same as moving only the side that is missed. So two
    sides need two rows only if their weights differ, or if they cross.
    """

    def __init__(self, given: GeneralLP, weights: Weights, only_crossed: bool = False) -> None:
        """The simplex method can move a bound as it is, and needs `only_crossed` ones lifted."""
        self._given, m, (lower, upper) = given, len(given.row_names), limits(given)
        finite, is_row = np.isfinite([lower, upper]), np.arange(len(lower)) < m
        soft = np.isfinite(weights.limits[0]) & (lower < np.inf) & (upper > -np.inf)
        lifted = split = soft & ~is_row & (lower > upper)
        if not only_crossed:
            lifted = soft & finite.any(axis=0)
            unequal = weights.limits[0] != weights.limits[1]
            split = split | (soft & finite.all(axis=0) & (lower < upper) & unequal)
        firsts, seconds = np.flatnonzero(is_row | lifted), np.flatnonzero(split)
        rows, names = np.concatenate([firsts, seconds]), given.row_names + given.column_names
        self._places = np.concatenate([rows, np.arange(m, len(lower))])
        self.weights = weights.limits[:, self._places]
        """Of the lower and the upper limits of `lp`."""
        row_upper = np.concatenate([upper[firsts], np.full(len(seconds), np.inf)])
        self.lp = replace(
            given,
            A=limited(given)[rows],
            row_lower=np.concatenate([np.where(split, -np.inf, lower)[firsts], lower[seconds]]),
            row_upper=row_upper,
            lower=np.where(lifted[m:], -np.inf, given.lower),
            upper=np.where(lifted[m:], np.inf, given.upper),
            row_names=tuple(names[place] for place in rows),
            row_weights=weights.limits[np.isfinite(row_upper).astype(int), rows],
            column_weights=weights.costs,
        )

    def on_rows(self, values: Vector) -> Vector:
        """Multipliers of the lifted rows, as those of the given rows."""
        return self._gathered(values)[: len(self._given.row_names)]

    def moved(self, moves: Vector) -> tuple[Vector, GeneralLP]:
        """From moves of the lifted rows or limits: db, and the given LP with its new bounds."""
        given, m = self._given, len(self._given.row_names)
        lower = given.lower + self._gathered(np.minimum(moves, 0))[m:]
        upper = given.upper + self._gathered(np.maximum(moves, 0))[m:]
        # Crossed bounds have met, but for roundoff.
        lower = np.where(lower < given.lower, np.minimum(lower, upper), lower)
        upper = np.where(upper > given.upper, np.maximum(lower, upper), upper)
        return self.on_rows(moves), replace(given, lower=lower, upper=upper)

    def _gathered(self, values: Vector) -> Vector:
        count = sum(self._given.A.shape)
        return np.bincount(self._places[: len(values)], values, count).astype(float)
