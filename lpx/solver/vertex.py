"""From an optimum inside a face to a vertex, and to duals that can be read as prices.

An interior-point method ends in the middle of the optimal face, and of that of the dual. If the LP
is degenerate, the second face may be unbounded, and its middle is then an arbitrary number.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.double_double import rounded
from lpx.linalg.scaling import typical_size
from lpx.problems.general import GeneralLP
from lpx.solver.limits import limited, limits, scaled
from lpx.solver.simplex import TOLERANCE, Simplex


def vertices(lp: GeneralLP, x: Vector, y: Vector) -> Iterator[tuple[Vector, Vector]]:
    """From an optimal x and y, a vertex with its duals: the best first, and all unverified."""
    (lp, units), m, sign = scaled(lp), len(y), lp.sign
    cost_unit = sign * typical_size(lp.c)
    lp = replace(lp, c=lp.c / cost_unit, maximise=False)
    simplex = Simplex(lp)
    simplex.start_near(x / units[m:], y * units[:m] / cost_unit)
    if not simplex.solve(most_steps=len(units)):  # it mends what the crossover has left inexact
        return
    x, basic_y = simplex.precise_x(), simplex.precise_y()
    for y in (_least_duals(simplex, lp, rounded(x)), basic_y):
        yield x * units[m:], y / units[:m] * cost_unit


def _least_duals(simplex: Simplex, lp: GeneralLP, x: Vector) -> Vector:
    """Of the optimal duals, those that put the least sum of prices on the inequalities.

    A basis can price an equality at 0 for no better reason than that its slack is basic. So keep
    only the limits that x touches, and loosen each inequality by one unit: every dual solution of
    that LP is optimal here, and its objective is that sum.
    """
    (lower, upper), values = limits(lp), limited(lp) @ x
    room, near = 1.0 * (lower < upper), TOLERANCE * (1 + np.abs(values))
    simplex.set_limits(
        np.where((values - lower <= near) | (lower == upper), -room, -np.inf),
        np.where((upper - values <= near) | (lower == upper), room, np.inf),
    )
    simplex.solve(most_steps=len(values), perturb=False)
    return simplex.precise_y()
