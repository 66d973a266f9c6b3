"""Going on where a method has failed, or has stopped beside a lower point."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.methods.base import Status, Stop
from lpx.methods.driver import Outcome, Watch, run
from lpx.methods.nonlinear.base import ConstrainedMethod
from lpx.methods.nonlinear.guard import UNDEFINED, Guard
from lpx.methods.nonlinear.phase_one import scattered
from lpx.methods.nonlinear.probes import OptimalityCheck
from lpx.methods.nonlinear.sequential import Barrier, Exterior
from lpx.methods.nonlinear.sqp import SQP
from lpx.problems.base import Answer
from lpx.problems.nonlinear import NonlinearProblem

MOST_RESTARTS = 4
_SETBACKS = (Status.INFEASIBLE, Status.STALLED, Status.NUMERICAL_ERROR, Status.UNSUITABLE)


class Attempt(NamedTuple):
    solver: ConstrainedMethod[Any]
    outcome: Outcome

    def ended(self, status: Status, message: str = "") -> "Attempt":
        return Attempt(self.solver, replace(self.outcome, status=status, message=message))


@dataclass(frozen=True)
class Supervisor:
    """Runs methods on one problem, and lets a success stand only after the check."""

    check: OptimalityCheck
    guard: Guard
    watch: Watch | None

    def persevere(
        self, solver: ConstrainedMethod[Any], settings: Mapping[str, Any], *, may_switch: bool
    ) -> Attempt:
        """`settings` are those that the user chose."""
        attempt = self._attempt(solver, self.check.problem)
        if isinstance(solver, SQP):
            return self._after_sqp(attempt, settings) if may_switch else attempt
        while (second := _for_exterior(*attempt, settings, may_switch)) is not None:
            attempt = self._attempt(Exterior.from_values(second), self.check.problem)
        return attempt

    def _after_sqp(self, best: Attempt, settings: Mapping[str, Any]) -> Attempt:
        if best.outcome.status not in _SETBACKS:
            return best
        least = self._rank(best)
        for solver, posed in _second_tries(self.check.problem, settings, feasible=least[0] == 0):
            attempt = self._attempt(solver, posed)
            status, rank = attempt.outcome.status, self._rank(attempt)
            if status in (Status.CONVERGED, Status.UNBOUNDED):
                # A solution is no answer if a far lower feasible point is known.
                far_worse = least[0] == 0 and rank[1] > least[1] + 1e-3 * max(1.0, abs(least[1]))
                return best if far_worse else attempt
            if rank < least and (status is not Status.INFEASIBLE or best.outcome.status is status):
                best, least = attempt, rank
            if status not in _SETBACKS:  # a limit, or the callback
                return best.ended(status, attempt.outcome.message)
        return best

    def _rank(self, attempt: Attempt) -> tuple[float, float]:
        """Lower is better: a feasible point by its f, any other by its violation."""
        problem, answer = self.check.problem, attempt.outcome.answer
        with suppress(Stop):  # the deadline has passed
            if answer is not None:
                violation = problem.violation(answer.x)
                return max(violation - self.check.tol, 0), problem.objective.value(answer.x)
        return np.inf, np.inf

    def _attempt(self, solver: ConstrainedMethod[Any], problem: NonlinearProblem) -> Attempt:
        """Run the method, and run it on for as long as the check finds a reason to."""
        limit, steps = solver.ITMAX, 0
        for _ in range(MOST_RESTARTS + 1):
            attempt = Attempt(solver, outcome := self._run(solver, problem, steps))
            if outcome.answer is None or outcome.status not in (Status.CONVERGED, Status.STALLED):
                return attempt
            try:
                if (z := self._next_start(outcome.answer.x, outcome)) is None:
                    return attempt.ended(Status.CONVERGED)
                too_loose = self.check.stationary(z, solver.tol)
            except Stop as stop:
                return attempt.ended(stop.status, stop.message)
            if (steps := outcome.steps) == limit:
                return attempt.ended(Status.STEP_LIMIT)
            solver = replace(
                solver, tol=solver.tol / (1000 if too_loose else 1), ITMAX=limit - steps
            )
            problem = replace(problem, start=z)
        return attempt.ended(
            Status.STALLED, "x is stationary to within tol, but fun is lower nearby"
        )

    def _next_start(self, x: Vector, outcome: Outcome) -> Vector | None:
        """Where to go on from a method's resting point x. None if x is a solution."""
        check, tol = self.check, self.check.tol
        converged = outcome.status is Status.CONVERGED
        with suppress(*UNDEFINED):  # a longer step may leave a function's domain
            calibrated = self.guard.calibrate(x, 10 * tol if converged else tol / 10)
            if calibrated and not check.stationary(x, tol):
                return x
        if not converged and not check.stationary(x, tol):
            raise Stop(outcome.status, outcome.message)
        check.stop_if_in_doubt(x)
        return check.lower_point(x)

    def _run(self, solver: ConstrainedMethod[Any], problem: NonlinearProblem, done: int) -> Outcome:
        """Steps are counted on from `done`."""
        latest = Outcome(Status.TIME_LIMIT, done, 0.0, None)

        def watch(steps: int, answer: Answer) -> None:
            nonlocal latest
            latest = replace(latest, steps=done + steps, answer=answer)
            if self.watch and steps:
                self.watch(done + steps, answer)

        try:
            outcome = run(solver, problem, time_limit=self.guard.seconds_left(), watch=watch)
        except Stop as stop:  # between two steps: the callback, or the deadline
            return replace(latest, status=stop.status, message=stop.message)
        return replace(outcome, steps=done + outcome.steps)


def _second_tries(
    problem: NonlinearProblem, settings: Mapping[str, Any], feasible: bool
) -> Iterator[tuple[ConstrainedMethod[Any], NonlinearProblem]]:
    """A barrier keeps off the constraints, and other starts may avoid a trap among them."""
    if not problem.nonlinear_equalities and settings.keys() <= Barrier.parameters().keys():
        yield Barrier.from_values(settings), problem
    if problem.curved and not feasible:
        for x in scattered(problem.start):
            yield SQP.from_values(settings), replace(problem, start=np.clip(x, *problem.box))


def _for_exterior(
    solver: ConstrainedMethod[Any], outcome: Outcome, settings: Mapping[str, Any], may_switch: bool
) -> dict[str, Any] | None:
    """Settings with which the exterior method may succeed where `solver` has failed."""
    if isinstance(solver, Exterior):
        # A weak first penalty lets x stray to a local minimum of the violation.
        trapped = outcome.status is Status.INFEASIBLE and "r0" not in settings and solver.r0 < 1e6
        return {**settings, "r0": 1000 * solver.r0} if trapped else None
    failed = outcome.status is Status.STALLED or (
        outcome.answer is None and outcome.status is not Status.TIME_LIMIT
    )
    understood = settings.keys() <= Exterior.parameters().keys()
    return dict(settings) if may_switch and failed and understood else None
