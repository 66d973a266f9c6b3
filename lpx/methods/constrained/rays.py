"""Searches along a ray x + t s: for its exit from the feasible set, and for a minimum."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector, norm
from lpx.methods.base import Status, Stop
from lpx.methods.constrained.subproblems import onto_cone
from lpx.problems.nonlinear import NonlinearProblem, Rows

HORIZON = 1e12
"""A point so far from the origin has gone to infinity."""
MOST_TRIALS = 200


class RanAway(ArithmeticError):
    """A minimisation without constraints was still descending at the horizon."""

    def __init__(self, x: Vector) -> None:
        super().__init__("the iterates ran away to infinity")
        self.x = x


def ratio_test(walls: Rows, x: Vector, s: Vector) -> float:
    """The t at which the ray meets the first wall, or infinity."""
    rates = walls.A @ s
    approached = rates > 0
    return float((-walls.values(x)[approached] / rates[approached]).min(initial=np.inf))


def first_exit(g: Callable[[Vector], Vector], x: Vector, s: Vector, limit: float) -> float:
    """The end, at most `limit`, of the interval from t = 0 on which g stays <= 0.

    The scan lengthens t by a fifth at a time, and can miss a narrower gap in the feasible set.
    """
    allowed = np.maximum(g(x), 0)

    def inside(t: float) -> bool:
        return bool(np.all(g(x + t * s) <= allowed))

    low, high = 0.0, min(limit, 0.01)
    while inside(high):
        if high == limit:
            return limit
        low, high = high, min(limit, 1.2 * high)
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if inside(middle) else (low, middle)
    return low


class Trial(NamedTuple):
    t: float
    value: float
    slope: float


def line_minimum(
    trial: Callable[[float], Trial], origin: Trial, t: float, limit: float, accuracy: float
) -> float:
    """A local minimum on [0, limit], where the slope has shrunk by `accuracy`; t is a first guess.

    Slopes locate it, because values tell points apart only to half the digits. A trial that is
    not finite counts as too far.
    """
    noise = 1e-13 * max(1.0, abs(origin.value))
    low, high, width = origin, None, np.inf
    for _ in range(MOST_TRIALS):
        here = trial(min(t, limit))
        descended = here.value <= low.value + noise and np.isfinite([here.value, here.slope]).all()
        if descended and abs(here.slope) <= accuracy * -origin.slope:
            return here.t
        low, high = (here, high) if descended and here.slope < 0 else (low, here)
        if high is None:
            if low.t == limit:
                break
            t = 4 * low.t
            continue
        halved, width = high.t - low.t <= width / 2, high.t - low.t
        if width <= 1e-10 * high.t:
            break
        share = low.slope / (low.slope - high.slope) if halved and 0 < high.slope < np.inf else 0.5
        t = low.t + share * width
    return low.t


def stop_if_unbounded(problem: NonlinearProblem, x: Vector, direction: Vector) -> None:
    """End the run if f falls without end on a feasible ray from the feasible point x.

    `direction` is a hint, such as the way a run went. Steepest descent is tried too, which
    settles the matter for an LP.
    """
    for hint in (direction, -problem.objective.gradient(x)):
        s = onto_cone(hint, problem.walls.A, problem.tangents)
        if norm(s) > 1e-9 * norm(hint) and _falls_for_ever(problem, x, s / norm(s)):
            raise Stop(Status.UNBOUNDED, "the objective falls without end along a feasible ray")


def _falls_for_ever(problem: NonlinearProblem, x: Vector, s: Vector) -> bool:
    points = [x + t * s for t in np.geomspace(1, HORIZON, 25)]
    if (g := problem.nonlinear_inequalities) and not all(g.values(p).max() <= 0 for p in points):
        return False
    if (h := problem.nonlinear_equalities) and not all(norm(h.values(p)) < 1e-8 for p in points):
        return False
    return still_falling(problem, points[-2], points[-1])


def still_falling(problem: NonlinearProblem, far: Vector, farther: Vector) -> bool:
    """Whether f falls by a real amount out at the horizon, as -log x does and 1/x does not."""
    f = problem.objective.value
    return f(farther) < f(far) - 1e-3
