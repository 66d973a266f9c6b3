"""Bounds that may move, written as rows, so that a correction of the rows covers them.

Both sides of a row move together. In a least correction that is the same as moving only the side
that is missed. So two sides need two rows only if their weights differ, or if they cross.
"""

from dataclasses import replace

import numpy as np

from lpx.arrays import Vector
from lpx.problems.general import GeneralLP
from lpx.solver.limits import limited, limits
from lpx.solver.relaxation.rules import Weights


class Lifting:
    """`lp` has the rows of the given LP first, and the same variables."""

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
