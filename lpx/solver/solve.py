"""Solving one LP with any method, and claiming only what the unscaled data confirm."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from lpx.linalg import deadline
from lpx.methods.base import Method, Status, Stop
from lpx.methods.driver import Watch, run
from lpx.methods.predictor_corrector.method import Interim
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import ProvenAnswer
from lpx.solver.hard_conflicts import HardConflict, crossed_bounds, hard_conflict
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

Progress: TypeAlias = Callable[[int, str, float], object]
"""Takes the step, the phase, and the error that must reach the tolerance, or NaN."""


@dataclass
class _Ending:
    status: str = Status.STALLED
    message: str = ""
    steps: int = 0
    answers: list[Answer] = field(default_factory=list)


def solve(
    lp: GeneralLP,
    method: Method[Any, Any],
    *,
    time_limit: float = math.inf,
    watch: Watch | None = None,
    progress: Progress | None = None,
    vertex: bool = False,
) -> Solution:
    """The optimum of the LP with its least corrections, or the reason why there is none.

    Ctrl-C does not raise: it gives the status `interrupted`, with what is known.
    """
    began = time.perf_counter()
    if conflict := crossed_bounds(lp):
        return _beyond_repair(lp, method.name, conflict)
    with deadline.within(time_limit):
        ending = _run(lp, method.with_all_attempts(), watch, progress)
        solution = _concluded(lp, method, ending)
        if vertex and solution.verified:
            if progress:
                progress(ending.steps, "crossover", math.nan)
            solution = at_a_vertex(solution)
    return replace(solution, steps=ending.steps, seconds=time.perf_counter() - began)


def at_a_vertex(solution: Solution) -> Solution:
    """A verified solution, moved to a vertex if that passes the same checks."""
    lp, point = solution.lp, solution.verified
    assert point is not None
    try:
        from lpx.solver.vertex import vertices  # loads HiGHS

        for x, y in vertices(lp.corrected(point.db, point.dc), point.x, point.y):
            if (moved := check(lp, replace(point.answer, x=x, y=y))).checks.passed:
                return replace(solution, point=moved, vertex=True)
        reason = "the crossover found none that passes the checks"
    except (ArithmeticError, RuntimeError) as failure:  # HiGHS's own are the latter
        reason = f"the crossover failed: {failure}"
    except deadline.OutOfTime:
        reason = "the time limit ended the crossover"
    except KeyboardInterrupt:
        reason = "an interrupt ended the crossover"
    return replace(solution, why_no_vertex=reason)


def _concluded(lp: GeneralLP, method: Method[Any, Any], ending: _Ending) -> Solution:
    """The best of the answers, polished if that helps; or else what is hard and contradictory."""
    checked = [check(lp, answer) for answer in ending.answers]
    point = min(checked, key=lambda point: np.max(point.checks), default=None)
    solution = _judged(lp, method.name, ending, point)
    try:
        if point and _worth_polishing(solution, point.answer) and not _cut_short(method, ending):
            solution = _polished(solution, point.answer, ending)
        if not solution.verified and ending.status not in _STOPPED:
            conflict = hard_conflict(lp)
            solution = _beyond_repair(lp, method.name, conflict) if conflict else solution
    except deadline.OutOfTime:
        return _judged(lp, method.name, replace(ending, status=Status.TIME_LIMIT), point)
    except KeyboardInterrupt:
        return _judged(lp, method.name, replace(ending, status=INTERRUPTED), point)
    return solution


@np.errstate(all="ignore")
def _run(
    lp: GeneralLP,
    method: Method[Any, Any],
    watch: Watch | None,
    progress: Progress | None,
) -> _Ending:
    """The one loop, with a note of each step for the case that time or Ctrl-C cuts it short."""
    ending = _Ending()

    def note(step: int, answer: Answer) -> None:
        ending.steps, ending.answers = step, [answer]
        stages = answer.stages if isinstance(answer, Interim) else None
        if progress:
            progress(step, *(stages.progress if stages else ("optimum", math.nan)))
        if watch:
            watch(step, plain(stages.latest()) if stages else answer)

    try:
        outcome = run(method, lp, time_limit=max(deadline.seconds_left(), 0.0), watch=note)
        answers = [outcome.answer] if outcome.answer else []
        ending = _Ending(outcome.status, outcome.message, outcome.steps, answers)
    except deadline.OutOfTime:
        ending.status = Status.TIME_LIMIT
    except KeyboardInterrupt:
        ending.status = INTERRUPTED
    if ending.answers and isinstance(last := ending.answers[0], Interim):
        ending.answers = []
        with suppress(Stop):
            ending.answers = last.stages.candidates()
    return ending


def _beyond_repair(lp: GeneralLP, method: str, conflict: HardConflict) -> Solution:
    return Solution(lp, method, conflict.status, conflict.message, conflict=conflict)


def _judged(lp: GeneralLP, method: str, ending: _Ending, point: Checked | None) -> Solution:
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


def _polished(solution: Solution, answer: Answer, ending: _Ending) -> Solution:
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


def _cut_short(method: Method[Any, Any], ending: _Ending) -> bool:
    """Whoever lowers a limit wants to see where the method stands there."""
    lowered = method.ITMAX < int(method.parameters()["ITMAX"].default)
    return ending.status in _STOPPED or (ending.status == Status.STEP_LIMIT and lowered)
