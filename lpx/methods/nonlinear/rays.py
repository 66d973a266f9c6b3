"""Searches along a ray x + t s: for its exit from the feasible set, and for a minimum."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector, norm
from lpx.methods.base import Status, Stop
from lpx.methods.nonlinear.subproblems import onto_cone
from lpx.problems.nonlinear import NonlinearProblem, Rows

HORIZON = 1e12
"""A point so far from the origin has gone to infinity."""
MOST_TRIALS = 100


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
    trial: Callable[[float], Trial], origin: Trial, limit: float, accuracy: float, resolution: float
) -> float:
    """A local minimum on [0, limit], where the slope has shrunk by the factor `accuracy`.

    The first trial is t = 1, and one that is not finite counts as too far. Slopes locate the
    minimum, because values tell points apart only to half the digits. Values of t closer than
    `resolution` give the same point.
    """
    noise = 1e-13 * max(1.0, abs(origin.value))
    low, high, t, trials = origin, None, 1.0, [origin]
    while len(trials) < MOST_TRIALS:
        trials.append(here := trial(min(t, limit)))
        descended = here.value <= low.value + noise and np.isfinite([here.value, here.slope]).all()
        if descended and abs(here.slope) <= accuracy * -origin.slope:
            return here.t
        low, high = (here, high) if descended and here.slope < 0 else (low, here)
        if low.t == limit or (high and high.t - low.t <= max(resolution, 1e-10 * high.t)):
            break
        t = _between(low.t, high.t, trials) if high else 4 * low.t
    return low.t


def _between(low: float, high: float, trials: list[Trial]) -> float:
    """The secant step on the last two slopes while such steps shrink fast, or else the middle."""
    before, last = trials[-2:]
    if last.slope != before.slope:
        t = last.t - last.slope * (last.t - before.t) / (last.slope - before.slope)
        shrinking = len(trials) < 3 or abs(t - last.t) < abs(before.t - trials[-3].t) / 2
        if shrinking and low < t < high:
            return t
    return (low + high) / 2


def resolution(x: Vector, s: Vector) -> float:
    """The least change of t that surely moves x + t s."""
    return 1e-15 * float(np.min(np.abs(x[s != 0] / s[s != 0])))


def stop_if_unbounded(problem: NonlinearProblem, x: Vector, direction: Vector) -> None:
    """End the run if f falls without end on a feasible ray from the feasible point x.

    `direction` is a hint, such as the way a run went. Steepest descent is tried too, which
    settles the matter for an LP.
    """
    gradient = problem.objective.gradient(x)
    for hint in (direction, -gradient):
        s = onto_cone(hint, problem.walls.A, problem.tangents)
        descends = norm(s) > 1e-9 * norm(hint) and gradient @ s < -1e-9 * norm(gradient) * norm(s)
        if descends and _falls_for_ever(problem, x, s / norm(s)):
            raise Stop(Status.UNBOUNDED, "the objective falls without end along a feasible ray")


def _falls_for_ever(problem: NonlinearProblem, x: Vector, s: Vector) -> bool:
    """It gives up at the first rise, long before a function could overflow."""
    f, g, h = problem.objective.value, problem.nonlinear_inequalities, problem.nonlinear_equalities
    for t in np.geomspace(1, HORIZON, 41):
        point = np.clip(x + t * s, *problem.box)
        feasible = (not g or g.values(point).max() <= 0) and (not h or norm(h.values(point)) < 1e-8)
        if not (feasible and f(point) < f(np.clip(x + t / 2 * s, *problem.box))):
            return False
    return still_falling(problem, (x + point) / 2, point)


def still_falling(problem: NonlinearProblem, far: Vector, farther: Vector) -> bool:
    """Whether f falls by a real amount out at the horizon, as -log x does and 1/x does not."""
    f = problem.objective.value
    return f(farther) < f(far) - 1e-3
