"""Exact penalty functions that raise their own coefficients (Laptin and Bardadym, 2019).

At an infeasible x each finds a less infeasible z, towards the base point, and asks that the
function be lower at z than at x by eps |z - x|. Then x cannot be a minimiser.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq

from lpx.arrays import Vector, norm
from lpx.problems.nonlinear import NonlinearProblem

FEASIBLE = 1e-9
"""A smaller violation demands nothing: the quotient below would be roundoff over roundoff."""
RUNAWAY = 1000.0
"""From this violation on all of it is removed, or the search may leave along a ray unchecked."""


def violation_subgradient(problem: NonlinearProblem, x: Vector) -> Vector:
    """Of `problem.violation`: the gradient of one most violated constraint."""
    g, h = problem.g(x), problem.h(x)
    worst = int(np.concatenate([g, np.abs(h), [0.0]]).argmax())
    if worst < len(problem.walls.b):
        return problem.walls.A[worst]
    if worst < len(g):
        return problem.g_jacobian(x)[worst]
    if (j := worst - len(g)) < len(h):
        return np.sign(h[j]) * problem.h_jacobian(x)[j]
    return np.zeros(len(x))


@dataclass(frozen=True)
class DirectedSearch:
    """Finds the points z, and the coefficients that they demand."""

    problem: NonlinearProblem
    base: Vector
    delta: float
    eps: float
    kappa: float

    def target(self, violation: float) -> float:
        return 0.0 if violation >= RUNAWAY else max(0.0, violation - self.delta)

    def less_infeasible(self, x: Vector, level: float) -> Vector:
        """A point with violation at most `level`: towards the planes, then the base point."""
        off_planes = np.abs(self.problem.planes.values(x)).max(initial=0)
        if off_planes > level:
            projection = self.problem.onto_planes(x)
            x = projection + level / off_planes * (x - projection)
        return self.towards_base(x, level, np.flatnonzero(self.problem.g(x) > level))

    def towards_base(self, x: Vector, level: float, chosen: np.ndarray) -> Vector:
        """Where, between x and the base point, the `chosen` inequalities are down to `level`."""
        g, way = self.problem.g, self.base - x
        if not len(chosen):
            return x
        if chosen.max() < len(self.problem.walls.b):
            here, there = g(x)[chosen], g(self.base)[chosen]
            return x + np.max((here - level) / (here - there)) * way

        def excess(s: float) -> float:
            return float(np.nan_to_num(g(x + s * way)[chosen].max() - level, nan=1.0))

        if excess(1.0) > 0:  # roundoff, when x is very far off
            return self.base
        return x + brentq(excess, 0, 1, xtol=1e-16, disp=False) * way

    def demand(self, x: Vector, z: Vector, rise: float, removed: float) -> float:
        """zeta: the coefficient that pays for the `rise` from x to z with the violation `removed`."""
        return (rise + self.eps * norm(z - x)) / removed


@dataclass(frozen=True)
class MaxPenalty:
    """f + coefficient * (largest violation). Without a `search` the coefficient stays as it is."""

    problem: NonlinearProblem
    coefficient: float
    search: DirectedSearch | None = None

    def value(self, x: Vector) -> float:
        return self.problem.objective.value(x) + self.coefficient * self.problem.violation(x)

    def subgradient(self, x: Vector) -> Vector:
        outwards = violation_subgradient(self.problem, x)
        return self.problem.objective.gradient(x) + self.coefficient * outwards

    def revised(self, x: Vector) -> Self:
        if self.search is None or not FEASIBLE < (violation := self.problem.violation(x)) < np.inf:
            return self
        f, level = self.problem.objective.value, self.search.target(violation)
        z = self.search.less_infeasible(x, level)
        zeta = self.search.demand(x, z, f(z) - f(x), violation - level)
        if self.coefficient < zeta < np.inf:
            return replace(self, coefficient=self.search.kappa * zeta)
        return self

    def times(self, factor: float) -> Self:
        return replace(self, coefficient=factor * self.coefficient)


@dataclass(frozen=True)
class SumPenalty:
    """f + sum of beta_i max(0, g_i), to be minimised on the planes."""

    problem: NonlinearProblem
    beta: Vector
    search: DirectedSearch

    @property
    def coefficient(self) -> float:
        """The counterpart of a single coefficient."""
        return float(self.beta.sum())

    def value(self, x: Vector) -> float:
        return self.problem.objective.value(x) + float(self.beta @ self.problem.g(x).clip(min=0))

    def subgradient(self, x: Vector) -> Vector:
        weights = self.beta * (self.problem.g(x) > 0)
        return self.problem.objective.gradient(x) + weights @ self.problem.g_jacobian(x)

    def revised(self, x: Vector) -> Self:
        g, penalty = self.problem.g(x), self
        for p in np.flatnonzero((g > FEASIBLE) & np.isfinite(g)):
            level = self.search.target(g[p])
            z = self.search.towards_base(x, level, np.array([p]))
            others = replace(penalty, beta=_with_entry(penalty.beta, p, 0.0))
            zeta = self.search.demand(x, z, others.value(z) - others.value(x), g[p] - level)
            if penalty.beta[p] < zeta < np.inf:
                penalty = replace(self, beta=_with_entry(others.beta, p, self.search.kappa * zeta))
        return penalty

    def times(self, factor: float) -> Self:
        return replace(self, beta=factor * self.beta)


def _with_entry(vector: Vector, index: int, value: float) -> Vector:
    changed = vector.copy()
    changed[index] = value
    return changed
