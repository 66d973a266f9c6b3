"""Exact penalty functions that raise their own coefficients (Laptin and Bardadym, 2019).

At an infeasible x each finds a less infeasible z, towards the base point, and asks that the
function be lower at z than at x by eps |z - x|. Then x cannot be a minimiser.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.optimize import brentq

from lpx.arrays import Vector, norm
from lpx.methods.base import Status, Stop
from lpx.methods.nonlinear.base import NonlinearModel, NonlinearState, require_finite
from lpx.methods.nonlinear.phase_one import base_point, stop_if_no_solution, stuck_outside
from lpx.methods.nonlinear.r_algorithm import Descent, NonsmoothMethod, judge, remember
from lpx.methods.nonlinear.rays import RanAway
from lpx.parameters import parameter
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

    def least_coefficient(self, x: Vector, violation: float) -> float:
        """Of the largest violation, by (9)."""
        f, level = self.problem.objective.value, self.target(violation)
        z = self.less_infeasible(x, level)
        return self.demand(x, z, f(z) - f(x), violation - level)


class BoundarySearch(DirectedSearch):
    """The rule for convex problems in Laptin (2014), formula (6). It uses slopes, not values."""

    def least_coefficient(self, x: Vector, violation: float) -> float:
        """From the boundary point z, the penalty must rise towards x at the rate eps."""
        problem, z = self.problem, self.less_infeasible(x, 0.0)
        p = (x - z) / norm(x - z)
        active = problem.g(z) >= -FEASIBLE * (1 + violation)
        slopes = np.append(problem.g_jacobian(z)[active] @ p, np.abs(problem.planes.A @ p))
        dh = slopes.max(initial=0)
        return (self.eps - problem.objective.gradient(z) @ p) / dh if dh > 0 else 0.0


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
        zeta = self.search.least_coefficient(x, violation)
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


@dataclass(frozen=True)
class Mirrored:
    """A penalty on the paper's set M, here the box of the bounds, with mirrors for walls.

    Its minimisers in all of space are the images of those in M, so the bounds cost no penalty.
    """

    penalty: MaxPenalty | SumPenalty

    def at(self, x: Vector) -> tuple[float, Vector]:
        point, signs = mirror(x, *self.penalty.problem.box)
        value, slope = self.penalty.at(point)
        return value, signs * slope

    def revised(self, x: Vector) -> Self:
        revised = self.penalty.revised(mirror(x, *self.penalty.problem.box)[0])
        return self if revised is self.penalty else replace(self, penalty=revised)


def mirror(x: Vector, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The point of the box of which x is an image, and the derivative of each entry."""
    point = np.clip(x, lower, upper)
    width, beyond = np.where(lower < upper, upper - lower, np.inf), np.abs(x - point)
    inwards, travel = np.sign(point - x), beyond % (2 * width)
    returning = travel > width
    point = point + inwards * np.where(returning, 2 * width - travel, travel)
    signs = np.where((beyond > 0) & ~returning, -1.0, 1.0) * (lower < upper)
    return np.clip(point, lower, upper), signs


GROWTH = 10.0
"""Of a coefficient that has proved too small, where nothing says by how much."""
MOST_RESTARTS = 3


@dataclass(frozen=True)
class PenaltyState(NonlinearState):
    """It has a certificate only where the r-algorithm has come to rest."""

    search: Descent[Any]
    recent: tuple[Vector, ...] = ()
    restarts: int = 0

    @property
    def penalty(self) -> MaxPenalty | SumPenalty:
        function = self.search.function
        return function.penalty if isinstance(function, Mirrored) else function


class ExactPenalty(NonsmoothMethod[PenaltyState]):
    """The r-algorithm on an exact penalty, raising its coefficient on the way.

    `update` says how. `projection` and `simplified` minimise f + lambda (largest violation);
    the second is the first without its step for equalities. `per-constraint` keeps a coefficient
    for each inequality. `boundary` tests slopes where the way to the base point meets the feasible
    set. `plain` is the baseline: it minimises to the end, and multiplies lambda by 10 if that end
    is infeasible.
    """

    name = "exact-penalty"
    source = "Laptin and Bardadym (2019)"

    update: str = parameter(
        "projection",
        "how the coefficient is found",
        choices=("projection", "simplified", "per-constraint", "boundary", "plain"),
    )
    bounds: str = parameter(
        "penalised", "kept minimises within the bounds", choices=("penalised", "kept")
    )
    lambda0: float = parameter(0.1, "first coefficient", above=0)
    lambda_max: float = parameter(
        1e10, "a coefficient is multiplied by 10 only up to this", above=0
    )
    delta: float = parameter(
        math.inf, "violation that a directed search removes", at_least=1e-9, infinite=True
    )
    eps: float = parameter(1e-3, "margin of descent towards the feasible set", at_least=0)
    kappa: float = parameter(
        1.2, "a new coefficient is this times the least; the paper has 1", at_least=1
    )

    def objection(self, problem: NonlinearProblem) -> str | None:
        if self.update == "plain":
            return None
        if self.update == "simplified" and len(problem.planes.b):
            return "takes no equalities with update=simplified, but does with update=projection"
        leaves_planes_or_box = self.update == "per-constraint" or self.delta < math.inf
        if self.bounds == "kept" and len(problem.planes.b) and leaves_planes_or_box:
            return "takes equalities with bounds=kept only for one coefficient and delta=inf"
        return super().objection(problem)

    def start(self, model: NonlinearModel) -> PenaltyState:
        problem = model.problem
        x = np.clip(problem.start, *problem.box) if self.bounds == "kept" else problem.start
        if self.update == "plain":
            require_finite(problem, x)
            return self._restart(MaxPenalty(problem, self.lambda0), x, self.h0)
        rule = BoundarySearch if self.update == "boundary" else DirectedSearch
        search = rule(problem, base_point(problem), self.delta, self.eps, self.kappa)
        if not np.isfinite(problem.objective.gradient(x) + problem.objective.value(x)).all():
            require_finite(problem, x := search.base)
        if self.update == "per-constraint":
            beta = np.full(len(problem.g(x)), self.lambda0)
            return self._restart(SumPenalty(problem, beta, search), x, self.h0)
        return self._restart(MaxPenalty(problem, self.lambda0, search), x, self.h0)

    def step(self, model: NonlinearModel, state: PenaltyState) -> PenaltyState:
        if state.certificate is not None:
            state = self._after_false_rest(state)
        try:
            search = self.minimiser.iterate(state.search)
        except RanAway as runaway:
            return self._after_runaway(model.problem, state, runaway)
        best, last = (self._point(model.problem, x) for x in (search.best, search.x))
        recent = remember(state.recent, last)
        if not self.minimiser.at_rest(search):
            return PenaltyState(best, None, search, recent, state.restarts)
        x, certificate = judge(model.problem, best, recent, self.tol)
        return PenaltyState(x, certificate, search, recent, state.restarts)

    def penalty(self, state: PenaltyState) -> float:
        return state.penalty.coefficient

    def columns(self, state: PenaltyState) -> dict[str, float]:
        return {"lambda": self.penalty(state)}

    def _restart(self, penalty: MaxPenalty | SumPenalty, x: Vector, step: float) -> PenaltyState:
        problem, basis = penalty.problem, np.eye(len(x))
        if isinstance(penalty, SumPenalty):
            x, basis = problem.onto_planes(x), problem.tangents
        function: Any = Mirrored(penalty) if self.bounds == "kept" else penalty
        return PenaltyState(self._point(problem, x), None, Descent.begin(function, x, basis, step))

    def _point(self, problem: NonlinearProblem, x: Vector) -> Vector:
        """The point of the problem that the r-algorithm's x stands for."""
        return mirror(x, *problem.box)[0] if self.bounds == "kept" else x

    def _after_false_rest(self, state: PenaltyState) -> PenaltyState:
        """The r-algorithm has stopped at a point that fails the test."""
        assert state.certificate is not None
        penalty, violation = state.penalty, state.certificate.violation
        if self.update == "plain" and violation > self.tol:
            if GROWTH * penalty.coefficient > self.lambda_max:
                raise stuck_outside(penalty.problem, state.x, f"lambda = {penalty.coefficient:g}")
            return self._restart(penalty.times(GROWTH), state.x, self.h0)
        if state.restarts == MOST_RESTARTS:
            raise Stop(Status.STALLED, f"the r-algorithm came to rest at {state.certificate}")
        restarts = state.restarts + 1
        return replace(self._restart(penalty, state.x, self.h0 / 100**restarts), restarts=restarts)

    def _after_runaway(
        self, problem: NonlinearProblem, state: PenaltyState, runaway: RanAway
    ) -> PenaltyState:
        """Either the problem is unbounded or the coefficient is too small."""
        stop_if_no_solution(problem, self._point(problem, runaway.x))
        penalty = state.penalty
        if GROWTH * penalty.coefficient > self.lambda_max or not penalty.coefficient:
            raise Stop(Status.STALLED, f"{runaway} at lambda = {penalty.coefficient:g}")
        x = problem.start if penalty.search is None else penalty.search.base
        return self._restart(penalty.times(GROWTH), x, self.h0)
