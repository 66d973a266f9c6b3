"""The barrier and exterior methods: a step minimises f plus a penalty, and then r changes.

barrier:   f + r sum of w_i G(-g_i)                                for falling r
exterior:  f + r (sum of w_i max(0, g_i)^q + sum of w_j |h_j|^q)   for growing r
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Self

import numpy as np

from lpx.arrays import Matrix, Vector
from lpx.errors import InputError
from lpx.methods.base import Cost, Status, Stop, step_limit
from lpx.methods.nonlinear.base import (
    ConstrainedMethod,
    NonlinearModel,
    NonlinearState,
    dense_cost,
    require_finite,
)
from lpx.methods.nonlinear.first_order import certify, gradient_scale
from lpx.methods.nonlinear.phase_one import (
    ROUNDOFF,
    interior_start,
    stop_if_no_solution,
    stuck_outside,
)
from lpx.methods.nonlinear.r_algorithm import Descent, RAlgorithm
from lpx.methods.nonlinear.rays import RanAway
from lpx.methods.nonlinear.smooth_subproblem import Subproblem, Terms
from lpx.parameters import parameter
from lpx.problems.base import Dimensions
from lpx.problems.nonlinear import Curves, NonlinearProblem


@dataclass(frozen=True)
class SequentialState(NonlinearState):
    W: Matrix
    """The estimate of the Lagrangian's Hessian, which one subproblem hands to the next."""
    r: float | None = None
    """Of the subproblem that x solves; None at the start."""


@cache
def _weights(text: str) -> Vector:
    try:
        weights = np.array([float(word) for word in text.replace(",", " ").split()])
    except ValueError:
        weights = np.zeros(0)
    if not (len(weights) and np.all((weights > 0) & np.isfinite(weights))):
        raise InputError(f"weights must be positive numbers, not {text!r}")
    return weights


def _miscounted(
    text: str, c: Callable[[Vector], Vector], x: Vector, constraints: str
) -> str | None:
    count = len(_weights(text))
    if count == 1 or count == len(c(x)):
        return None
    return f"has {count} weights for {len(c(x))} {constraints}"


def _all_constraints(problem: NonlinearProblem) -> Curves:
    return Curves(
        lambda x: np.concatenate([problem.g(x), problem.h(x)]),
        lambda x: np.vstack([problem.g_jacobian(x), problem.h_jacobian(x)]),
    )


class SequentialMethod(ConstrainedMethod[SequentialState]):
    source = "Fiacco and McCormick (1968)"

    ITMAX: int = step_limit(100)
    penalty_weights: str = parameter(
        "1", "one weight, or one per constraint that is penalised from outside, with spaces"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _weights(self.penalty_weights)

    def _power(self, r: float, q: int, inequalities: int, c: Vector) -> Terms:
        """The exterior penalty, where c holds so many values of g and then those of h."""
        counted = ~(c <= 0) | (np.arange(len(c)) >= inequalities)
        size, w = np.where(counted, np.abs(c), 0.0), counted * _weights(self.penalty_weights)
        return Terms(
            r * float(np.sum(w * size**q)),
            r * q * w * np.sign(c) * size ** (q - 1),
            r * q * (q - 1) * w * size ** max(0, q - 2),
        )

    def penalty(self, state: SequentialState) -> float | None:
        return state.r

    def cost(self, dimensions: Dimensions) -> Cost:
        rows, n, _ = dimensions
        return dense_cost(dimensions, steps=100 + n, flops_per_step=10 * (rows + 3 * n) * n * n)


class Barrier(SequentialMethod):
    """A logarithmic or inverse barrier, minimised for ever smaller r from inside."""

    name = "barrier"

    r0: float = parameter(0.0, "first r; 0 takes the size of the first gradient", at_least=0)
    form: str = parameter("log", "G(y) is -ln y or 1/y", choices=("log", "inverse"))
    shrink: float = parameter(0.1, "factor on r", above=0, below=1)
    weights: str = parameter(
        "1", "one weight, or one per inequality (linear, lower, upper, nonlinear), with spaces"
    )
    gap: float = parameter(1e-8, "r falls until the barrier's bound on f - f* is less", above=0)

    equalities: str = parameter(
        "kept",
        "kept takes linear ones only; penalised adds the squares of all, from outside",
        choices=("kept", "penalised"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _weights(self.weights)

    def objection(self, problem: NonlinearProblem) -> str | None:
        x = problem.start
        if fault := _miscounted(self.weights, problem.g, x, "inequalities, bounds included"):
            return fault
        if self.equalities == "penalised":
            return _miscounted(self.penalty_weights, problem.h, x, "equalities")
        refused = super().objection(problem)
        return refused and f"{refused} unless equalities=penalised"

    def start(self, model: NonlinearModel) -> SequentialState:
        domain = self._domain(model.problem)
        x = interior_start(domain, ROUNDOFF)
        require_finite(model.problem, x)
        return SequentialState(x, None, np.eye(domain.tangents.shape[1]))

    def step(self, model: NonlinearModel, state: SequentialState) -> SequentialState:
        problem = model.problem
        if state.r is not None and self._bound(problem, state.x, state.r) <= 1e-6 * self.gap:
            raise Stop(Status.STALLED, f"a smaller r no longer helps, at {state.certificate}")
        r = self._first_r(problem, state.x) if state.r is None else self.shrink * state.r
        subproblem = self._subproblem(problem, r)
        # Where f is flat along a feasible ray the barrier pushes x out to about r / inner_tol.
        inner_tol = max(self.tol / 100, 1e-5 * min(1.0, r, self._bound(problem, state.x, r)))
        try:
            x, W = subproblem.minimise(state.x, state.W, inner_tol)
        except RanAway as runaway:
            stop_if_no_solution(problem, runaway.x)
            x, W = state.x, state.W  # the barrier pushed it away, and a smaller r may not
        return SequentialState(x, certify(problem, x), W, r)

    def verdict(self, model: NonlinearModel, state: SequentialState) -> Status | None:
        if state.r is None or self._bound(model.problem, state.x, state.r) > self.gap:
            return None
        return super().verdict(model, state)

    def _first_r(self, problem: NonlinearProblem, x: Vector) -> float:
        """An r too small for f lets x fall on the boundary early, and then it creeps along it."""
        return self.r0 or min(gradient_scale(problem.objective.gradient(x)), 1e12)

    def _bound(self, problem: NonlinearProblem, x: Vector, r: float) -> float:
        """The duality gap at the subproblem's minimiser; it bounds f - f* if all is convex."""
        subproblem = self._subproblem(problem, r)
        terms = subproblem.penalty(c := subproblem.constraints.values(x))
        assert terms is not None
        return float(np.abs(terms.slopes) @ np.abs(c))

    def _domain(self, problem: NonlinearProblem) -> NonlinearProblem:
        """The problem with only the constraints that every iterate satisfies."""
        if self.equalities == "kept":
            return problem
        return replace(problem, equalities=None, nonlinear_equalities=None)

    def _subproblem(self, problem: NonlinearProblem, r: float) -> Subproblem:
        if self.equalities == "kept":
            constraints, penalty = Curves(problem.g, problem.g_jacobian), partial(self._barrier, r)
        else:
            constraints = _all_constraints(problem)
            penalty = partial(self._combined, r, len(problem.g(problem.start)))
        return Subproblem(problem.objective, constraints, penalty, self._domain(problem).tangents)

    def _barrier(self, r: float, g: Vector) -> Terms | None:
        slack, rw = -g, r * _weights(self.weights)
        if not np.all(slack > 0):
            return None
        if self.form == "log":
            return Terms(float(np.sum(-rw * np.log(slack))), rw / slack, rw / slack**2)
        return Terms(float(np.sum(rw / slack)), rw / slack**2, 2 * rw / slack**3)

    def _combined(self, r: float, inequalities: int, c: Vector) -> Terms | None:
        """The squares get the coefficient that makes h fall as fast as the active slacks do."""
        if (inner := self._barrier(r, c[:inequalities])) is None:
            return None
        outer = self._power(1 / r if self.form == "log" else r**-0.5, 2, 0, c[inequalities:])
        return Terms(
            inner.total + outer.total,
            np.append(inner.slopes, outer.slopes),
            np.append(inner.curvatures, outer.curvatures),
        )


OVERWHELMING = 1e10
"""Once the penalty pulls so much harder than f, a violation that remains is there to stay."""


class Exterior(SequentialMethod):
    """A power of the violations, minimised for ever larger r from any start."""

    name = "exterior"

    r0: float = parameter(1.0, "first r", above=0)
    q: int = parameter(2, "the power; 1 is exact but not smooth", at_least=1, at_most=10)
    growth: float = parameter(10.0, "factor on r", above=1)
    gap: float = parameter(
        1e-8, "for q > 1, r grows until the penalty term over max(1, |f|) is less", above=0
    )
    r_max: float = parameter(1e30, "give up when r would pass this", above=0)

    def objection(self, problem: NonlinearProblem) -> str | None:
        c = _all_constraints(problem).values
        return _miscounted(self.penalty_weights, c, problem.start, "constraints, bounds included")

    def start(self, model: NonlinearModel) -> SequentialState:
        x = model.problem.start
        require_finite(model.problem, x)
        return SequentialState(x, None, np.eye(len(x)))

    def step(self, model: NonlinearModel, state: SequentialState) -> SequentialState:
        problem = model.problem
        if state.r is not None:
            self._stop_if_hopeless(problem, state, state.r)
        r = self.r0 if state.r is None else self.growth * state.r
        subproblem = self._subproblem(problem, r)
        try:
            if self.q == 1:
                search = Descent.begin(_Kinked(subproblem), state.x, subproblem.basis, step=0.1)
                x, W = RAlgorithm(eps_x=1e-10).minimise(search).best, state.W
            else:
                x, W = subproblem.minimise(state.x, state.W, self.tol / 100)
        except RanAway as runaway:
            stop_if_no_solution(problem, runaway.x)
            return SequentialState(state.x, None, state.W, r)  # r was too small to hold it
        return SequentialState(x, certify(problem, x), W, r)

    def verdict(self, model: NonlinearModel, state: SequentialState) -> Status | None:
        problem, x = model.problem, state.x
        if state.r is not None and self.q > 1 and state.r * self.growth <= self.r_max:
            term = state.r * np.power(problem.violation(x), self.q)
            if term > self.gap * max(1.0, abs(problem.objective.value(x))):
                return None
        return super().verdict(model, state)

    def _subproblem(self, problem: NonlinearProblem, r: float) -> Subproblem:
        x = problem.start
        penalty = partial(self._power, r, self.q, len(problem.g(x)))
        return Subproblem(problem.objective, _all_constraints(problem), penalty, np.eye(len(x)))

    def _stop_if_hopeless(
        self, problem: NonlinearProblem, state: SequentialState, r: float
    ) -> None:
        exhausted = r * self.growth > self.r_max
        if state.certificate is None:
            if exhausted:
                raise Stop(Status.STALLED, "the penalised objective is unbounded for every r tried")
        elif (violation := state.certificate.violation) > self.tol:
            pull = r * violation ** (self.q - 1)
            resistance = gradient_scale(problem.objective.gradient(state.x))
            if exhausted or pull > OVERWHELMING * resistance:
                raise stuck_outside(problem, state.x, f"r = {r:g}")
        elif exhausted:
            raise Stop(Status.STALLED, f"a larger r no longer helps, at {state.certificate}")


@dataclass(frozen=True)
class _Kinked:
    """The subproblem for q = 1, as the r-algorithm wants it."""

    subproblem: Subproblem

    def at(self, x: Vector) -> tuple[float, Vector]:
        point = self.subproblem.at(x)
        return (np.nan, np.zeros(len(x))) if point is None else (point.value, point.gradient)

    def revised(self, x: Vector) -> Self:
        return self
