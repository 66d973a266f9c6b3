"""The step that all feasible-direction methods take: a direction, a bound, a line search."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from lpx.arrays import Vector, norm
from lpx.methods.base import Cost, Status, Stop
from lpx.methods.nonlinear.base import (
    ConstrainedMethod,
    NonlinearModel,
    NonlinearState,
    dense_cost,
    require_finite,
)
from lpx.methods.nonlinear.first_order import certify
from lpx.methods.nonlinear.phase_one import feasible_point
from lpx.methods.nonlinear.rays import (
    HORIZON,
    Trial,
    first_exit,
    line_minimum,
    ratio_test,
    resolution,
    still_falling,
    stop_if_unbounded,
)
from lpx.parameters import parameter
from lpx.problems.base import Dimensions
from lpx.problems.nonlinear import NonlinearProblem, Rows

RAY_TEST_PERIOD = 25
"""A method that zigzags to infinity never meets a ray itself, so one is sought now and then."""


@dataclass(frozen=True)
class State(NonlinearState):
    steps: int = 0


class FeasibleDirections(ConstrainedMethod[State]):
    """Every iterate is feasible, and so is every point at which f is evaluated."""

    active_tol: float = parameter(1e-8, "a constraint with no more slack is active", at_least=0)

    @abstractmethod
    def direction(self, problem: NonlinearProblem, x: Vector, gradient: Vector) -> Vector:
        """A feasible direction of descent, of any length; zero if there is none."""

    def step_bound(self, problem: NonlinearProblem, x: Vector, s: Vector) -> float:
        """How far x can move along s and stay feasible, up to the horizon."""
        A, b = problem.walls
        # s runs along some active walls, and roundoff must not turn that into a collision.
        crossed = (b - A @ x > self.active_tol) | (A @ s > 1e-10 * np.linalg.norm(A, axis=1))
        limit = min(HORIZON, max(0.0, ratio_test(Rows(A[crossed], b[crossed]), x, s)))
        curves = problem.nonlinear_inequalities
        return first_exit(curves.values, x, s, limit) if curves else limit

    def start(self, model: NonlinearModel) -> State:
        x = feasible_point(model.problem)
        require_finite(model.problem, x)
        return State(x, certify(model.problem, x))

    def step(self, model: NonlinearModel, state: State) -> State:
        problem, x = model.problem, state.x
        if (state.steps + 1) % RAY_TEST_PERIOD == 0:
            stop_if_unbounded(problem, x, x - problem.start)
        gradient = problem.objective.gradient(x)
        s = self.direction(problem, x, gradient)
        if not gradient @ s < 0:
            raise Stop(
                Status.STALLED,
                "no feasible direction descends, but no multipliers were found: a Fritz John "
                f"point, or the limit of precision ({state.certificate})",
            )
        moved = self._line_search(problem, x, s / norm(s))
        if norm(moved) > HORIZON / 2 and still_falling(problem, (x + moved) / 2, moved):
            raise Stop(Status.UNBOUNDED, "the objective falls without end along a feasible ray")
        if np.array_equal(moved, x):
            raise Stop(Status.STALLED, f"the step has shrunk to nothing at {state.certificate}")
        return State(moved, certify(problem, moved), state.steps + 1)

    def _line_search(self, problem: NonlinearProblem, x: Vector, s: Vector) -> Vector:
        f, gradient = problem.objective

        def trial(t: float) -> Trial:
            point = _moved(problem, x, t * s)
            return Trial(t, f(point), float(gradient(point) @ s))

        limit = self.step_bound(problem, x, s)
        t = line_minimum(trial, trial(0.0), limit, accuracy=1e-8, resolution=resolution(x, s))
        return _moved(problem, x, t * s)

    def cost(self, dimensions: Dimensions) -> Cost:
        rows, n, _ = dimensions
        steps = min(self.ITMAX, 20 + 5 * n)
        return dense_cost(dimensions, steps, flops_per_step=3e7 + 50 * (rows + n) * n * n)


def _moved(problem: NonlinearProblem, x: Vector, move: Vector) -> Vector:
    """x + move. A variable that reaches its bound but for roundoff is put exactly on it."""
    point = x + move
    roundoff = 4 * np.finfo(float).eps * np.abs(move)
    lower, upper = problem.box
    return np.where(
        point <= lower + roundoff, lower, np.where(point >= upper - roundoff, upper, point)
    )
