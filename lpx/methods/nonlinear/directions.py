"""The direction-finding problems of the feasible-direction methods.

Zoutendijk's normalisations keep them bounded: (1) |s_j| <= 1, (2) |s| <= 1, (3) grad f.s >= -1.
Every direction keeps to the problem's planes.
"""

import numpy as np
from scipy.optimize import brentq

from lpx.arrays import Matrix, Vector, norm
from lpx.methods.nonlinear.first_order import last_axis, nonnegative_fit
from lpx.methods.nonlinear.subproblems import onto_cone, solve_lp, widened
from lpx.problems.nonlinear import NonlinearProblem, Rows, row_lengths


def steepest_direction(
    problem: NonlinearProblem, gradient: Vector, active: Matrix, normalisation: int
) -> Vector:
    """A positive multiple of the s that minimises gradient.s subject to active s <= 0."""
    if normalisation == 2:
        return onto_cone(-gradient, active, problem.tangents)
    c, ones = gradient / np.abs(gradient).max(), np.ones(len(gradient))
    walls, planes = _through_origin(active), _through_origin(problem.planes.A)
    if normalisation == 1:
        return _solved(solve_lp(c, walls, planes, -ones, ones))
    # Under (3) every descent direction, stretched, is optimal. The shortest in the 1-norm is
    # taken, which is a multiple of the steepest within |s|_1 <= 1. With s = p - q that is an LP.
    A, E = (np.hstack([rows.A, -rows.A]) for rows in (walls, planes))
    ones = np.tile(ones, 2)
    within = Rows(np.vstack([A, ones]), np.append(walls.b, 1))
    p, q = np.split(
        _solved(solve_lp(np.append(c, -c), within, Rows(E, planes.b), 0 * ones, ones)), 2
    )
    return p - q


def central_direction(
    problem: NonlinearProblem, normals: Matrix, offsets: Vector, normalisation: int
) -> tuple[Vector, float]:
    """The s and z that minimise z subject to offsets + normals s <= z, for offsets <= 0.

    The first row is the objective's, with offset 0.
    """
    if normalisation == 2:
        s = problem.tangents @ _central_in_ball(normals @ problem.tangents, offsets)
    else:
        ones = np.ones(normals.shape[1])
        rows = Rows(np.column_stack([normals, -np.ones(len(normals))]), -offsets)
        planes = widened(_through_origin(problem.planes.A), 1)
        box = np.append(-ones, -np.inf), np.append(ones, np.inf)
        s = _solved(solve_lp(last_axis(len(ones) + 1), rows, planes, *box))[:-1]
    return s, float(np.max(offsets + normals @ s))


def _central_in_ball(normals: Matrix, offsets: Vector) -> Vector:
    """The least z is that at which the shortest admissible s has length 1.

    The shortest s comes from a non-negative fit with residual r (Lawson and Hanson's least
    distance programming): s = -r[:-1] / r[-1] and |r|^2 = 1 / (1 + |s|^2), or r = 0 if none exists.
    """
    target = last_axis(normals.shape[1] + 1)

    def residual(z: float) -> Vector:
        rows = np.column_stack([-normals, offsets - z])
        return nonnegative_fit(rows, target) @ rows - target

    def room(z: float) -> float:
        return norm(residual(z)) ** 2 - 0.5

    lowest = -2 * norm(normals[0])
    highest = 1e-12 * lowest
    if lowest == 0 or room(highest) <= 0:
        return np.zeros(normals.shape[1])
    z = brentq(room, lowest, highest, xtol=-highest, rtol=1e-6, disp=False)
    # The constraints may end the descent before the ball does; just beyond that z there is no s.
    r = residual(z if room(z) > -0.25 else min(highest, z * (1 - 4e-6) - 4 * highest))
    return -r[:-1] / r[-1]


def _through_origin(A: Matrix) -> Rows:
    return Rows(A / row_lengths(A)[:, None], np.zeros(len(A)))


def _solved(s: Vector | None) -> Vector:
    if s is None:
        raise ArithmeticError("HiGHS found no direction, though zero is one")
    return s
