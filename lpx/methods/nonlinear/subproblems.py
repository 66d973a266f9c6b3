"""The small dense subproblems of a step: an LP, a QP, a feasible direction, and the BFGS update.

The QP and the projection on a cone are non-negative fits, by Lawson and Hanson's least distance
programming.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy.linalg
from scipy.optimize import brentq

from lpx.arrays import Matrix, Vector, norm
from lpx.methods.nonlinear.first_order import last_axis, nonnegative_fit
from lpx.problems.highs import HighsModel
from lpx.problems.nonlinear import NonlinearProblem, Rows, row_lengths

CONDITION = 1e13
"""Of the Hessian. Smaller eigenvalues are raised."""
DEPENDENT = 1e-10
"""A unit row with so little outside the span of the equalities is implied by them."""
LEAST_CURVATURE = 1e-10
_HIGHS_OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "small_matrix_value": 1e-9,
    "large_matrix_value": 1e15,
}


def solve_lp(
    c: Vector, inequalities: Rows, equalities: Rows, lower: Vector, upper: Vector
) -> Vector | None:
    """A vertex that minimises c.x, or None if no point is feasible. The LP must be bounded.

    HiGHS is called directly: on LPs this small, SciPy's wrapper takes longer than the solver.
    """
    (A, b), (E, e) = inequalities, equalities
    sides = np.concatenate([np.full(len(b), -np.inf), e]), np.concatenate([b, e])
    highs = HighsModel(np.vstack([A, E]), c, *sides, lower, upper, **_HIGHS_OPTIONS)
    for tolerance in (1e-10, 1e-8, 1e-7):  # nearly parallel rows can defeat the tightest
        highs.set(primal_feasibility_tolerance=tolerance, dual_feasibility_tolerance=tolerance)
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return highs.x
        highs.clearSolver()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    raise ArithmeticError(f"HiGHS ended a subproblem with {highs.modelStatusToString(status)}")


def widened(rows: Rows, columns: int) -> Rows:
    """The same constraints, in a problem with so many more variables."""
    return Rows(np.pad(rows.A, ((0, 0), (0, columns))), rows.b)


def onto_cone(d: Vector, A: Matrix, tangents: Matrix) -> Vector:
    """The nearest s to d with A s <= 0, among the combinations of orthonormal `tangents`."""
    rows, target = restricted(A, tangents), d @ tangents
    u = nonnegative_fit(rows, target)
    return tangents @ orthogonal_part(target - u @ rows, rows[u > 0])


def restricted(A: Matrix, tangents: Matrix) -> Matrix:
    """A's rows in the coordinates of `tangents`. One that the equalities imply is exactly zero."""
    rows = A @ tangents
    rows[np.linalg.norm(rows, axis=1) <= 1e-12 * np.linalg.norm(A, axis=1)] = 0
    return rows


def orthogonal_part(s: Vector, rows: Matrix) -> Vector:
    """s less its projection on `rows`.

    A short difference of long vectors keeps their rounding errors, and may then point uphill or
    out of the feasible set. Projecting it once more removes them.
    """
    return s - np.linalg.lstsq(rows.T, s)[0] @ rows


class Minimum(NamedTuple):
    d: Vector
    multipliers: Vector
    """Of the inequalities, then of the equalities."""


def solve_qp(B: Matrix, c: Vector, inequalities: Rows, equalities: Rows) -> Minimum | None:
    """Minimise c.d + d.B d / 2. None if no d is feasible. The rows may be dependent."""
    lengths = row_lengths(np.vstack([inequalities.A, equalities.A]))
    (A, b), (E, e) = inequalities.unit(), equalities.unit()
    inverse, Z = scipy.linalg.pinv(E, rtol=DEPENDENT), null_space(E)
    d = inverse @ e
    free = np.linalg.norm(A @ Z, axis=1) > DEPENDENT
    if not (_small(np.abs(E @ d - e), d) and _small((A @ d - b)[~free], d)):
        return None
    u = np.zeros(len(b))
    if Z.size:
        # In the variables w of d + T w the Hessian is the identity.
        values, vectors = np.linalg.eigh(Z.T @ B @ Z)
        T = Z @ vectors / np.sqrt(values.clip(min=np.abs(values).max() / CONDITION))
        d = d - T @ ((c + B @ d) @ T)
        if (found := _shortest(Rows(A[free] @ T, (b - A @ d)[free]))) is None:
            return None
        d, u[free] = d + T @ found.d, found.multipliers
        # d is a difference of long vectors, whose roundoff has to go.
        binding = Rows(np.vstack([A[u > 0], E]), np.append(b[u > 0], e))
        d = d - np.linalg.lstsq(binding.A, binding.values(d), rcond=DEPENDENT)[0]
    if not _small(A @ d - b, d):
        return None
    v = -(c + B @ d + u @ A) @ inverse
    return Minimum(d, np.append(u, v) / lengths)


def null_space(E: Matrix) -> Matrix:
    return scipy.linalg.null_space(E, DEPENDENT) if len(E) else np.eye(E.shape[1])


def _small(excess: Vector, d: Vector) -> bool:
    return bool(np.all(excess <= 1e-7 * norm(d) + 1e-12))


def _shortest(rows: Rows) -> Minimum | None:
    """The shortest w with A w <= b, from the residual of a non-negative fit."""
    A, b = rows.unit()
    if not (reach := -b.min(initial=0)) > 0:
        return Minimum(np.zeros(A.shape[1]), np.zeros(len(b)))
    for _ in range(2):  # the fit is accurate only if `reach` is near the length of w
        columns, target = np.column_stack([-A, -b / reach]), last_axis(A.shape[1] + 1)
        weights = nonnegative_fit(columns, target)
        r = weights @ columns - target
        if norm(r) > 1e-3:
            factor = reach / norm(r) ** 2
            return Minimum(factor * r[:-1], factor * weights / row_lengths(rows.A))
        if norm(r) < 1e-13:
            break
        reach /= norm(r)
    return None


def steepest_direction(
    problem: NonlinearProblem, gradient: Vector, active: Matrix, normalisation: int
) -> Vector:
    """A positive multiple of the s that minimises gradient.s subject to active s <= 0.

    Zoutendijk's normalisations bound it: (1) |s_j| <= 1, (2) |s| <= 1, (3) grad f.s >= -1.
    It keeps to the problem's planes.
    """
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
    elif normalisation == 3:
        s = _central_by_descent(normals, offsets, _through_origin(problem.planes.A))
    else:
        ones = np.ones(normals.shape[1])
        rows = Rows(np.column_stack([normals, -np.ones(len(normals))]), -offsets)
        planes = widened(_through_origin(problem.planes.A), 1)
        box = np.append(-ones, -np.inf), np.append(ones, np.inf)
        s = _solved(solve_lp(last_axis(len(ones) + 1), rows, planes, *box))[:-1]
    return s, float(np.max(offsets + normals @ s))


def _central_by_descent(normals: Matrix, offsets: Vector, planes: Rows) -> Vector:
    """Under grad f.s >= -1 many s are optimal, and they grow without bound near a solution.

    The shortest in the 1-norm is taken, and cut to the unit box so that z still tends to zero.
    The unknowns are p, q and z, with s = p - q.
    """
    count, n = normals.shape
    A, E = (np.hstack([M, -M]) for M in (np.vstack([normals, -normals[0]]), planes.A))
    rows = Rows(np.column_stack([A, np.append(-np.ones(count), 0)]), np.append(-offsets, 1))
    planes, lower = widened(Rows(E, planes.b), 1), np.append(np.zeros(2 * n), -1)
    z_axis, upper = last_axis(2 * n + 1), np.full(2 * n + 1, np.inf)
    least = _solved(solve_lp(z_axis, rows, planes, lower, upper))
    upper[-1] = least[-1] * (1 - 1e-6)
    shortest = solve_lp(1 - z_axis, rows, planes, lower, upper)
    p, q = np.split((least if shortest is None else shortest)[:-1], 2)
    return (p - q) / max(1.0, np.abs(p - q).max())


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


def bfgs(W: Matrix, s: Vector, y: Vector) -> Matrix:
    """A Hessian's estimate W after a step s that changed the gradient by y, damped (Powell)."""
    if not s.any():
        return W
    if not y.any():  # an LP, for all that this step shows, and then W should vanish
        return W / 10
    Ws = W @ s
    expected, found = s @ Ws, s @ y
    if not expected > 0:
        return W + LEAST_CURVATURE * np.eye(len(s))
    if found < 0.2 * expected:
        y = Ws + 0.8 * expected / (expected - found) * (y - Ws)
    return W - np.outer(Ws, Ws) / expected + np.outer(y, y) / (s @ y)
