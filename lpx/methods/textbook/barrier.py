"""The barrier method: minimise f + r sum of w_i G(-g_i) for falling r."""

from functools import cached_property, partial

import numpy as np

from lpx.arrays import Vector
from lpx.errors import InputError
from lpx.methods.base import Status, Stop
from lpx.methods.nonlinear.base import NonlinearModel, require_finite
from lpx.methods.nonlinear.first_order import certify, gradient_scale
from lpx.methods.nonlinear.phase_one import ROUNDOFF, interior_start, stop_if_no_solution
from lpx.methods.nonlinear.rays import RanAway
from lpx.methods.textbook.sequential import SequentialMethod, State
from lpx.methods.textbook.subproblem import Subproblem, Terms
from lpx.parameters import parameter
from lpx.problems.nonlinear import Curves, NonlinearProblem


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

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (len(self._w) and np.all((self._w > 0) & np.isfinite(self._w))):
            raise InputError(f"weights must be positive numbers, not {self.weights!r}")

    @cached_property
    def _w(self) -> Vector:
        try:
            return np.array([float(word) for word in self.weights.replace(",", " ").split()])
        except ValueError:
            return np.zeros(0)

    def objection(self, problem: NonlinearProblem) -> str | None:
        if len(self._w) > 1 and len(self._w) != (count := len(problem.g(problem.start))):
            return f"has {len(self._w)} weights for {count} inequalities, bounds included"
        return super().objection(problem)

    def start(self, model: NonlinearModel) -> State:
        x = interior_start(model.problem, ROUNDOFF)
        require_finite(model.problem, x)
        return State(x, None, np.eye(model.problem.tangents.shape[1]))

    def step(self, model: NonlinearModel, state: State) -> State:
        problem = model.problem
        if state.r is not None and self._bound(problem, state.x, state.r) <= 1e-6 * self.gap:
            raise Stop(Status.STALLED, f"a smaller r no longer helps, at {state.certificate}")
        r = self._first_r(problem, state.x) if state.r is None else self.shrink * state.r
        g = Curves(problem.g, problem.g_jacobian)
        subproblem = Subproblem(problem.objective, g, partial(self._terms, r), problem.tangents)
        # Where f is flat along a feasible ray the barrier pushes x out to about r / inner_tol.
        inner_tol = max(self.tol / 100, 1e-5 * min(1.0, r, self._bound(problem, state.x, r)))
        try:
            x, W = subproblem.minimise(state.x, state.W, inner_tol)
        except RanAway as runaway:
            stop_if_no_solution(problem, runaway.x)
            x, W = state.x, state.W  # the barrier pushed it away, and a smaller r may not
        return State(x, certify(problem, x), W, r)

    def verdict(self, model: NonlinearModel, state: State) -> Status | None:
        if state.r is None or self._bound(model.problem, state.x, state.r) > self.gap:
            return None
        return super().verdict(model, state)

    def _first_r(self, problem: NonlinearProblem, x: Vector) -> float:
        """An r too small for f lets x fall on the boundary early, and then it creeps along it."""
        return self.r0 or min(gradient_scale(problem.objective.gradient(x)), 1e12)

    def _bound(self, problem: NonlinearProblem, x: Vector, r: float) -> float:
        """The duality gap at the subproblem's minimiser; it bounds f - f* if all is convex."""
        g = problem.g(x)
        terms = self._terms(r, g)
        assert terms is not None
        return float(terms.slopes @ -g)

    def _terms(self, r: float, g: Vector) -> Terms | None:
        slack, rw = -g, r * self._w
        if not np.all(slack > 0):
            return None
        if self.form == "log":
            return Terms(float(np.sum(-rw * np.log(slack))), rw / slack, rw / slack**2)
        return Terms(float(np.sum(rw / slack)), rw / slack**2, 2 * rw / slack**3)
