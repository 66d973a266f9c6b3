"""Solving one LP with any method, and claiming only what the unscaled data confirm."""

import math
import time
from dataclasses import replace
from typing import Any

from lpx.methods.base import Method, Status
from lpx.methods.conflicts import Conflict, crossed_bounds, hard_conflict
from lpx.methods.driver import Outcome, Watch, run
from lpx.methods.polish import polished
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import ProvenAnswer
from lpx.problems.verification import check
from lpx.report.solution import CORRECTED, OPTIMAL, UNVERIFIED, Solution

DEFAULT_METHOD = "predictor-corrector"
_FAILURES = {
    Status.CONVERGED: "the method converged to a point that fails the checks",
    Status.INFEASIBLE: "the method found no feasible point, and no correction",
    Status.UNBOUNDED: "the method found no finite optimum, and no correction",
    Status.STEP_LIMIT: "no verified answer within ITMAX steps",
    Status.TIME_LIMIT: "no verified answer within the time limit",
    Status.STALLED: "the method came to rest at a point that fails the checks",
    Status.NUMERICAL_ERROR: "the arithmetic failed",
    Status.UNSUITABLE: "the method cannot take this LP",
}
_CLAIMS = (Status.CONVERGED, Status.INFEASIBLE, Status.UNBOUNDED)


def solve(
    lp: GeneralLP,
    method: Method[Any, Any],
    *,
    time_limit: float = math.inf,
    watch: Watch | None = None,
) -> Solution:
    """The optimum of the LP with its least corrections, or the reason why there is none."""
    began = time.perf_counter()
    if conflict := crossed_bounds(lp):
        return _beyond_repair(lp, method.name, conflict)
    outcome = run(method, lp, time_limit=time_limit, watch=watch)
    solution = _judged(lp, method.name, outcome)
    if not solution.verified and outcome.status is not Status.TIME_LIMIT:
        conflict = hard_conflict(lp)
        solution = _beyond_repair(lp, method.name, conflict) if conflict else solution
    return replace(solution, steps=outcome.steps, seconds=time.perf_counter() - began)


def _beyond_repair(lp: GeneralLP, method: str, conflict: Conflict) -> Solution:
    return Solution(lp, method, conflict.status, conflict.message, conflict=conflict)


def _judged(lp: GeneralLP, method: str, outcome: Outcome) -> Solution:
    answer, was_polished = outcome.answer, False
    point = None if answer is None else check(lp, answer)
    if answer and outcome.status is Status.CONVERGED and not isinstance(answer, ProvenAnswer):
        better = check(lp, polished(lp, answer))
        if better.checks.passed:
            point, was_polished = better, True
    if point is not None and point.checks.passed:
        status = CORRECTED if point.kind else OPTIMAL
        return Solution(lp, method, status, point=point, polished=was_polished)
    advice = "" if method == DEFAULT_METHOD else f"try {DEFAULT_METHOD}"
    message = "; ".join(filter(None, [_FAILURES[outcome.status], outcome.message, advice]))
    status = UNVERIFIED if outcome.status in _CLAIMS else outcome.status
    return Solution(lp, method, status, message, point=point)
