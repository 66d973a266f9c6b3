"""Feasible and strictly feasible points, for the methods that must start at one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from lpx.arrays import Vector
from lpx.methods.base import Status, Stop
from lpx.methods.nonlinear.first_order import last_axis
from lpx.methods.nonlinear.r_algorithm import Descent, RAlgorithm
from lpx.methods.nonlinear.rays import still_falling, stop_if_unbounded
from lpx.methods.nonlinear.subproblems import solve_lp, widened
from lpx.problems.nonlinear import NonlinearProblem, Rows, row_lengths
from lpx.problems.random_stream import RandomStream

ROUNDOFF = 1e-9
"""A smaller violation counts as none, and a smaller depth as the boundary."""


def feasible_point(problem: NonlinearProblem) -> Vector:
    """The start if it is feasible, or else a feasible point found from it."""
    if problem.violation(problem.start) <= ROUNDOFF:
        return np.clip(problem.start, *problem.box)
    x = _nearest(problem, margin=0.0)
    return np.clip(x if problem.depth(x) >= -ROUNDOFF else _deepen(problem, x), *problem.box)


def within_walls(problem: NonlinearProblem) -> Vector:
    """The start if it is feasible, or else a point that satisfies the linear constraints.

    That point keeps from the walls by as much as the start was infeasible, if there is room. A
    start that is far off says little about which walls matter, and the first ones met hold on.
    """
    x = np.clip(problem.start, *problem.box)
    if problem.violation(x) <= 0:
        return x
    excess = np.append(problem.g(x), np.abs(problem.h(x)))
    lengths = row_lengths(np.vstack([problem.g_jacobian(x), problem.h_jacobian(x)]))
    distance = np.nan_to_num(excess / lengths, nan=np.inf).max()
    margin = min(distance, 0.9 * _inner_radius(problem))
    return np.clip(_nearest(problem, margin), *problem.box)


def interior_start(problem: NonlinearProblem, depth: float) -> Vector:
    """The start if it lies deeper than `depth`, or else a strictly feasible point."""
    x = problem.onto_planes(problem.start)
    on_planes = np.abs(problem.planes.values(problem.start)).max(initial=0) <= ROUNDOFF
    return x if on_planes and problem.depth(x) > depth else base_point(problem)


def base_point(problem: NonlinearProblem) -> Vector:
    """The problem's base point, or else a point well inside the inequalities."""
    if problem.base_point is not None:
        y = problem.base_point
        if not (problem.depth(y) > 0 and problem.violation(y) <= 1e-6):
            raise Stop(Status.UNSUITABLE, "the base point is not strictly feasible")
        return problem.onto_planes(y)
    y = _nearest(problem, margin=0.9 * _inner_radius(problem))
    if problem.nonlinear_inequalities:
        y = _deepen(problem, y)
    if problem.depth(y) <= ROUNDOFF:
        raise Stop(
            Status.UNSUITABLE,
            "the method needs a point at which every inequality holds strictly, and found only "
            "points on the boundary: write the hidden equalities as equalities, or use exterior",
        )
    return y


def stop_if_no_solution(problem: NonlinearProblem, far: Vector) -> None:
    """After a penalty has run away to `far`, end the run if the problem is to blame."""
    if problem.violation(far) <= ROUNDOFF and still_falling(problem, far / 2, far):
        raise Stop(Status.UNBOUNDED, "the objective is still falling at feasible points far away")
    # `feasible_point` does not solve nonlinear equalities.
    if not problem.nonlinear_equalities or problem.violation(problem.start) <= ROUNDOFF:
        x = feasible_point(problem)
        stop_if_unbounded(problem, x, far - x)


def stuck_outside(problem: NonlinearProblem, x: Vector, setting: str) -> Stop:
    """The end of a penalty method that rests at an infeasible x, its parameter at `setting`."""
    message = f"the violation is still {problem.violation(x):.3g} at {setting}"
    if problem.curved:
        return Stop(Status.INFEASIBLE, f"no feasible point was found: {message}")
    stop_if_no_solution(problem, x)  # with linear constraints that can be decided
    return Stop(Status.STALLED, message)


def _inner_radius(problem: NonlinearProblem) -> float:
    """The greatest distance, up to 1, that a point on the planes can keep from every wall."""
    A, b = problem.walls.unit()
    n = len(problem.start)
    free = np.full(n, np.inf)
    deepest = solve_lp(
        -last_axis(n + 1),
        Rows(np.column_stack([A, A.any(axis=1)]), b),
        widened(problem.planes.unit(), 1),
        np.append(-free, 0),
        np.append(free, 1),
    )
    return 0.0 if deepest is None else float(deepest[-1])


def _nearest(problem: NonlinearProblem, margin: float) -> Vector:
    """The point on the planes, `margin` inside the walls, nearest to the start in the 1-norm."""
    x, n = problem.start, len(problem.start)
    walls, planes = problem.walls.unit(), problem.planes.unit()
    move = solve_lp(
        np.ones(2 * n),
        Rows(np.hstack([walls.A, -walls.A]), -walls.values(x) - margin * walls.A.any(axis=1)),
        Rows(np.hstack([planes.A, -planes.A]), -planes.values(x)),
        np.zeros(2 * n),
        np.full(2 * n, np.inf),
    )
    if move is None:
        raise Stop(Status.INFEASIBLE, "the linear constraints and bounds have no common point")
    return x + move[:n] - move[n:]


@dataclass(frozen=True)
class _Height:
    """max g(x), cut off at -1 so that it has a minimum."""

    problem: NonlinearProblem

    def at(self, x: Vector) -> tuple[float, Vector]:
        g = self.problem.g(x)
        if g.max() <= -1:
            return -1.0, np.zeros(len(x))
        return g.max(), self.problem.g_jacobian(x)[g.argmax()]

    def revised(self, x: Vector) -> Self:
        return self


def _deepen(problem: NonlinearProblem, x: Vector) -> Vector:
    """A local minimum of max g on the planes. It has to be feasible."""
    least = np.inf
    for start in (x, *map(problem.onto_planes, scattered(x))):
        if np.isfinite(problem.depth(start)):
            search = Descent.begin(_Height(problem), start, problem.tangents, step=0.1)
            deepest = RAlgorithm(eps_x=1e-11).minimise(search)
            if deepest.least <= ROUNDOFF:
                return deepest.best
            least = min(least, deepest.least)
    if least == np.inf:
        raise ArithmeticError("a constraint is not finite at any starting point that was tried")
    raise Stop(
        Status.INFEASIBLE,
        f"no feasible point was found; the least violation reached was {least:.3g}",
    )


def scattered(x: Vector) -> Iterator[Vector]:
    """Points further and further off on both sides of x, in case a constraint is not convex."""
    stream = RandomStream(0, 0)
    for distance in (1, 3, 9):
        offset = distance * stream.normal(len(x))
        yield from (x + offset, x - offset)
