"""An exact penalty whose coefficient is found while it is minimised."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lpx.arrays import Vector
from lpx.methods.base import Status, Stop
from lpx.methods.nonlinear.base import NonlinearModel, NonlinearState, require_finite
from lpx.methods.nonlinear.phase_one import base_point, stop_if_no_solution, stuck_outside
from lpx.methods.nonlinear.rays import RanAway
from lpx.methods.nonsmooth.base import NonsmoothMethod, judge, remember
from lpx.methods.nonsmooth.penalties import DirectedSearch, MaxPenalty, SumPenalty
from lpx.methods.nonsmooth.r_algorithm import Descent
from lpx.parameters import parameter
from lpx.problems.nonlinear import NonlinearProblem

GROWTH = 10.0
"""Of a coefficient that has proved too small, where nothing says by how much."""
MOST_RESTARTS = 3


@dataclass(frozen=True)
class State(NonlinearState):
    """It has a certificate only where the r-algorithm has come to rest."""

    search: Descent[Any]
    recent: tuple[Vector, ...] = ()
    restarts: int = 0


class ExactPenalty(NonsmoothMethod[State]):
    """The r-algorithm on an exact penalty, raising its coefficient on the way.

    `update` says how. `projection` and `simplified` minimise f + lambda (largest violation);
    the second is the first without its step for equalities. `per-constraint` keeps a coefficient
    for each inequality. `plain` is the baseline: it minimises to the end, and multiplies lambda
    by 10 if that end is infeasible.
    """

    name = "exact-penalty"
    source = "Laptin and Bardadym (2019)"

    update: str = parameter(
        "projection",
        "how the coefficient is found",
        choices=("projection", "simplified", "per-constraint", "plain"),
    )
    lambda0: float = parameter(0.1, "first coefficient", above=0)
    lambda_max: float = parameter(
        1e10, "a coefficient is multiplied by 10 only up to this", above=0
    )
    delta: float = parameter(
        math.inf, "violation that a directed search removes", at_least=1e-9, infinite=True
    )
    eps: float = parameter(1e-3, "margin of descent towards the feasible set", at_least=0)
    kappa: float = parameter(1.2, "a new coefficient is this times the least", at_least=1)

    def objection(self, problem: NonlinearProblem) -> str | None:
        if self.update == "plain":
            return None
        if self.update == "simplified" and len(problem.planes.b):
            return "takes no equalities with update=simplified, but does with update=projection"
        return super().objection(problem)

    def start(self, model: NonlinearModel) -> State:
        problem, x = model.problem, model.problem.start
        if self.update == "plain":
            require_finite(problem, x)
            return self._restart(MaxPenalty(problem, self.lambda0), x, self.h0)
        search = DirectedSearch(problem, base_point(problem), self.delta, self.eps, self.kappa)
        if not np.isfinite(problem.objective.gradient(x) + problem.objective.value(x)).all():
            require_finite(problem, x := search.base)
        if self.update == "per-constraint":
            beta = np.full(len(problem.g(x)), self.lambda0)
            return self._restart(SumPenalty(problem, beta, search), x, self.h0)
        return self._restart(MaxPenalty(problem, self.lambda0, search), x, self.h0)

    def step(self, model: NonlinearModel, state: State) -> State:
        if state.certificate is not None:
            state = self._after_false_rest(state)
        try:
            search = self.minimiser.iterate(state.search)
        except RanAway as runaway:
            return self._after_runaway(model.problem, state, runaway)
        recent = remember(state.recent, search.x)
        if not self.minimiser.at_rest(search):
            return State(search.best, None, search, recent, state.restarts)
        x, certificate = judge(model.problem, search.best, recent, self.tol)
        return State(x, certificate, search, recent, state.restarts)

    def penalty(self, state: State) -> float:
        return state.search.function.coefficient

    def columns(self, state: State) -> dict[str, float]:
        return {"lambda": self.penalty(state)}

    def _restart(self, penalty: MaxPenalty | SumPenalty, x: Vector, step: float) -> State:
        problem, basis = penalty.problem, np.eye(len(x))
        if isinstance(penalty, SumPenalty):
            x, basis = problem.onto_planes(x), problem.tangents
        return State(x, None, Descent.begin(penalty, x, basis, step))

    def _after_false_rest(self, state: State) -> State:
        """The r-algorithm has stopped at a point that fails the test."""
        assert state.certificate is not None
        penalty, violation = state.search.function, state.certificate.violation
        if self.update == "plain" and violation > self.tol:
            if GROWTH * penalty.coefficient > self.lambda_max:
                raise stuck_outside(penalty.problem, state.x, f"lambda = {penalty.coefficient:g}")
            return self._restart(penalty.times(GROWTH), state.x, self.h0)
        if state.restarts == MOST_RESTARTS:
            raise Stop(Status.STALLED, f"the r-algorithm came to rest at {state.certificate}")
        restarts = state.restarts + 1
        return replace(self._restart(penalty, state.x, self.h0 / 100**restarts), restarts=restarts)

    def _after_runaway(self, problem: NonlinearProblem, state: State, runaway: RanAway) -> State:
        """Either the problem is unbounded or the coefficient is too small."""
        stop_if_no_solution(problem, runaway.x)
        penalty = state.search.function
        if GROWTH * penalty.coefficient > self.lambda_max or not penalty.coefficient:
            raise Stop(Status.STALLED, f"{runaway} at lambda = {penalty.coefficient:g}")
        x = problem.start if penalty.search is None else penalty.search.base
        return self._restart(penalty.times(GROWTH), x, self.h0)
