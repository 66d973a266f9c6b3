"""Exact penalty functions that raise their own coefficients (Laptin and Bardadym, 2019).

At an infeasible x each finds a less infeasible z, towards the base point, and asks that the
function be lower at z than at x by eps |z - x|. Then x cannot be a minimiser.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize import brentq

from lpx.arrays import Vector, norm
from lpx.problems.nonlinear import NonlinearProblem

FEASIBLE = 1e-9
"""A smaller violation demands nothing: the quotient below would be roundoff over roundoff."""
RUNAWAY = 1000.0
"""From this violation on all of it is removed, or the search may leave along a ray unchecked."""


def worst_constraint(problem: NonlinearProblem, x: Vector) -> tuple[float, Vector]:
    """The largest violation, and a subgradient of it."""
    g, h = problem.g(x), problem.h(x)
    violations = np.concatenate([g, np.abs(h), [0.0]])
    i = int(violations.argmax())
    if i < len(g):
        jacobian = problem.walls.A if i < len(problem.walls.b) else problem.g_jacobian(x)
        return violations[i], jacobian[i]
    if (j := i - len(g)) < len(h):
        return violations[i], np.sign(h[j]) * problem.h_jacobian(x)[j]
    return 0.0, np.zeros(len(x))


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
        g = self.problem.g(x)
        return self.towards_base(x, g, level, np.flatnonzero(g > level))

    def towards_base(self, x: Vector, g: Vector, level: float, chosen: np.ndarray) -> Vector:
        """Where, between x and the base point, the `chosen` of g = g(x) are down to `level`."""
        if not len(chosen):
            return x
        way = self.base - x
        if chosen[-1] < len(self.problem.walls.b):
            here, there = g[chosen], self._g_at_base[chosen]
            return x + ((here - level) / (here - there)).max() * way

        def excess(s: float) -> float:
            return float(np.nan_to_num(self.problem.g(x + s * way)[chosen].max() - level, nan=1.0))

        if excess(1.0) > 0:  # roundoff, when x is very far off
            return self.base
        return x + brentq(excess, 0, 1, xtol=1e-16, disp=False) * way

    @cached_property
    def _g_at_base(self) -> Vector:
        return self.problem.g(self.base)

    def demand(self, x: Vector, z: Vector, rise: float, removed: float) -> float:
        """zeta: the coefficient at which the violation `removed` pays for the `rise` to z."""
        return (rise + self.eps * norm(z - x)) / removed


@dataclass(frozen=True)
class MaxPenalty:
    """f + coefficient * (largest violation). Without a `search` the coefficient stays as it is."""

    problem: NonlinearProblem
    coefficient: float
    search: DirectedSearch | None = None

    def at(self, x: Vector) -> tuple[float, Vector]:
        f, gradient = self.problem.objective
        violation, outwards = worst_constraint(self.problem, x)
        return f(x) + self.coefficient * violation, gradient(x) + self.coefficient * outwards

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

    def at(self, x: Vector) -> tuple[float, Vector]:
        outwards = (self.beta * (self.problem.g(x) > 0)) @ self.problem.g_jacobian(x)
        return self.value(x), self.problem.objective.gradient(x) + outwards

    def revised(self, x: Vector) -> Self:
        g, penalty = self.problem.g(x), self
        for p in np.flatnonzero((g > FEASIBLE) & np.isfinite(g)).tolist():
            level = self.search.target(g[p])
            z = self.search.towards_base(x, g, level, np.array([p]))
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
