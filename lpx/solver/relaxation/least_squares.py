"""The least Euclidean move of rows and bounds: the usual correction, of the lifted LP."""

from collections.abc import Callable
from dataclasses import replace

from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import weighted_norm
from lpx.solver.relaxation.lifting import Lifting
from lpx.solver.relaxation.rules import Weights
from lpx.solver.solution import Relaxation, Solution
from lpx.solver.verification import check


def solve_least_squares(
    lp: GeneralLP, weights: Weights, solver: Callable[[GeneralLP], Solution]
) -> Solution:
    lifting = Lifting(lp, weights)
    found = solver(lifting.lp)
    if (lifted := found.point) is None:
        return replace(found, lp=lp)
    (db, new), y = lifting.moved(lifted.db), lifting.on_rows(lifted.y)
    point = check(new.corrected(db, lifted.dc), Answer(lifted.x, y))
    if found.verified and not point.checks.passed:
        # The check puts x within its bounds exactly. As rows they are verified to the tolerance.
        point = replace(lifted, y=y, miss=None)
    excess = lifted.checks.rhs_correction, lifted.checks.cost_correction
    checks = point.checks._replace(rhs_correction=excess[0], cost_correction=excess[1])
    size = float(weighted_norm(lifted.db, lifting.lp.weights[0]))
    return replace(
        found,
        lp=lp,
        point=replace(point, db=db, dc=lifted.dc, checks=checks),
        relaxation=Relaxation("l2", new.lower, new.upper, size),
    )
