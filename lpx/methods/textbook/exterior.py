"""The exterior method: minimise f + r (sum of max(0, g_i)^q + sum of |h_j|^q) for growing r."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from lpx.arrays import Vector
from lpx.methods.base import Status, Stop
from lpx.methods.nonlinear.base import NonlinearModel, require_finite
from lpx.methods.nonlinear.first_order import certify, gradient_scale
from lpx.methods.nonlinear.phase_one import stop_if_no_solution, stuck_outside
from lpx.methods.nonlinear.rays import RanAway
from lpx.methods.nonsmooth.r_algorithm import Descent, RAlgorithm
from lpx.methods.textbook.sequential import SequentialMethod, State
from lpx.methods.textbook.subproblem import Subproblem, Terms
from lpx.parameters import parameter
from lpx.problems.nonlinear import Curves, NonlinearProblem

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

    def objection(self, problem: NonlinearProblem) -> None:
        return None

    def start(self, model: NonlinearModel) -> State:
        x = model.problem.start
        require_finite(model.problem, x)
        return State(x, None, np.eye(len(x)))

    def step(self, model: NonlinearModel, state: State) -> State:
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
            return State(state.x, None, state.W, r)  # r was too small to hold it
        return State(x, certify(problem, x), W, r)

    def verdict(self, model: NonlinearModel, state: State) -> Status | None:
        problem, x = model.problem, state.x
        if state.r is not None and self.q > 1 and state.r * self.growth <= self.r_max:
            term = state.r * np.power(problem.violation(x), self.q)
            if term > self.gap * max(1.0, abs(problem.objective.value(x))):
                return None
        return super().verdict(model, state)

    def _subproblem(self, problem: NonlinearProblem, r: float) -> Subproblem:
        constraints = Curves(
            lambda x: np.concatenate([problem.g(x), problem.h(x)]),
            lambda x: np.vstack([problem.g_jacobian(x), problem.h_jacobian(x)]),
        )
        penalty = partial(self._terms, r, len(problem.g(problem.start)))
        return Subproblem(problem.objective, constraints, penalty, np.eye(len(problem.start)))

    def _terms(self, r: float, inequalities: int, c: Vector) -> Terms:
        q, counted = self.q, ~(c <= 0) | (np.arange(len(c)) >= inequalities)
        size = np.where(counted, np.abs(c), 0.0)
        return Terms(
            r * float(np.sum(size**q)),
            r * q * counted * np.sign(c) * size ** (q - 1),
            r * q * (q - 1) * counted * size ** max(0, q - 2),
        )

    def _stop_if_hopeless(self, problem: NonlinearProblem, state: State, r: float) -> None:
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
