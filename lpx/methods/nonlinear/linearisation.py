"""The problem to first order about a point."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lpx.arrays import Matrix, Vector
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
