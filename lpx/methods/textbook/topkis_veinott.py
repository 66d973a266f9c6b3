"""The variant of Zoutendijk's method that cannot jam."""

import numpy as np

from lpx.arrays import Vector
from lpx.methods.nonlinear.subproblems import central_direction
from lpx.methods.textbook.feasible_directions import FeasibleDirections
from lpx.parameters import parameter
from lpx.problems.nonlinear import NonlinearProblem


class TopkisVeinott(FeasibleDirections):
    """Feasible directions that heed every constraint, each the more the nearer it is."""

    name = "topkis-veinott"
    source = "Topkis and Veinott (1967)"

    normalisation: int = parameter(1, "1: |s_j| <= 1, 2: s.s <= 1", choices=(1, 2))

    def direction(self, problem: NonlinearProblem, x: Vector, gradient: Vector) -> Vector:
        normals = np.vstack([gradient, problem.g_jacobian(x)])
        g = problem.g(x)
        offsets = np.append(0.0, np.where(g >= -self.active_tol, 0.0, g))
        s, z = central_direction(problem, normals, offsets, self.normalisation)
        return s if z < 0 else np.zeros(len(x))
