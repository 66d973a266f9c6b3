"""Newton's method on system (4.3) of Popov (2023), with x, y, u, v > 0:

    h1 = alpha x - c + A'y - u = 0        h3 = u x - eps1 = 0
    h2 = beta y - A x + b - v = 0         h4 = v y - eps2 = 0

With z = (x, y) and s = (u, v) that is GR = s and s z = eps, where GR is the listing's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.dense import BlockSolve
from lpx.methods.popov.barrier_lagrangian import LagrangianMethod
from lpx.methods.popov.base import Iterate
from lpx.methods.popov.gradients import Gradients
from lpx.methods.popov.model import NonnegativeModel
from lpx.methods.popov.newton import damping_share, interior_step
from lpx.methods.popov.residuals import Estimate
from lpx.methods.popov.saddle_point import NewtonSystem
from lpx.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class Point(Iterate):
    y: Vector
    u: Vector
    v: Vector
    GR: Vector | None = None
    """After the last move."""

    @property
    def z(self) -> Vector:
        return np.concatenate([self.x, self.y])

    @property
    def s(self) -> Vector:
        return np.concatenate([self.u, self.v])

    def per_block(self, first: float, second: float) -> Vector:
        """A vector as long as z, with one value beside x and another beside y."""
        return np.repeat([first, second], [len(self.x), len(self.y)])


class BarrierLagrangianExtended(LagrangianMethod[Point]):
    """Damped Newton steps on the barrier Lagrangian's optimality system in (x, y, u, v)."""

    name = "barrier-lagrangian-extended"
    source = "Popov (2023), sections 4 to 6"

    alpha: float = parameter(1.0, "regularisation of x, in units of t", above=0)
    beta: float = parameter(1.0, "regularisation of y, in units of t", above=0)
    eps1: float = parameter(1.0, "barrier on x, in units of t", above=0)
    eps2: float = parameter(1.0, "barrier on y, in units of t", above=0)
    rule: int = parameter(
        6, "t shrinks by (5.1)-(5.2) or by (6.1)-(6.2)", choices=(5, 6), decision_only=True
    )
    xDLT: float = parameter(1.0, "every delta of the rule", above=0, decision_only=True)
    xTOL: float = parameter(
        1.0, "rule 5: eps3 = xTOL alpha^power, eps4 = xTOL beta^power", above=0, decision_only=True
    )
    power: float = parameter(1.4, "rule 5: see xTOL", above=1, at_most=10, decision_only=True)
    damping: float = damping_share(0.9)
    slack_start: float = parameter(
        10.0, "starting value of every u and v", above=0, start_only=True
    )

    @property
    def least_t(self) -> float:
        return self.xEPSmin / max(self.alpha, self.beta, self.eps1, self.eps2)

    def start(self, model: NonnegativeModel) -> Point:
        x, y = model.start(self.x_start), np.full(len(model.lp.b), self.y_start)
        u, v = np.full_like(x, self.slack_start), np.full_like(y, self.slack_start)
        return Point(x=x, y=y, u=u, v=v, t=self.xEPS, last_t=self.xEPS, moved=False)

    def step_together(self, model: NonnegativeModel, states: Sequence[Point]) -> list[Point]:
        systems = [self._system(model, state) for state in states]
        solvers = model.system.factor_each([system.diagonals for system in systems])
        return [self._move(*each) for each in zip(states, systems, solvers, strict=True)]

    def _system(self, model: NonnegativeModel, state: Point) -> NewtonSystem:
        GR, z = Gradients.at(model, self.alpha * state.t, self.beta * state.t), state.z
        return NewtonSystem(GR, GR.place(z), self._barriers(state) / z, slope=state.s / z)

    def _move(self, state: Point, system: NewtonSystem, solve: BlockSolve) -> Point:
        z, s, t, n = state.z, state.s, state.t, len(state.x)
        direction = system.direction(solve)  # GR - target is (h1, h2) + (h3, h4) / z
        pz = direction.p
        ps = (s * z - self._barriers(state) - s * pz) / z
        step = interior_step([z, s], [pz, ps], self.damping)
        place = system.after(step, direction)
        z, s = place.z, s - step * ps
        return Point(x=z[:n], y=z[n:], u=s[:n], v=s[n:], t=t, last_t=t, GR=system.GR(place))

    def _barriers(self, state: Point) -> Vector:
        return state.per_block(self.eps1 * state.t, self.eps2 * state.t)

    def may_shrink(self, state: Point) -> bool:
        assert state.GR is not None
        GR, s, room = state.GR, state.s, 1 + self.xDLT
        if self.rule == 5:
            regularisation = state.per_block(self.alpha * state.t, self.beta * state.t)
            near = abs(GR - s) <= self.xTOL * regularisation**self.power
        else:
            near = (GR >= 0) & (GR <= room * s)
        return bool(np.all(near & (s * state.z <= room * self._barriers(state))))

    def estimate(self, model: NonnegativeModel, state: Point) -> Estimate:
        x, y, t = state.x, state.y, state.last_t
        alpha, beta = model.per_column(self.alpha * t), model.per_row(self.beta * t)
        return Estimate(x, y, db=beta * y, dc=alpha * x)
