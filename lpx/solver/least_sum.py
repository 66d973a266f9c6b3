"""The least sum of moves, by the simplex method, and then the optimum of the repaired model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpx.arrays import Matrix, Vector
from lpx.linalg.deadline import OutOfTime
from lpx.linalg.double_double import long, rounded, times
from lpx.methods.base import Status
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP, excess
from lpx.problems.optimality import TOLERANCE
from lpx.solver.limits import dual_constraints, limited, limits, scaled
from lpx.solver.rules import Lifting, Weights
from lpx.solver.simplex import REACH, Elastic, Vertex
from lpx.solver.solution import CORRECTED, INTERRUPTED, OPTIMAL, UNVERIFIED, Relaxation, Solution
from lpx.solver.verification import check

# Among equal sums, move data rather than a zero, which is mostly a balance or a sign.
_DISLIKE_OF_ZEROS = 1e-4
_PENALTIES = 10.0 ** np.arange(2, 13)
# HiGHS fails on very large costs. Beyond this, the objective shrinks instead.
_HIGHEST_PRICE = 1e2
# A move that costs less is the roundoff of 32 digits.
_LEAST_PAID = 1e-20


class Moves(NamedTuple):
    moves: Vector
    """A positive one is that of an upper limit, a negative one that of a lower limit."""
    size: float
    """Their weighted sum."""
    excess: float
    """By what share that may exceed the least."""


class LeastMoves:
    """It offers only what is verified: a point meets the moved limits, and Farkas's sum of them
    allows no less."""

    def __init__(self, lp: GeneralLP, weights: Matrix) -> None:
        """The weights are those of the lower limits and of the upper ones."""
        self._problem, sides = scaled(lp), np.array(limits(lp))
        weights = weights * self._problem.units
        self._unit = _typical(weights[np.isfinite(weights) & np.isfinite(sides)])
        self._weights = weights / self._unit
        tilted = self._weights * (1 + _DISLIKE_OF_ZEROS * (sides == 0))
        self._elastic = Elastic(self._problem, tilted)
        self._bound, self._doubt = 0.0, 0.0

    @property
    def steps(self) -> int:
        return self._elastic.steps

    def least(self) -> Moves | None:
        elastic, weights = self._elastic, self._weights
        if next(elastic.vertices(), None) is None:
            return None
        elastic.weights = weights
        for vertex in elastic.vertices():
            self._bound, self._doubt = self._lower_bound(vertex, vertex.gap), vertex.doubt
            if moves := self._if_least(vertex):
                return moves
            # What remains in doubt then is only the last digit of each moved limit.
            self._bound = self._lower_bound(
                vertex, _exact_gap(self._problem.lp, vertex, elastic.precise_vertex()[1])
            )
            spacings = np.spacing(np.abs(limited(self._problem.lp) @ vertex.x))
            self._doubt = float(2 * np.abs(vertex.multipliers * spacings)[vertex.misses != 0].sum())
            if moves := self._if_least(vertex):
                return moves
        return None

    def optima(self, costs: Vector) -> Iterator[tuple[Moves, Vector, Vector]]:
        """After `least`: least moves, with x and y that should then minimise the costs.

        The sum of the moves is an exact penalty: beyond some factor, it is least at the optimum.
        """
        elastic, (lp, units) = self._elastic, self._problem
        m = len(lp.row_lower)
        costs = costs * units[m:]
        for penalty in _PENALTIES:
            price = min(penalty, _HIGHEST_PRICE)
            unit = _typical(np.abs(costs[costs != 0])) * penalty / price
            elastic.costs, elastic.weights = costs / unit, price * self._weights
            for vertex in elastic.vertices():
                x, y = elastic.precise_vertex()
                # The penalty makes y so large that the last digits of the moves decide the gap.
                misses = rounded(excess(times(limited(lp), x), *limits(lp)))
                is_soft = np.isfinite(np.where(misses > 0, self._weights[1], self._weights[0]))
                is_paid = is_soft & (vertex.multipliers * misses > _LEAST_PAID)
                misses = np.where(is_paid | (vertex.misses != 0), misses, 0.0)
                if moves := self._if_least(vertex._replace(misses=misses)):
                    yield moves, x * units[m:], -unit * y / units[:m]

    def _lower_bound(self, vertex: Vertex, gap: float) -> float:
        """The gap is one, if no multiplier exceeds its weight.

        Otherwise all of them shrink, or each excess is charged at the size of what it limits.
        """
        y = vertex.multipliers
        weights = np.where(y > 0, self._weights[1], self._weights[0])
        sizes = 1 + np.abs(limited(self._problem.lp) @ vertex.x) + np.abs(vertex.misses)
        charge = REACH * np.maximum(np.abs(y) - weights, 0) @ sizes
        return float(max(gap / np.max(np.abs(y) / weights, initial=1), gap - charge))

    def _if_least(self, vertex: Vertex) -> Moves | None:
        """The roundoff of the bound is forgiven up to a hundred times the result."""
        moves = vertex.misses
        moved = moves != 0  # an infinite weight costs nothing on a limit that stays
        weights = np.where(moves > 0, self._weights[1], self._weights[0])
        total = float(weights[moved] @ np.abs(moves[moved]))
        apart = max(total - self._bound - self._doubt, self._doubt / 100)
        if not (share := apart / total if total else 0.0) <= TOLERANCE:
            return None
        return Moves(moves * self._problem.units, total * self._unit, float(share))


def _exact_gap(lp: GeneralLP, vertex: Vertex, y: Vector) -> float:
    """Free of the roundoff of large sides, as a sum of multipliers times distances from the vertex.

    A multiplier with no limit near it is charged as `Elastic` does.
    """
    lower, upper = limits(lp)
    multipliers = rounded(np.concatenate([y, -times(lp.A.T, y)]))
    sides = np.where(multipliers > 0, upper, lower)
    values, finite = times(limited(lp), long(vertex.x)), np.isfinite(sides)
    terms = np.where(finite, multipliers * rounded(values - np.where(finite, sides, 0)), -np.inf)
    charges = REACH * np.abs(multipliers) * (1 + np.abs(values))
    is_stray = (vertex.multipliers == 0) | ~finite
    return float(np.where(is_stray, np.maximum(terms, -charges), terms).sum())


def _typical(sizes: Vector) -> float:
    return float(np.median(sizes)) if len(sizes) else 1.0


Solver = Callable[[GeneralLP], Solution]
_CUT_SHORT = (Status.TIME_LIMIT, Status.UNSUITABLE, INTERRUPTED)


def solve_least_sum(lp: GeneralLP, weights: Weights, solver: Solver, method: str) -> Solution:
    try:
        found = _repaired(lp, weights, solver) or _beyond_repair(lp, weights, solver)
    except OutOfTime:
        found = Solution(lp, method, Status.TIME_LIMIT, "no verified answer within the time limit")
    except KeyboardInterrupt:
        found = Solution(lp, method, INTERRUPTED)
    unchanged = Relaxation("l1", lp.lower, lp.upper, 0.0)
    return replace(found, lp=lp, relaxation=found.relaxation or unchanged)


def _repaired(lp: GeneralLP, weights: Weights, solver: Solver) -> Solution | None:
    lifting = Lifting(lp, weights, only_crossed=True)
    search = LeastMoves(lifting.lp, lifting.weights)
    if (primal := search.least()) is None:
        return None
    cost_weights = np.concatenate([weights.costs, np.full_like(lp.row_lower, np.inf)])
    dual = LeastMoves(dual_constraints(lp), np.array([cost_weights] * 2)).least()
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
        point = check(repair.lp, Answer(x, lp.sign * y[: len(lp.row_names)]))
        if point.checks.passed:
            remark = f"{method} did not solve the repaired LP"
            found = Solution(lp, "HiGHS's simplex", OPTIMAL, remark, search.steps, point=point)
            return repair.solution(replace(found, vertex=True))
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
