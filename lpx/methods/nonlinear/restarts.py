"""What `lpx.minimize` does around a method: it checks a success, and goes on after a failure.

There are three loops, one inside the other:

- `persevere` tries other units and other methods until one succeeds.
- `Supervisor.attempt` measures the units where a run has ended, and goes on if they matter.
- `Supervisor._descent` runs a method in fixed units, and again from any lower point near its end.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.methods.base import Status, Stop
from lpx.methods.driver import Outcome, Watch, run
from lpx.methods.nonlinear.base import ConstrainedMethod
from lpx.methods.nonlinear.first_order import certify, gradient_scale
from lpx.methods.nonlinear.phase_one import scattered
from lpx.methods.nonlinear.probes import LowerPoint, lower_point
from lpx.methods.nonlinear.r_algorithm import NonsmoothMethod
from lpx.methods.nonlinear.rays import stop_if_unbounded
from lpx.methods.nonlinear.sequential import Barrier, Exterior
from lpx.methods.nonlinear.sqp import SQP
from lpx.methods.nonlinear.units import (
    SAME,
    Measurement,
    Rescaled,
    guess_f_unit,
    guess_x_units,
    measure,
    power_of_two,
    sizes,
)
from lpx.methods.nonlinear.user_functions import STEP, Differences, Guard
from lpx.problems.base import Answer
from lpx.problems.nonlinear import Curves, NonlinearProblem, Objective

MOST_RESTARTS = 4
MOST_RESCALINGS = 30
"""From a start where f is huge, each takes off some eight orders of magnitude."""
LOWER_NEARBY = "x is stationary to within tol, but fun is lower nearby"
BY_CALLBACK = "the callback ended the run"


class NonlinearRun(NamedTuple):
    """How a run on the problem `scaled` ended. x and the gradient are in the user's units."""

    solver: ConstrainedMethod[Any]
    scaled: Rescaled
    x: Vector
    gradient: Vector
    status: Status
    message: str = ""
    steps: int = 0
    columns: Mapping[str, float] | None = None
    """None if the method could not start."""
    rough: bool = False
    """A probe was slightly lower, which may mean that x lies in a long narrow valley."""

    @property
    def started(self) -> bool:
        return self.columns is not None

    @property
    def succeeded(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def interrupted(self) -> bool:
        return self.status is Status.TIME_LIMIT or self.message == BY_CALLBACK

    def ended(self, status: Status, message: str = "") -> "NonlinearRun":
        return self._replace(status=status, message=message)


def persevere(
    supervisor: "Supervisor",
    solver: ConstrainedMethod[Any],
    settings: Mapping[str, Any],
    *,
    may_switch: bool,
    past_limit: bool,
) -> NonlinearRun:
    """The first success, or else the best failure.

    `settings` are those that the user chose. With `may_switch` other methods may follow `solver`,
    and with `past_limit` the attempts go on after one has reached the step limit.
    """
    failures: list[NonlinearRun] = []
    try:
        for method, scaled in _tries(supervisor, solver, settings, may_switch, failures):
            if (attempt := supervisor.attempt(method, scaled)).succeeded:
                return attempt
            failures.append(attempt)
            if attempt.interrupted:
                return supervisor.best(failures).ended(attempt.status, attempt.message)
            if attempt.status is Status.STEP_LIMIT and not past_limit:
                break
    except Stop as stop:  # the deadline, between two runs
        scaled, x = Rescaled.unchanged(supervisor.problem), supervisor.problem.start
        unstarted = NonlinearRun(solver, scaled, x, np.nan * x, stop.status)
        return supervisor.best(failures or [unstarted]).ended(stop.status)
    return supervisor.best(failures)


def _tries(
    supervisor: "Supervisor",
    solver: ConstrainedMethod[Any],
    settings: Mapping[str, Any],
    may_switch: bool,
    failures: list[NonlinearRun],
) -> Iterator[tuple[ConstrainedMethod[Any], Rescaled]]:
    """Methods and units, in order. `failures` gains an entry for each that has been tried.

    Only sqp begins in the guessed units: the other methods have options, such as r0, in the user's.
    """
    problem, units = supervisor.problem, supervisor.first_units
    users_first = sorted(units, key=lambda scaled: scaled.changed)

    def may_follow(method: type[ConstrainedMethod[Any]]) -> bool:
        return may_switch and settings.keys() <= method.parameters().keys()

    if isinstance(solver, SQP):
        yield from ((solver, scaled) for scaled in units)
        if may_follow(Barrier) and not problem.nonlinear_equalities:
            yield from ((Barrier.from_values(settings), scaled) for scaled in users_first)
        best = supervisor.best(failures)
        trapped = best.status is not Status.STEP_LIMIT and supervisor.rank(best)[0] > 0
        if may_switch and problem.curved and trapped:
            for scaled in units:  # other starts may avoid a trap among the constraints
                for y in scattered(scaled.problem.start):
                    yield solver, scaled.starting_at(y)
    elif not isinstance(solver, Exterior):
        yield from ((solver, scaled) for scaled in users_first)
    if isinstance(solver, Exterior) or may_follow(Exterior):
        for scaled in users_first:
            yield Exterior.from_values(settings), scaled
            # A weak first penalty lets x stray to a local minimum of the violation.
            for r0 in 1e3, 1e6:
                if failures[-1].status is Status.INFEASIBLE and "r0" not in settings:
                    yield Exterior.from_values({**settings, "r0": r0}), scaled


@dataclass(frozen=True)
class Supervisor:
    """Runs a method on a user's problem, and lets a success stand only after the checks."""

    problem: NonlinearProblem
    differences: Differences | None
    """Of the objective, if it has no gradient."""
    guard: Guard
    watch: Watch | None
    tol: float

    @cached_property
    def first_units(self) -> list[Rescaled]:
        """Those that the start suggests, and the user's own, since a start can mislead.

        A large unit of f loosens the test, so it comes last.
        """
        problem, x = self.problem, self.problem.start
        with self.guard.exploring():
            self.guard.use_units(x_units := guess_x_units(problem))
        f_unit = guess_f_unit(problem, x_units)
        strict, loose = (
            Rescaled.of(problem, x, x_units, unit, sizes(x, x_units))
            for unit in (min(f_unit, 1.0), f_unit)
        )
        return [strict] * strict.changed + [Rescaled.unchanged(problem)] + [loose] * (f_unit > 1)

    def best(self, failures: list[NonlinearRun]) -> NonlinearRun:
        """The one at the best point. Whether a feasible point exists is for the first to say."""
        first, best = failures[0], min(failures, key=self.rank)
        unbounded = [each for each in failures if each.status is Status.UNBOUNDED]
        if first.status is Status.STEP_LIMIT:
            return first
        if unbounded:
            return unbounded[0]
        if first.status is Status.INFEASIBLE and self.rank(best)[0] > 0:
            return best.ended(Status.INFEASIBLE, "" if first.started else first.message)
        return first if best.status is Status.INFEASIBLE and first.started else best

    def rank(self, attempt: NonlinearRun) -> tuple[float, float]:
        """Lower is better: a feasible point by its f, any other by its violation."""
        with suppress(Stop), self.guard.exploring():  # the deadline may have passed
            if attempt.started:
                excess = self.first_units[0].violation(attempt.x) - self.tol
                return max(excess, 0), self.problem.objective.value(attempt.x)
        return np.inf, np.inf

    def attempt(
        self, solver: ConstrainedMethod[Any], scaled: Rescaled, may_repeat: bool = True
    ) -> NonlinearRun:
        """A run, and then runs of sqp in the units measured at the end of the one before.

        These count as the method's own if it is sqp and they keep within its step limit.
        Otherwise they only test its success, and if that falls, it repeats in the measured units.
        """
        limit = solver.ITMAX if isinstance(solver, SQP) else -1
        runs = [latest := self._descent(solver, scaled, watched=solver.ITMAX)]
        if not (latest.succeeded or isinstance(solver, SQP)):
            return latest
        sqp = solver if isinstance(solver, SQP) else SQP(tol=self.tol)
        sqp, claim = replace(sqp, ITMAX=200 + 10 * len(latest.x)), None
        with self.guard.exploring():
            while _worth_measuring(runs):
                try:
                    found, rescaled, matter = self._remeasured(latest)
                except Stop as stop:
                    return latest.ended(stop.status)
                if latest.succeeded and (latest is runs[0] or latest.steps <= limit):
                    if matter:
                        claim = latest, found, rescaled
                    elif not self._lost_in_roundoff(latest, scaled):
                        return latest
                if not matter:
                    break
                runs.append(latest := self._descent(sqp, rescaled, limit, after=latest))
            own = [runs[0], *(each for each in runs[1:] if each.steps <= limit)]
            if latest.interrupted:
                return own[-1].ended(latest.status, latest.message)
            if claim is not None and self._stands(*claim, runs):
                return claim[0]._replace(steps=max(claim[0].steps, min(latest.steps, limit)))
        if failures := [each for each in own if not each.succeeded]:
            return self.best(failures)
        if latest.status is Status.INFEASIBLE:
            return own[-1].ended(Status.INFEASIBLE)
        if claim is not None and may_repeat and not isinstance(solver, SQP):
            return self.attempt(solver, claim[2], may_repeat=False)
        if latest.steps > limit >= 0:
            return own[-1].ended(Status.STEP_LIMIT)
        return own[-1].ended(Status.STALLED, LOWER_NEARBY)

    def _remeasured(self, attempt: NonlinearRun) -> tuple[Measurement, Rescaled, bool]:
        """The units at the attempt's end, the problem in them, and whether they matter."""
        scaled, x = attempt.scaled, attempt.x
        step = STEP if self.differences else None
        found = measure(scaled, x, self._fall_to(x), step)
        before, now = sizes(x, scaled.x_units), sizes(x, found.x_units)
        shrunk, grown = np.any(now < before / SAME), np.any(now > before * SAME)
        if shrunk or grown:
            self.guard.use_units(found.x_units)
        least = np.fmin.reduce([before, now, self._guessed_sizes(x)])
        rescaled = Rescaled.of(self.problem, x, found.x_units, found.f_unit, least)
        if attempt.succeeded:
            stationary = _stationary(rescaled.problem, x / found.x_units, 10 * self.tol)
            matter = shrunk or attempt.rough or not stationary
        else:
            strictness = (found.x_units / found.f_unit) / (scaled.x_units / scaled.f_unit)
            matter = shrunk or grown or np.any((strictness > 4) | (strictness < 1 / 4))
        return found, rescaled, bool(matter)

    def _stands(
        self, claim: NonlinearRun, found: Measurement, rescaled: Rescaled, runs: list[NonlinearRun]
    ) -> bool:
        """The later runs may have aimed too high, so they need not confirm a success.

        It stands if they do not refute it, and it passes a lenient test in units that suit x.
        """
        x, f, last = claim.x, self.problem.objective.value, runs[-1]
        if last.status is Status.INFEASIBLE and rescaled.violation(last.x) > 0.01:
            return False
        self.guard.use_units(found.x_units)
        fall, x_units = self._fall_to(x), power_of_two(sizes(x, found.x_units))
        f_unit = max(found.f_unit, found.stiffest, min(fall, 1.0))
        lenient = Rescaled.of(self.problem, x, x_units, f_unit, self._guessed_sizes(x))
        if lenient.violation(x) > 100 * self.tol:
            return False
        kinks = isinstance(claim.solver, NonsmoothMethod)  # at a kink, no one gradient vanishes
        if not (kinks or _stationary(lenient.problem, x / x_units, 100 * self.tol)):
            return False
        size = max(min(found.f_unit, max(abs(f(x)), fall)), min(fall, 1.0), 1e-6 * found.stiffest)
        feasible = [each.x for each in runs if each.scaled.violation(each.x) <= self.tol]
        return all(f(z) >= f(x) - 10 * self.tol * size for z in feasible)

    def _guessed_sizes(self, x: Vector) -> Vector:
        """Feasibility is judged for variables no larger than this, whatever the objective is."""
        return sizes(x, self.first_units[0].x_units)

    def _lost_in_roundoff(self, attempt: NonlinearRun, first: Rescaled) -> bool:
        """Whether f is so large that only far longer steps than x suggests make it change."""
        f, x = self.problem.objective.value, attempt.x
        stretched = np.any(sizes(x, attempt.scaled.x_units) > 1e3 * sizes(x, first.x_units))
        return bool(self.differences and stretched and self._fall_to(x) < 1e-10 * abs(f(x)))

    def _fall_to(self, x: Vector) -> float:
        f = self.problem.objective.value
        return max(0.0, float(np.nan_to_num(f(self.problem.start) - f(x), posinf=0)))

    def _descent(
        self,
        solver: ConstrainedMethod[Any],
        scaled: Rescaled,
        watched: int,
        after: NonlinearRun | None = None,
    ) -> NonlinearRun:
        """The callback sees the steps up to number `watched`.

        After another attempt it counts on from that one's steps, and follows slight falls too.
        """
        self.guard.use_units(scaled.x_units)
        done = after.steps if after else 0
        limit = done + solver.ITMAX
        for _ in range(MOST_RESTARTS + 1):
            attempt = self._run(solver, scaled, done, watched)
            if not attempt.started or attempt.status not in (Status.CONVERGED, Status.STALLED):
                return attempt
            try:
                with self.guard.exploring():
                    lower = self._next_start(attempt)
                    if lower is None or (lower.slight and after is None):
                        return attempt.ended(Status.CONVERGED)._replace(rough=lower is not None)
                    too_loose = _stationary(scaled.problem, lower.x, solver.tol)
            except Stop as stop:
                return attempt.ended(stop.status, stop.message)
            if (done := attempt.steps) == limit:
                return attempt.ended(Status.STEP_LIMIT)
            tol = solver.tol / 1000 if too_loose else solver.tol
            solver = replace(solver, tol=tol, ITMAX=limit - done)
            scaled = scaled.starting_at(lower.x)
        return attempt.ended(Status.STALLED, LOWER_NEARBY)

    def _next_start(self, attempt: NonlinearRun) -> LowerPoint | None:
        """Where to go on from a method's resting point, in its units. None at a solution."""
        scaled, tol = attempt.scaled, self.tol
        problem, y = scaled.problem, attempt.x / scaled.x_units
        accuracy = 10 * tol if attempt.succeeded else tol / 10
        calibrated = self.guard.calibrate(attempt.x, accuracy, scaled.f_unit)
        if calibrated and not _stationary(problem, y, tol):
            return LowerPoint(y, slight=False)
        if not attempt.succeeded and not _stationary(problem, y, tol):
            raise Stop(attempt.status, attempt.message)
        # A gradient is also small far along -log x, and where roundoff wipes out differences.
        with suppress(ArithmeticError):
            stop_if_unbounded(problem, y, y - self.problem.start / scaled.x_units)
        slope = scaled.f_unit * gradient_scale(problem.objective.gradient(y))
        if self.differences and self.differences.roundoff(attempt.x) > 100 * tol * slope:
            raise Stop(Status.STALLED, "fun is too large for differences to judge x; give jac")
        return lower_point(problem, y, tol, self._fall_to(attempt.x) / scaled.f_unit)

    def _run(
        self, solver: ConstrainedMethod[Any], scaled: Rescaled, done: int, watched: int
    ) -> NonlinearRun:
        problem, latest = scaled.problem, Outcome(Status.TIME_LIMIT, 0, 0.0, None)
        if self.guard.confined and isinstance(solver, Exterior):
            problem = _continued(problem)

        def watch(steps: int, answer: Answer) -> None:
            nonlocal latest
            latest = replace(latest, steps=steps, answer=answer)
            if self.watch and steps and done + steps <= watched:
                self.watch(done + steps, Answer(answer.x * scaled.x_units))

        try:
            latest = run(solver, problem, time_limit=self.guard.seconds_left(), watch=watch)
        except Stop as stop:  # between two steps: the callback, or the deadline
            latest = replace(latest, status=stop.status, message=stop.message)
        answer = latest.answer or Answer(problem.start)
        x, gradient = answer.x * scaled.x_units, np.nan * answer.x
        with suppress(Stop):
            gradient = self.problem.objective.gradient(x)
        # A figure such as lambda means nothing in units that the user does not know.
        columns = dict.fromkeys(answer.columns, np.nan) if scaled.changed else answer.columns
        note = " (in rescaled units)" * (scaled.changed and any(map(str.isdigit, latest.message)))
        ending = latest.status, latest.message + note, done + latest.steps
        return NonlinearRun(
            solver, scaled, x, gradient, *ending, columns if latest.answer else None
        )


def _worth_measuring(runs: list[NonlinearRun]) -> bool:
    at_rest = runs[-1].started and runs[-1].status not in (Status.STEP_LIMIT, Status.TIME_LIMIT)
    return at_rest and sum(not each.succeeded for each in runs) < 3 and len(runs) <= MOST_RESCALINGS


def _stationary(problem: NonlinearProblem, x: Vector, tol: float) -> bool:
    with suppress(ArithmeticError):
        return certify(problem, x).holds(tol)
    return False


def _continued(problem: NonlinearProblem) -> NonlinearProblem:
    """The exterior method steps outside the bounds. There it gets each function's tangent."""

    def beyond(value: Any, derivative: Any) -> tuple[Any, Any]:
        def tangent(x: Vector) -> Any:
            z = problem.offered(x)
            return value(z) if np.array_equal(x, z) else value(z) + derivative(z) @ (x - z)

        return tangent, lambda x: derivative(problem.offered(x))

    g, h = problem.nonlinear_inequalities, problem.nonlinear_equalities
    return replace(
        problem,
        objective=Objective(*beyond(*problem.objective)),
        nonlinear_inequalities=g and Curves(*beyond(*g)),
        nonlinear_equalities=h and Curves(*beyond(*h)),
    )
