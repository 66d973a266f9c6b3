"""Solving one LP with any method, and claiming only what the unscaled data confirm."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from lpx.linalg import deadline
from lpx.methods.base import Method, Status
from lpx.methods.driver import Watch
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import ProvenAnswer
from lpx.solver.hard_conflicts import HardConflict, crossed_bounds, hard_conflict
from lpx.solver.search.run import Ending, Progress, ending_of
from lpx.solver.solution import CORRECTED, INTERRUPTED, OPTIMAL, UNVERIFIED, Solution
from lpx.solver.verification import Checked, check, correction_bounds, plain

DEFAULT_METHOD = "predictor-corrector"
_FAILURES: dict[str, str] = {
    Status.CONVERGED: "the method converged to a point that fails the checks",
    Status.INFEASIBLE: "the method found no feasible point, and no correction",
    Status.UNBOUNDED: "the method found no finite optimum, and no correction",
    Status.STEP_LIMIT: "no verified answer within ITMAX steps",
    Status.TIME_LIMIT: "no verified answer within the time limit",
    Status.STALLED: "the method came to rest at a point that fails the checks",
    Status.NUMERICAL_ERROR: "the arithmetic failed",
    Status.UNSUITABLE: "the method cannot take this LP",
    INTERRUPTED: "no verified answer before the interruption",
}
# Rows and columns together.
_POLISHED_ALWAYS, _POLISHED_ON_FAILURE = 100, 3000
_CLAIMS = (Status.CONVERGED, Status.INFEASIBLE, Status.UNBOUNDED)
_STOPPED = (Status.TIME_LIMIT, INTERRUPTED)


def solve(
    lp: GeneralLP,
    method: Method[Any, Any],
    *,
    time_limit: float = math.inf,
    watch: Watch | None = None,
    progress: Progress | None = None,
) -> Solution:
    """The optimum of the LP with its least corrections, or the reason why there is none.

    Ctrl-C does not raise: it gives the status `interrupted`, with what is known.
    """
    began = time.perf_counter()
    if conflict := crossed_bounds(lp):
        return _beyond_repair(lp, method.name, conflict)
    ending = ending_of(lp, method, time_limit, watch, progress)
    answer, point = _best(lp, ending.answers)
    solution = _judged(lp, method.name, ending, point)
    try:
        with deadline.within(time_limit - (time.perf_counter() - began)):
            if answer and _worth_polishing(solution, answer) and not _cut_short(method, ending):
                solution = _polished(solution, answer, ending)
            if not solution.verified and ending.status not in _STOPPED:
                conflict = hard_conflict(lp)
                solution = _beyond_repair(lp, method.name, conflict) if conflict else solution
    except deadline.OutOfTime:
        solution = _judged(lp, method.name, replace(ending, status=Status.TIME_LIMIT), point)
    except KeyboardInterrupt:
        solution = _judged(lp, method.name, replace(ending, status=INTERRUPTED), point)
    return replace(solution, steps=ending.steps, seconds=time.perf_counter() - began)


def _beyond_repair(lp: GeneralLP, method: str, conflict: HardConflict) -> Solution:
    return Solution(lp, method, conflict.status, conflict.message, conflict=conflict)


def _best(lp: GeneralLP, answers: list[Answer]) -> tuple[Answer | None, Checked | None]:
    checked = [(answer, check(lp, answer)) for answer in answers]
    return min(checked, key=lambda pair: np.max(pair[1].checks), default=(None, None))


def _judged(lp: GeneralLP, method: str, ending: Ending, point: Checked | None) -> Solution:
    if point and point.checks.passed:
        return _success(lp, method, point)
    advice = (
        "" if method == DEFAULT_METHOD or ending.status == INTERRUPTED else f"try {DEFAULT_METHOD}"
    )
    message = "; ".join(filter(None, [_FAILURES[ending.status], ending.message, advice]))
    status = UNVERIFIED if ending.status in _CLAIMS else ending.status
    bounds = correction_bounds(lp, ending.answers) if point else None
    return Solution(lp, method, status, message, point=point, correction_bounds=bounds)


def _success(lp: GeneralLP, method: str, point: Checked) -> Solution:
    return Solution(lp, method, CORRECTED if point.kind else OPTIMAL, point=point)


def _polished(solution: Solution, answer: Answer, ending: Ending) -> Solution:
    from lpx.solver.polish import polished

    lp, verified = solution.lp, solution.verified
    better = check(lp, polished(lp, plain(answer)))
    if not _is_exact(better) or (verified and better.kind != verified.kind):
        return solution
    remark = f"the method ended with {ending.status}, but its last point could be polished"
    message = "" if ending.status == Status.CONVERGED else remark
    return replace(_success(lp, solution.method, better), message=message, polished=True)


def _worth_polishing(solution: Solution, answer: Answer) -> bool:
    """A method that brings no proofs depends on it; otherwise it is done where it is cheap."""
    largest = _POLISHED_ALWAYS if solution.verified else _POLISHED_ON_FAILURE
    return not isinstance(answer, ProvenAnswer) or sum(solution.lp.A.shape) <= largest


def _is_exact(point: Checked) -> bool:
    """The proofs from a polish on the right face hold to roundoff, not just to the tolerance."""
    checks = point.checks
    return checks.passed and max(checks.rhs_correction, checks.cost_correction) <= 1e-10


def _cut_short(method: Method[Any, Any], ending: Ending) -> bool:
    """Whoever lowers a limit wants to see where the method stands there."""
    lowered = method.ITMAX < int(method.parameters()["ITMAX"].default)
    return ending.status in _STOPPED or (ending.status == Status.STEP_LIMIT and lowered)
