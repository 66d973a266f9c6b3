"""A problem to first order about a point, and the one test of feasibility and optimality.

The test finds its own multipliers, so no method's bookkeeping can fool it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import nnls

from lpx.arrays import Matrix, Vector, norm
from lpx.problems.nonlinear import NonlinearProblem, row_lengths


def constraints_at(problem: NonlinearProblem, x: Vector) -> Vector:
    return np.append(problem.g(x), problem.h(x))


class Evaluation(NamedTuple):
    x: Vector
    f: float
    c: Vector
    """g, then h."""
    equal: np.ndarray
    """Which entries of c are h."""

    @classmethod
    def at(cls, problem: NonlinearProblem, x: Vector) -> Self:
        """At the nearest point within the bounds, which a step can leave by roundoff."""
        x = np.clip(x, *problem.box)
        g, h = problem.g(x), problem.h(x)
        equal = np.arange(len(g) + len(h)) >= len(g)
        return cls(x, problem.objective.value(x), np.append(g, h), equal)

    @property
    def violations(self) -> Vector:
        return np.where(self.equal, np.abs(self.c), self.c.clip(min=0))

    def merit(self, weights: Vector) -> float:
        value = self.f + float(weights @ self.violations)
        return value if np.isfinite(value) else np.inf


@dataclass(frozen=True)
class Linearisation:
    problem: NonlinearProblem
    point: Evaluation
    gradient: Vector
    J: Matrix

    @classmethod
    def about(cls, problem: NonlinearProblem, point: Evaluation) -> Self:
        J = np.vstack([problem.g_jacobian(point.x), problem.h_jacobian(point.x)])
        return cls(problem, point, problem.objective.gradient(point.x), J)

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.gradient).all() and np.isfinite(self.J).all())

    @cached_property
    def size(self) -> Vector:
        """The unit in which each variable's step is measured."""
        return np.maximum(1.0, np.abs(self.point.x))

    @cached_property
    def lengths(self) -> Vector:
        """Of the constraints' gradients, in those units."""
        return row_lengths(self.J * self.size)

    @cached_property
    def curved(self) -> np.ndarray:
        """Which constraints are nonlinear."""
        equal, problem = self.point.equal, self.problem
        place = np.arange(len(equal)) - equal * np.sum(~equal)
        return place >= np.where(equal, len(problem.planes.b), len(problem.walls.b))

    def predicted(self, d: Vector) -> Evaluation:
        x, f, c, equal = self.point
        return Evaluation(x + d, f + float(self.gradient @ d), c + self.J @ d, equal)

    def fall(self, d: Vector, weights: Vector) -> float:
        """Of the penalty function along d, as predicted."""
        return self.point.merit(weights) - self.predicted(d).merit(weights)

    def shifted(self, offsets: Vector) -> Self:
        """The same, with the offsets added to the constraints."""
        return replace(self, point=self.point._replace(c=self.point.c + offsets))


class Certificate(NamedTuple):
    """How nearly a point satisfies the Karush-Kuhn-Tucker conditions."""

    violation: float
    optimality: float
    """The least |(grad f + g_x' u + h_x' v, u.|g| + |v|.|h|)| over u >= 0 and v, relative."""
    u: Vector
    v: Vector

    def holds(self, tol: float) -> bool:
        return self.violation <= tol and self.optimality <= tol

    def __str__(self) -> str:
        return f"violation {self.violation:.1e}, optimality {self.optimality:.1e}"


def gradient_scale(gradient: Vector) -> float:
    """What residuals are relative to."""
    return max(1.0, float(np.abs(gradient).max()))


def certify(problem: NonlinearProblem, x: Vector, nearby: Sequence[Vector] = ()) -> Certificate:
    """Find the best multipliers at x, by non-negative least squares.

    The duality gap is one more row of the fit, so no constraint has to be declared active.
    At a kink no single gradient vanishes; those at the `nearby` points may then be mixed in.
    """
    violation, x = problem.violation(x), problem.offered(x)
    if problem.hard_bounds:  # a penalty must still learn that its iterate is outside
        violation = float(np.maximum(violation, problem.violation(x)))
    points = [x, *nearby]
    gradients = np.array([problem.objective.gradient(point) for point in points])
    g, h, h_x = problem.g(x), problem.h(x), problem.h_jacobian(x)
    normals, gaps = [problem.g_jacobian(x), h_x, -h_x], [g, h, h]
    if curves := problem.nonlinear_inequalities:
        normals += [curves.jacobian(point) for point in nearby]
        gaps += [g[len(problem.walls.b) :]] * len(nearby)
    cone = np.column_stack([np.vstack(normals), np.abs(np.concatenate(gaps))])
    if not all(np.isfinite(part).all() for part in (gradients, cone, problem.objective.value(x))):
        return Certificate(violation, np.inf, np.zeros(len(g)), np.zeros(len(h)))

    scale = gradient_scale(gradients[0])
    hull = np.column_stack([gradients / scale, np.zeros(len(points))])
    residual, weights = shortest_sum(hull, cone)
    u, v_plus, v_minus, _ = np.split(scale * weights, np.cumsum([len(g), len(h), len(h)]))
    return Certificate(violation, norm(residual), u, v_plus - v_minus)


def shortest_sum(hull: Matrix, cone: Matrix) -> tuple[Vector, Vector]:
    """The shortest sum of a mean of the rows of `hull` and non-negative multiples of `cone`'s.

    Returns the sum and those multiples. The fit asks only roughly that the mean's weights add up
    to 1; as the rest is homogeneous, dividing by their total gives the exact answer.
    """
    rows = np.vstack([hull, cone])
    in_hull = np.arange(len(rows)) < len(hull)
    weights = nonnegative_fit(np.column_stack([rows, in_hull]), last_axis(rows.shape[1] + 1))
    weights /= weights[in_hull].sum()
    return weights @ rows, weights[~in_hull]


def nonnegative_fit(rows: Matrix, target: Vector) -> Vector:
    """The w >= 0 for which w @ rows is nearest to `target`."""
    if rows.size == 0:
        return np.zeros(len(rows))
    lengths = row_lengths(rows)
    try:
        weights, _ = nnls(rows.T / lengths, target, maxiter=30 * len(rows) + 100)
    except (RuntimeError, ValueError) as error:
        raise ArithmeticError(f"non-negative least squares failed: {error}") from error
    return weights / lengths


def last_axis(length: int) -> Vector:
    return np.append(np.zeros(length - 1), 1.0)
