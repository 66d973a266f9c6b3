"""From an optimum inside a face to a vertex, and to duals that can be read as prices.

An interior-point method ends in the middle of the optimal face, and of that of the dual. If the LP
is degenerate, the second face may be unbounded, and its middle is then an arbitrary number.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.linalg.double_double import rounded
from lpx.linalg.scaling import typical_size
from lpx.problems.general import GeneralLP
from lpx.solver.limits import limited, limits, scaled
from lpx.solver.simplex import TOLERANCE, Simplex

# Lowering the duals can take as long as solving the LP. It gets so many steps, and so many more for
# each equality that the basis leaves without a price.
_LEAST_STEPS, _STEPS_PER_ROW = 1000, 3


def vertices(lp: GeneralLP, x: Vector, y: Vector) -> Iterator[tuple[Vector, Vector]]:
    """From an optimal x and y, a vertex with its duals: the best first, and all unverified."""
    (lp, units), m, n = scaled(lp), len(y), len(x)
    cost_unit = lp.sign * typical_size(lp.c)
    x, y, ranged = x / units[m:], y * units[:m] / cost_unit, lp.row_lower < lp.row_upper
    equalities = _with_slacks(replace(lp, c=lp.c / cost_unit), ranged)
    simplex = Simplex(equalities)
    if m:
        simplex.start_near(np.concatenate([x, (lp.A @ x)[ranged]]), y)
    if not simplex.solve(most_steps=m + n):  # it mends what the crossover has left inexact
        return
    x, basic_y = simplex.precise_x(), simplex.precise_y()
    unpriced = np.count_nonzero(~ranged & (basic_y == 0))
    most_steps = _LEAST_STEPS + _STEPS_PER_ROW * int(unpriced)
    for y in (_least_duals(simplex, equalities, rounded(x), most_steps), basic_y):
        yield x[:n] * units[m:], y / units[:m] * cost_unit


def _with_slacks(lp: GeneralLP, ranged: np.ndarray) -> GeneralLP:
    """To be minimised. The crossover can be given a slack only if that is a variable."""
    slacks = -sparse.eye_array(len(ranged), format="csc")[:, ranged]
    sides = np.where(ranged, 0.0, lp.row_lower)
    return GeneralLP(
        sparse.hstack([lp.A, slacks], format="csr"),
        np.concatenate([lp.c, np.zeros(slacks.shape[1])]),
        sides,
        sides,
        np.concatenate([lp.lower, lp.row_lower[ranged]]),
        np.concatenate([lp.upper, lp.row_upper[ranged]]),
    )


def _least_duals(simplex: Simplex, lp: GeneralLP, x: Vector, most_steps: int) -> Vector:
    """Of the optimal duals, those that put the least sum of prices on the inequalities.

    A basis can price an equality at 0 for no better reason than that its slack is basic. So keep
    only the limits that x touches, and loosen each inequality by one unit: every dual solution of
    that LP is optimal here, and its objective is that sum. Even a run cut short gives one.
    """
    (lower, upper), values = limits(lp), limited(lp) @ x
    room, near = 1.0 * (lower < upper), TOLERANCE * (1 + np.abs(values))
    simplex.set_limits(
        np.where((values - lower <= near) | (lower == upper), -room, -np.inf),
        np.where((upper - values <= near) | (lower == upper), room, np.inf),
    )
    simplex.solve(most_steps, perturb=False)
    return simplex.precise_y()
