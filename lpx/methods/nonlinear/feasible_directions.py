"""The methods of feasible directions. A step finds a direction and searches along it."""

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
from lpx.methods.nonlinear.first_order import certify, gradient_scale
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
from lpx.methods.nonlinear.subproblems import (
    central_direction,
    onto_cone,
    orthogonal_part,
    restricted,
    steepest_direction,
)
from lpx.parameters import parameter
from lpx.problems.base import Dimensions
from lpx.problems.nonlinear import NonlinearProblem, Rows

RAY_TEST_PERIOD = 25
"""A method that zigzags to infinity never meets a ray itself, so one is sought now and then."""


@dataclass(frozen=True)
class FeasibleState(NonlinearState):
    steps: int = 0


class FeasibleDirections(ConstrainedMethod[FeasibleState]):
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

    def start(self, model: NonlinearModel) -> FeasibleState:
        x = feasible_point(model.problem)
        require_finite(model.problem, x)
        return FeasibleState(x, certify(model.problem, x))

    def step(self, model: NonlinearModel, state: FeasibleState) -> FeasibleState:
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
        return FeasibleState(moved, certify(problem, moved), state.steps + 1)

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


def _normalisation() -> int:
    return parameter(1, "1: |s_j| <= 1, 2: s.s <= 1, 3: grad f.s >= -1", choices=(1, 2, 3))


class Zoutendijk(FeasibleDirections):
    """The steepest feasible direction, under linear constraints."""

    name = "zoutendijk"
    source = "Zoutendijk (1960)"
    takes_nonlinear_inequalities = False

    normalisation: int = _normalisation()

    def direction(self, problem: NonlinearProblem, x: Vector, gradient: Vector) -> Vector:
        active = problem.walls.A[problem.g(x) >= -self.active_tol]
        return steepest_direction(problem, gradient, active, self.normalisation)


class ZoutendijkNonlinear(FeasibleDirections):
    """A direction that lowers the objective and every active constraint at once."""

    name = "zoutendijk-nonlinear"
    source = "Zoutendijk (1960)"

    normalisation: int = _normalisation()
    near: float = parameter(
        0.1, "against jamming, constraints this near count as active at first; 0 is off", at_least=0
    )

    def direction(self, problem: NonlinearProblem, x: Vector, gradient: Vector) -> Vector:
        """Constraints within eps count as active, and eps shrinks until z < -eps."""
        g, jacobian = problem.g(x), problem.g_jacobian(x)
        eps, count = max(self.near, self.active_tol), -1
        while True:
            active = g >= -eps
            if active.sum() != count:
                normals, count = np.vstack([gradient, jacobian[active]]), active.sum()
                s, z = central_direction(problem, normals, np.zeros(count + 1), self.normalisation)
            if z < -eps or eps == self.active_tol:
                return s if z < 0 else np.zeros(len(x))
            eps = max(eps / 2, self.active_tol)


class TopkisVeinott(FeasibleDirections):
    """Feasible directions that heed every constraint, each the more the nearer it is."""

    name = "topkis-veinott"
    source = "Topkis and Veinott (1967)"

    normalisation: int = _normalisation()

    def direction(self, problem: NonlinearProblem, x: Vector, gradient: Vector) -> Vector:
        normals = np.vstack([gradient, problem.g_jacobian(x)])
        g = problem.g(x)
        offsets = np.append(0.0, np.where(g >= -self.active_tol, 0.0, g))
        s, z = central_direction(problem, normals, offsets, self.normalisation)
        return s if z < 0 else np.zeros(len(x))


class Rosen(FeasibleDirections):
    """The gradient projected on the active linear constraints, released one at a time."""

    name = "rosen"
    source = "Rosen (1960)"
    takes_nonlinear_inequalities = False

    def direction(self, problem: NonlinearProblem, x: Vector, gradient: Vector) -> Vector:
        active, Z = problem.walls.A[problem.g(x) >= -self.active_tol], problem.tangents
        M, d = restricted(active, Z), -gradient @ Z
        u, _, rank, _ = np.linalg.lstsq(M.T, d)
        s = d - u @ M
        if norm(s) <= self.tol / 2 * gradient_scale(gradient) and u.min(initial=0) < 0:
            if rank < len(M):
                # Dependent rows have many multipliers, and releasing by one set can cycle.
                return onto_cone(-gradient, active, Z)
            M = np.delete(M, u.argmin(), axis=0)
            s = orthogonal_part(d, M)
        return Z @ orthogonal_part(s, M)
