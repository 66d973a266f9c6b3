"""Which rows, bounds and costs may move, and what a move of each is charged."""

import difflib
import fnmatch
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpx.arrays import Matrix, Vector
from lpx.errors import InputError, suggestion
from lpx.problems.general import GeneralLP
from lpx.solver.limits import limits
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
