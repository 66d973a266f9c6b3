"""Short ways to name a method, make a problem and follow a run."""

import numpy as np
import pytest

from lpx.families.examples import CASES
from lpx.methods.driver import run
from lpx.methods.registry import METHODS
from lpx.problems.nonlinear import NonlinearProblem, Objective, Rows

# A variant is a method's name, then its settings.
FOR_LINEAR_CONSTRAINTS = [
    "zoutendijk normalisation=1",
    "zoutendijk normalisation=2",
    "zoutendijk normalisation=3",
    "rosen",
]
INWARD = [f"zoutendijk-nonlinear normalisation={rule}" for rule in (1, 2, 3)]
TOPKIS_VEINOTT = [f"topkis-veinott normalisation={rule}" for rule in (1, 2, 3)]
INTERIOR = [
    "barrier form=log",
    "barrier form=inverse",
    "exact-penalty",
    "exact-penalty update=per-constraint",
    "trust-ball",
]
EXTERIOR = ["exterior", "exterior q=1", "exact-penalty update=plain"]
FEASIBLE_DIRECTIONS = FOR_LINEAR_CONSTRAINTS + INWARD + TOPKIS_VEINOTT
ALL = FEASIBLE_DIRECTIONS + INTERIOR + EXTERIOR + ["sqp"]


def each(variants):
    return pytest.mark.parametrize("variant", variants)


def solve(variant, problem, **settings):
    """Run on a problem, or on the example of that name. The trace holds every answer."""
    name, *words = variant.split()
    method = METHODS[name].from_values(dict(word.split("=") for word in words) | settings)
    problem = CASES[problem]() if isinstance(problem, str) else problem
    return run(method, problem, watch=lambda _, answer: answer)


def path(outcome):
    return np.array([answer.x for answer in outcome.trace])


def assert_solved(outcome, solution, tolerance=1e-5):
    assert outcome.status == "converged", outcome.message
    assert outcome.answer.x == pytest.approx(np.array(solution), abs=tolerance)


def rows(*table):
    """Each row is its coefficients, then its right-hand side."""
    table = np.array(table, dtype=float)
    return Rows(table[:, :-1], table[:, -1])


def linear(c, start, **constraints):
    objective = Objective.linear(np.array(c, dtype=float))
    return NonlinearProblem(objective, np.array(start, dtype=float), **constraints)


def nearest_to(target, start, **constraints):
    objective = Objective(lambda x: float(np.sum((x - target) ** 2)), lambda x: 2 * (x - target))
    return NonlinearProblem(objective, np.array(start, dtype=float), **constraints)
