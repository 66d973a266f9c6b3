"""Rosen's gradient projection."""

import numpy as np

from lpx.arrays import Vector, norm
from lpx.methods.nonlinear.first_order import gradient_scale
from lpx.methods.nonlinear.subproblems import onto_cone, orthogonal_part, restricted
from lpx.methods.textbook.feasible_directions import FeasibleDirections
from lpx.problems.nonlinear import NonlinearProblem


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
