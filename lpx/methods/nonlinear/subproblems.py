"""Small dense subproblems: a linear program, the projection on a cone, and a quadratic program.

The last two are non-negative fits, by Lawson and Hanson's least distance programming.
"""

from typing import NamedTuple

import highspy
import numpy as np
import scipy.linalg
from scipy.sparse import csr_array

from lpx.arrays import Matrix, Vector, norm
from lpx.methods.nonlinear.first_order import last_axis, nonnegative_fit
from lpx.problems.nonlinear import Rows, row_lengths

CONDITION = 1e13
"""Of the Hessian. Smaller eigenvalues are raised."""
DEPENDENT = 1e-10
"""A unit row with so little outside the span of the equalities is implied by them."""


def solve_lp(
    c: Vector, inequalities: Rows, equalities: Rows, lower: Vector, upper: Vector
) -> Vector | None:
    """A vertex that minimises c.x, or None if no point is feasible. The LP must be bounded.

    HiGHS is called directly: on LPs this small, SciPy's wrapper takes longer than the solver.
    """
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    none = np.zeros(0, dtype=np.int32)
    highs.addCols(len(c), c, lower, upper, 0, none, none, np.zeros(0))
    (A, b), (E, e) = inequalities, equalities
    M = csr_array(np.vstack([A, E]))
    sides = np.concatenate([np.full(len(b), -np.inf), e]), np.concatenate([b, e])
    if highs.addRows(M.shape[0], *sides, M.nnz, M.indptr, M.indices, M.data).name == "kError":
        raise ArithmeticError("HiGHS refused the coefficients of a subproblem")
    for tolerance in (1e-10, 1e-8, 1e-7):  # nearly parallel rows can defeat the tightest
        highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        highs.setOptionValue("dual_feasibility_tolerance", tolerance)
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return np.array(highs.getSolution().col_value)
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
