"""The least sum of moves, by the simplex method, and then the optimum of the repaired model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lpx.methods.base import Status
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.solver.relaxation.lifting import Lifting
from lpx.solver.relaxation.rules import Weights
from lpx.solver.simplex.highs import OutOfTime
from lpx.solver.simplex.least_moves import LeastMoves, Moves
from lpx.solver.simplex.limits import dual_constraints
from lpx.solver.solution import CORRECTED, INTERRUPTED, OPTIMAL, UNVERIFIED, Relaxation, Solution
from lpx.solver.verification import check

Solver = Callable[[GeneralLP], Solution]
_CUT_SHORT = (Status.TIME_LIMIT, Status.UNSUITABLE, INTERRUPTED)


def solve_least_sum(
    lp: GeneralLP, weights: Weights, solver: Solver, method: str, deadline: float
) -> Solution:
    try:
        found = _repaired(lp, weights, solver, deadline) or _beyond_repair(lp, weights, solver)
    except OutOfTime:
        found = Solution(lp, method, Status.TIME_LIMIT, "no verified answer within the time limit")
    except KeyboardInterrupt:
        found = Solution(lp, method, INTERRUPTED)
    unchanged = Relaxation("l1", lp.lower, lp.upper, 0.0)
    return replace(found, lp=lp, relaxation=found.relaxation or unchanged)


def _repaired(lp: GeneralLP, weights: Weights, solver: Solver, deadline: float) -> Solution | None:
    lifting = Lifting(lp, weights, only_crossed=True)
    search = LeastMoves(lifting.lp, lifting.weights, deadline)
    if (primal := search.least()) is None:
        return None
    cost_weights = np.concatenate([weights.costs, np.full_like(lp.row_lower, np.inf)])
    dual = LeastMoves(dual_constraints(lp), np.array([cost_weights] * 2), deadline).least()
    if dual is None:
        return None
    repair = _Repair(lifting, primal, dual)
    found = solver(repair.lp)
    if found.status == OPTIMAL:
        return repair.solution(found)
    # The repaired LP has no interior, which can defeat the method.
    worth_it = primal.size and found.status not in _CUT_SHORT
    if worth_it and (vertex := _by_simplex(search, lifting, dual, repair.lp, found.method)):
        return vertex
    if found.verified or found.conflict:  # the method wants it repaired once more
        message = "the optimum of the repaired LP could not be verified"
        found = replace(found, status=UNVERIFIED, message=message, conflict=None)
    known = primal.size, primal.size
    last = found.point and check(repair.lp, Answer(found.point.x, found.point.y))
    return repair.solution(replace(found, point=last, correction_bounds=known))


def _by_simplex(
    search: LeastMoves, lifting: Lifting, dual: Moves, lp: GeneralLP, method: str
) -> Solution | None:
    for moves, x, y in search.optima(lp.sign * lp.c):
        repair = _Repair(lifting, moves, dual)
        point = check(repair.lp, Answer(x, lp.sign * lifting.on_rows(y)))
        if point.checks.passed:
            remark = f"{method} did not solve the repaired LP"
            found = Solution(lp, "HiGHS's simplex", OPTIMAL, remark, search.steps, point=point)
            return repair.solution(found)
    return None


class _Repair:
    def __init__(self, lifting: Lifting, primal: Moves, dual: Moves) -> None:
        self._primal, self._dual = primal, dual
        self._db, new = lifting.moved(primal.moves)
        self._dc = -new.sign * dual.moves[: len(new.c)]
        self.lp = new.corrected(self._db, self._dc)

    def solution(self, found: Solution) -> Solution:
        """From a solution of the repaired LP, one of the given LP."""
        primal, dual = self._primal, self._dual
        if found.point is None:
            return found
        checks = found.point.checks._replace(
            rhs_correction=primal.excess, cost_correction=dual.excess
        )
        corrected = found.status == OPTIMAL and (primal.size or dual.size)
        return replace(
            found,
            status=CORRECTED if corrected else found.status,
            point=replace(found.point, db=self._db, dc=self._dc, checks=checks),
            relaxation=Relaxation("l1", self.lp.lower, self.lp.upper, primal.size),
        )


def _beyond_repair(lp: GeneralLP, weights: Weights, solver: Solver) -> Solution:
    """The Euclidean solve serves only to name what is hard and contradictory."""
    found = solver(Lifting(lp, weights).lp)
    if found.conflict or found.status in _CUT_SHORT:
        return replace(found, point=None, correction_bounds=None)
    message = "no least sum of changes could be verified; try the norm l2"
    return Solution(lp, found.method, UNVERIFIED, message)
