"""The length and the cost of a Newton step."""

from collections.abc import Sequence

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.dense import factor_cost
from lpx.methods.base import Cost
from lpx.parameters import parameter
from lpx.problems.base import Dimensions

TYPICAL_STEPS = 50


def damping_share(default: float) -> float:
    """The declaration of `damping`."""
    return parameter(default, "share of the way to a blocking bound", above=0, below=1)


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


def interior_step(z: Sequence[Vector], p: Sequence[Vector], damping: float) -> float:
    """The longest step up to 1 that takes no entry more than `damping` of the way to zero."""
    steepest = float(np.max(np.concatenate(p) / np.concatenate(z)))
    return damping / max(damping, steepest)


def newton_cost(dimensions: Dimensions) -> Cost:
    """Of a run that factors A' D A, of order `dimensions.columns`, at each step."""
    flops, memory = factor_cost(dimensions)
    return Cost(TYPICAL_STEPS * (flops + 3e6), memory + 60 * dimensions.nonzeros)
