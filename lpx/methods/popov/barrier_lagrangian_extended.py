"""Newton's method on system (4.3) of Popov (2023), with x, y, u, v > 0:

    h1 = alpha x - c + A'y - u = 0        h3 = u x - eps1 = 0
    h2 = beta y - A x + b - v = 0         h4 = v y - eps2 = 0

With z = (x, y) and s = (u, v) that is GR = s and s z = eps, where GR is the listing's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.dense import BlockSolve
from lpx.linalg.double_double import rounded
from lpx.methods.popov.barrier_lagrangian import LagrangianMethod
from lpx.methods.popov.base import PopovIterate, damping_share, interior_step
from lpx.methods.popov.model import NonnegativeModel
from lpx.methods.popov.saddle_point import Gradients, SaddleEquations
from lpx.methods.residual import Estimate
from lpx.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class ExtendedLagrangianIterate(PopovIterate):
    held: Vector
    """z in the precision of the method."""
    s: Vector
    GR: Vector | None = None
    """After the last move."""

    @property
    def z(self) -> Vector:
        return rounded(self.held)

    @property
    def y(self) -> Vector:
        return self.z[len(self.x) :]

    def per_block(self, first: float, second: float) -> Vector:
        """A vector as long as z, with one value beside x and another beside y."""
        return np.repeat([first, second], [len(self.x), len(self.y)])


class BarrierLagrangianExtended(LagrangianMethod[ExtendedLagrangianIterate]):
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

    def start(self, model: NonnegativeModel) -> ExtendedLagrangianIterate:
        x, y = model.start(self.x_start), np.full(len(model.lp.b), self.y_start)
        t, GR = self.xEPS, self._GR(model, self.xEPS)
        held = GR.held(np.concatenate([x, y]))
        s = np.full(len(x) + len(y), self.slack_start)
        return ExtendedLagrangianIterate(x=x, held=held, s=s, t=t, last_t=t, moved=False)

    def _GR(self, model: NonnegativeModel, t: float) -> Gradients:
        return self._gradients.at(model, self.alpha * t, self.beta * t)

    def step_together(
        self, model: NonnegativeModel, states: Sequence[ExtendedLagrangianIterate]
    ) -> list[ExtendedLagrangianIterate]:
        systems = [self._system(model, state) for state in states]
        solvers = model.system.factor_each([system.diagonals for system in systems])
        return [self._move(*each) for each in zip(states, systems, solvers, strict=True)]

    def _system(self, model: NonnegativeModel, state: ExtendedLagrangianIterate) -> SaddleEquations:
        GR, z = self._GR(model, state.t), state.z
        return SaddleEquations(
            GR, GR.place(state.held), self._barriers(state) / z, slope=state.s / z
        )

    def _move(
        self, state: ExtendedLagrangianIterate, system: SaddleEquations, solve: BlockSolve
    ) -> ExtendedLagrangianIterate:
        z, s, t, n = state.z, state.s, state.t, len(state.x)
        direction = system.direction(solve)  # GR - target is (h1, h2) + (h3, h4) / z
        pz = rounded(direction.p)
        ps = (s * z - self._barriers(state) - s * pz) / z
        step = interior_step([z, s], [pz, ps], self.damping)
        place = system.after(step, direction)
        x, s = rounded(place.z)[:n], s - step * ps
        return replace(state, x=x, held=place.z, s=s, last_t=t, moved=True, GR=system.GR(place))

    def _barriers(self, state: ExtendedLagrangianIterate) -> Vector:
        return state.per_block(self.eps1 * state.t, self.eps2 * state.t)

    def may_shrink(self, state: ExtendedLagrangianIterate) -> bool:
        assert state.GR is not None
        GR, s, room = state.GR, state.s, 1 + self.xDLT
        if self.rule == 5:
            regularisation = state.per_block(self.alpha * state.t, self.beta * state.t)
            near = abs(GR - s) <= self.xTOL * regularisation**self.power
        else:
            near = (GR >= 0) & (GR <= room * s)
        return bool(np.all(near & (s * state.z <= room * self._barriers(state))))

    def estimate(self, model: NonnegativeModel, state: ExtendedLagrangianIterate) -> Estimate:
        GR, x, y = self._GR(model, state.last_t), state.x, state.held[len(state.x) :]
        return Estimate(x, y, db=GR.beta * rounded(y), dc=GR.alpha * x)
