"""The listing of Popov (2023), for max c.x subject to A x <= b, x >= 0.

With z = (x, y) it solves GR = ER, where GR = (A'y - c + t x, b - A x + t y) and ER = t / z.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.saddle import BlockSolve, SaddleSystem
from lpx.methods.base import Cost, Method, Status, step_limit
from lpx.methods.popov.common import damped_step, inequality_form, newton_cost
from lpx.parameters import parameter
from lpx.problems.base import Answer, Dimensions, Problem
from lpx.problems.inequality import InequalityLP


@dataclass(frozen=True)
class Model:
    lp: InequalityLP
    system: SaddleSystem


@dataclass(frozen=True)
class State:
    x: Vector
    y: Vector
    t: float
    sides: tuple[Vector, Vector] | None = None
    """GR and ER before the last move: the listing tests those, not the values at (x, y)."""
    error: float = math.inf
    """|x - xo| after the last move. The listing never tests the start."""


class BarrierLagrangian(Method[Model, State]):
    """Damped Newton steps to the saddle point of a barrier Lagrangian, as in the 2023 listing."""

    name = "barrier-lagrangian"
    source = "Popov (2023), section 6"

    ITMAX: int = step_limit(500)
    xEPS: float = parameter(1.0, "starting value t of all four parameters", above=0)
    xDLT: float = parameter(
        1.0, "t shrinks when 0 <= GR <= (1 + xDLT) ER", at_least=0, decision_only=True
    )
    shrink: float = parameter(0.6, "factor on t", above=0, below=1, decision_only=True)
    xEPSmin: float = parameter(1e-12, "least t", above=0, decision_only=True)
    damping: float = parameter(0.7, "share of the way to a blocking bound", above=0, below=1)
    xFIN: float = parameter(1e-5, "stop when |x - xo| is less", above=0)
    x_start: float = parameter(10.0, "start at this multiple of xo (of 1 where xo is 0)", above=0)
    y_start: float = parameter(10.0, "starting value of every y", above=0)

    def prepare(self, problem: Problem) -> Model:
        lp = inequality_form(problem)
        return Model(lp, SaddleSystem(lp.A))

    def start(self, model: Model) -> State:
        lp = model.lp
        xo = np.ones_like(lp.c) if lp.xo is None else np.where(lp.xo > 0, lp.xo, 1.0)
        return State(self.x_start * xo, np.full_like(lp.b, self.y_start), self.xEPS)

    def step(self, model: Model, state: State) -> State:
        return self.step_together(model, [state])[0]

    def step_together(self, model: Model, states: Sequence[State]) -> list[State]:
        diagonals = [(s.t + s.t / s.x**2, s.t + s.t / s.y**2) for s in states]
        solvers = model.system.factor_each(diagonals)
        return [self._move(model.lp, *pair) for pair in zip(states, solvers, strict=True)]

    def _move(self, lp: InequalityLP, state: State, solve: BlockSolve) -> State:
        x, y, t, n = state.x, state.y, state.t, len(state.x)
        z = np.concatenate([x, y])
        ER = t / z
        GR = np.concatenate([lp.A.T @ y - lp.c + t * x, lp.b - lp.A @ x + t * y])
        h = GR - ER
        p = np.concatenate(solve(h[:n], h[n:]))
        z = z - damped_step(z, p, self.damping) * p
        return State(z[:n], z[n:], t, (GR, ER), lp.error(z[:n]))

    def decide(self, state: State) -> float:
        assert state.sides is not None
        GR, ER = state.sides
        if np.any((GR < 0) | (GR > (1 + self.xDLT) * ER)):
            return state.t
        return max(self.xEPSmin, self.shrink * state.t)

    def follow(self, state: State, decision: float) -> State:
        return replace(state, t=decision)

    def verdict(self, model: Model, state: State) -> Status | None:
        return Status.CONVERGED if state.error < self.xFIN else None

    def answer(self, model: Model, state: State) -> Answer:
        x, y, t = state.x, state.y, state.t
        return Answer(x, y, db=t * y, dc=t * x, penalty=t)

    def cost(self, dimensions: Dimensions) -> Cost:
        rows, columns, nonzeros = dimensions
        return newton_cost(Dimensions(max(rows, columns), min(rows, columns), nonzeros))
