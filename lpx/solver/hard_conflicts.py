"""Contradictions that no permitted correction can remove: in bounds, hard rows and hard costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.linalg import deadline
from lpx.methods.base import Status
from lpx.methods.predictor_corrector.goals import CostCorrection, RowCorrection
from lpx.methods.predictor_corrector.stages import Stages
from lpx.parameters import show
from lpx.problems.general import GeneralLP, largest_first, some_names
from lpx.problems.optimality import recession

MOST_NAMED = 10


class HardConflict(NamedTuple):
    status: Status
    message: str
    rows: list[str]
    columns: list[str]


def crossed_bounds(lp: GeneralLP) -> HardConflict | None:
    """Both sides of a row move together, so crossed sides are beyond repair too."""
    rows, row_ranges = _empty_ranges(lp.row_names, lp.row_lower, lp.row_upper)
    columns, ranges = _empty_ranges(lp.column_names, lp.lower, lp.upper)
    if not (rows or columns):
        return None
    message = f"contradictory bounds: {some_names(ranges + row_ranges, MOST_NAMED)}"
    return HardConflict(Status.INFEASIBLE, message, rows, columns)


def _empty_ranges(
    names: tuple[str, ...], lower: Vector, upper: Vector
) -> tuple[list[str], list[str]]:
    empty = np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))
    ranges = [f"{show(float(lower[i]))} <= {names[i]} <= {show(float(upper[i]))}" for i in empty]
    return [names[i] for i in empty], ranges


def hard_conflict(lp: GeneralLP) -> HardConflict | None:
    """Take what is hard alone, and let it move. What then must move is the contradiction."""
    return _among_hard_rows(lp) or _among_hard_costs(lp)


def _among_hard_rows(lp: GeneralLP) -> HardConflict | None:
    hard = np.isinf(lp.weights[0])
    if not hard.any():
        return None
    alone = GeneralLP(
        lp.A[hard], np.zeros_like(lp.c), lp.row_lower[hard], lp.row_upper[hard], lp.lower, lp.upper
    )
    db = _least(RowCorrection, alone)
    if db is None:
        return None
    names = lp.rows_where(hard)
    rows = [names[i] for i in largest_first(db)]
    pull, terms = alone.A.T @ db, abs(alone.A.T) @ np.abs(db)
    at_bound = np.isfinite(np.where(pull > 0, lp.lower, lp.upper))
    columns = lp.columns_where(at_bound & (np.abs(pull) > 1e-4 * terms))
    message = f"the hard rows {some_names(rows, MOST_NAMED)} cannot hold"
    if columns:
        message += f" within the bounds of {some_names(columns, MOST_NAMED)}"
    return HardConflict(Status.INFEASIBLE, f"{message}; give one a finite weight", rows, columns)


def _among_hard_costs(lp: GeneralLP) -> HardConflict | None:
    hard = np.isinf(lp.weights[1])
    if not hard.any():
        return None
    cone = recession(lp)
    lower, upper = np.where(hard, cone.lower, 0.0), np.where(hard, cone.upper, 0.0)
    alone = replace(cone, lower=lower, upper=upper, row_weights=None, column_weights=None)
    dc = _least(CostCorrection, alone)
    if dc is None:
        return None
    columns = [lp.column_names[j] for j in largest_first(dc)]
    message = (
        f"the objective improves without limit along {some_names(columns, MOST_NAMED)}, "
        "whose costs are hard; give one a finite weight"
    )
    return HardConflict(Status.UNBOUNDED, message, [], columns)


@np.errstate(all="ignore")
def _least(correction: type[RowCorrection | CostCorrection], lp: GeneralLP) -> Vector | None:
    """None unless it is proved to be needed."""
    stages = Stages(lp, verifying=True)
    for _ in stages.corrected(correction):
        deadline.check()
    found = stages.found.get(correction)
    if found is None or found.bound is None:
        return None
    return found.answer.db if correction is RowCorrection else found.answer.dc
