"""What Popov's methods share."""

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.normal import factor_cost
from lpx.methods.base import Cost, Status, Stop
from lpx.problems.base import Dimensions, Problem
from lpx.problems.inequality import InequalityLP

TYPICAL_STEPS = 50


def inequality_form(problem: Problem) -> InequalityLP:
    if not isinstance(problem, InequalityLP):
        raise Stop(Status.UNSUITABLE, "the method takes linear programs only")
    return problem


def damped_step(z: Vector, p: Vector, damping: float) -> float:
    """The listing's step length, which keeps z - step p non-negative.

    The listing visits the entries in order and shortens the step at each one that it would make
    negative. That is not `damping` times the least ratio: the result depends on the order.
    """
    step, visited = 1.0, 0
    while len(blocking := np.flatnonzero(z[visited:] - step * p[visited:] < 0)):
        i = visited + int(blocking[0])
        step, visited = damping * z[i] / p[i], i + 1
    return step


def newton_cost(dimensions: Dimensions) -> Cost:
    """Of a run that factors A' D A, of order `dimensions.columns`, at each step."""
    flops, memory = factor_cost(dimensions)
    return Cost(TYPICAL_STEPS * (flops + 3e6), memory + 60 * dimensions.nonzeros)
