"""The listing of Popov (2022), for max c.x subject to A x <= b with x free."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpx.arrays import Vector, norm
from lpx.linalg.normal import NormalEquations
from lpx.methods.base import Cost, Method, Status, step_limit
from lpx.methods.popov.common import inequality_form, newton_cost
from lpx.parameters import parameter
from lpx.problems.base import Answer, Dimensions, Problem
from lpx.problems.inequality import InequalityLP


@dataclass(frozen=True)
class Model:
    lp: InequalityLP
    normal: NormalEquations


@dataclass(frozen=True)
class State:
    x: Vector
    eps: float
    residual: float = math.inf
    """eps |g| before the last move: the listing tests that, not the value at x."""
    error: float = math.inf
    """|x - xo| after the last move. The listing never tests the start."""


class SmoothPenalty(Method[Model, State]):
    """Undamped Newton steps on a smooth exterior penalty, as in the 2022 listing."""

    name = "smooth-penalty"
    source = "Popov (2022), section 4"

    ITMAX: int = step_limit(100)
    xEPS: float = parameter(1.0, "starting penalty parameter eps", above=0)
    xTOL: float = parameter(1.0, "eps shrinks when eps |g| is less", above=0, decision_only=True)
    shrink: float = parameter(0.3, "factor on eps", above=0, below=1, decision_only=True)
    xEPSmin: float = parameter(1e-12, "least eps", above=0, decision_only=True)
    xFIN: float = parameter(1e-5, "stop when |x - xo| is less", above=0)
    x_start: float = parameter(10.0, "start at this multiple of xo", at_least=0)

    def prepare(self, problem: Problem) -> Model:
        lp = inequality_form(problem)
        return Model(lp, NormalEquations(lp.A))

    def start(self, model: Model) -> State:
        xo = np.ones_like(model.lp.c) if model.lp.xo is None else model.lp.xo
        return State(self.x_start * xo, self.xEPS)

    def step(self, model: Model, state: State) -> State:
        return self.step_together(model, [state])[0]

    def step_together(self, model: Model, states: Sequence[State]) -> list[State]:
        derivatives = [_derivatives(model.lp, state) for state in states]
        solvers = model.normal.factor_each([(curvature, 0.0) for _, curvature in derivatives])
        moved = []
        for state, (g, _), solve in zip(states, derivatives, solvers, strict=True):
            x = state.x - solve(g)
            moved.append(State(x, state.eps, state.eps * norm(g), model.lp.error(x)))
        return moved

    def decide(self, state: State) -> float:
        if state.residual < self.xTOL:
            return max(self.xEPSmin, self.shrink * state.eps)
        return state.eps

    def follow(self, state: State, decision: float) -> State:
        return replace(state, eps=decision)

    def verdict(self, model: Model, state: State) -> Status | None:
        return Status.CONVERGED if state.error < self.xFIN else None

    def answer(self, model: Model, state: State) -> Answer:
        r = model.lp.A @ state.x - model.lp.b
        w, _ = _slack(r, state.eps)
        return Answer(state.x, y=state.eps / w, db=w + r, penalty=state.eps)

    def cost(self, dimensions: Dimensions) -> Cost:
        return newton_cost(dimensions)


def _slack(r: Vector, eps: float) -> tuple[Vector, Vector]:
    """The positive root w of w (w + r) = eps^2, and 2 w + r, both without cancellation."""
    root = np.sqrt(r * r + 4 * eps * eps)
    return np.where(r > 0, 2 * eps * eps / (root + r), (root - r) / 2), root


def _derivatives(lp: InequalityLP, state: State) -> tuple[Vector, Vector]:
    """The gradient g, and the d for which the Hessian is A' diag(d) A."""
    w, root = _slack(lp.A @ state.x - lp.b, state.eps)
    return lp.A.T @ (1 / w) - lp.c / state.eps, 1 / (w * root)
