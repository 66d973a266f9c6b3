"""Zoutendijk's method for linear constraints."""

from lpx.arrays import Vector
from lpx.methods.nonlinear.subproblems import steepest_direction
from lpx.methods.textbook.feasible_directions import FeasibleDirections
from lpx.parameters import parameter
from lpx.problems.nonlinear import NonlinearProblem


class Zoutendijk(FeasibleDirections):
    """The steepest feasible direction, under linear constraints."""

    name = "zoutendijk"
    source = "Zoutendijk (1960)"
    takes_nonlinear_inequalities = False

    normalisation: int = parameter(
        1, "1: |s_j| <= 1, 2: s.s <= 1, 3: grad f.s >= -1", choices=(1, 2, 3)
    )

    def direction(self, problem: NonlinearProblem, x: Vector, gradient: Vector) -> Vector:
        active = problem.walls.A[problem.g(x) >= -self.active_tol]
        return steepest_direction(problem, gradient, active, self.normalisation)
