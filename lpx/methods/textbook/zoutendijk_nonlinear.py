"""Zoutendijk's method for nonlinear inequalities."""

import numpy as np

from lpx.arrays import Vector
from lpx.methods.nonlinear.subproblems import central_direction
from lpx.methods.textbook.feasible_directions import FeasibleDirections
from lpx.parameters import parameter
from lpx.problems.nonlinear import NonlinearProblem


class ZoutendijkNonlinear(FeasibleDirections):
    """A direction that lowers the objective and every active constraint at once."""

    name = "zoutendijk-nonlinear"
    source = "Zoutendijk (1960)"

    normalisation: int = parameter(1, "1: |s_j| <= 1, 2: s.s <= 1", choices=(1, 2))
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
