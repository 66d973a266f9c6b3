"""Whether an answer solves an LP with its least corrections. It trusts nothing of the method's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import TOLERANCE, Bound, Judge, ProvenAnswer, weighted_norm


class Checks(NamedTuple):
    """Relative errors on the unscaled data. The first three are those of the corrected LP."""

    primal: float
    dual: float
    gap: float
    rhs_correction: float
    """By how much the norm of db may exceed the least; infinite where there is no proof."""
    cost_correction: float

    @property
    def passed(self) -> bool:
        return all(error <= TOLERANCE for error in self)  # NaN fails


@dataclass(frozen=True)
class Checked:
    """An answer with nothing missing, x within its bounds and y of the right signs."""

    x: Vector
    y: Vector
    db: Vector
    dc: Vector
    checks: Checks

    @property
    def kind(self) -> int:
        """0 for a proper LP; 1 if its rows must move, 2 if its costs, 3 if both."""
        return int(self.db.any()) + 2 * int(self.dc.any())

    def repaired(self, lp: GeneralLP) -> GeneralLP:
        return lp.corrected(self.db, self.dc)


def check(lp: GeneralLP, answer: Answer) -> Checked:
    """A feasible x and y show that the corrections suffice; the proofs, that no less would."""
    y, db = (np.zeros_like(lp.row_lower) if v is None else v for v in (answer.y, answer.db))
    dc = np.zeros_like(lp.c) if answer.dc is None else answer.dc
    rows = costs = None
    if isinstance(answer, ProvenAnswer):
        rows, costs = answer.row_proof, answer.cost_proof
    with np.errstate(all="ignore"):
        judge, corrected = Judge(lp), Judge(lp.corrected(db, dc))
        x, y = corrected.admissible(answer.x, y)
        row_bound = cost_bound = None
        if rows is not None and rows.y is not None:
            row_bound = judge.row_bound(*judge.admissible(rows.x, rows.y))
        if costs is not None and costs.y is not None:
            cost_bound = judge.cost_bound(costs.x, judge.admissible(costs.x, costs.y)[1])
        checks = Checks(
            *corrected.residuals(x, y),
            rhs_correction=_excess_over_least(db, lp.weights[0], row_bound),
            cost_correction=_excess_over_least(dc, lp.weights[1], cost_bound),
        )
    return Checked(x, y, db, dc, checks)


def _excess_over_least(correction: Vector, weights: Vector, bound: Bound | None) -> float:
    if not correction.any():
        return 0.0
    if bound is None or not bound.value > bound.roundoff:
        return np.inf
    return max(bound.shortfall(weighted_norm(correction, weights)), 0.0)
