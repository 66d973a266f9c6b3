"""Zoutendijk's method for nonlinear inequalities."""

import numpy as np

from lpx.arrays import Vector
from lpx.methods.constrained.directions import central_direction
from lpx.methods.textbook.feasible_directions import FeasibleDirections, activity_tolerance
from lpx.parameters import parameter
from lpx.problems.nonlinear import NonlinearProblem


class ZoutendijkNonlinear(FeasibleDirections):
    """A direction that lowers the objective and every active constraint at once."""

    name = "zoutendijk-nonlinear"
    source = "Zoutendijk (1960)"

    normalisation: int = parameter(1, "1: |s_j| <= 1, 2: s.s <= 1", choices=(1, 2))
    active_tol: float = activity_tolerance()

    def direction(self, problem: NonlinearProblem, x: Vector, gradient: Vector) -> Vector:
        normals = np.vstack([gradient, problem.g_jacobian(x)[problem.g(x) >= -self.active_tol]])
        s, z = central_direction(problem, normals, np.zeros(len(normals)), self.normalisation)
        return s if z < 0 else np.zeros(len(x))
