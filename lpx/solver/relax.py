"""Solving under `Rules`: find the least changes, and optimise the model so repaired."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lpx.linalg import deadline
from lpx.methods.base import Method
from lpx.methods.driver import Watch
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import weighted_norm
from lpx.solver.rules import Lifting, Rules, Weights
from lpx.solver.solution import Relaxation, Solution
from lpx.solver.solve import solve
from lpx.solver.verification import check


def solve_by(
    rules: Rules,
    lp: GeneralLP,
    method: Method[Any, Any],
    *,
    time_limit: float = math.inf,
    watcher: Callable[[GeneralLP], Watch] | None = None,
    progress: Callable[[int, str, float], object] | None = None,
    vertex: bool = False,
) -> Solution:
    """`watcher` makes the watch for an LP that the method is about to solve."""
    began = time.perf_counter()

    def solver(problem: GeneralLP) -> Solution:
        watch, left = (
            watcher(problem) if watcher else None,
            time_limit - (time.perf_counter() - began),
        )
        return solve(
            problem, method, time_limit=max(left, 0), watch=watch, progress=progress, vertex=vertex
        )

    if rules == Rules():
        return solver(lp)
    weights = rules.weights(lp)
    lp = replace(  # so that what is hard stays as it is in a written model too
        lp,
        row_weights=np.where(
            np.isinf(weights.limits[0, : len(lp.row_names)]), np.inf, lp.weights[0]
        ),
        column_weights=np.where(np.isinf(weights.costs), np.inf, lp.weights[1]),
    )
    if rules.norm == "l1":
        from lpx.solver.least_sum import solve_least_sum  # loads HiGHS

        with deadline.within(time_limit):
            solution = solve_least_sum(lp, weights, solver, method.name)
    else:
        solution = _least_squares(lp, weights, solver)
    if rules.relax or rules.hard:
        advice = solution.message.replace("give one a finite weight", "let one of them move")
        solution = replace(solution, message=advice)
    return replace(solution, seconds=time.perf_counter() - began)


def _least_squares(
    lp: GeneralLP, weights: Weights, solver: Callable[[GeneralLP], Solution]
) -> Solution:
    """The least Euclidean move of rows and bounds is the usual correction of the lifted LP."""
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
