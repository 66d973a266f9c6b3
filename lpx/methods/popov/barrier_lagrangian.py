"""The listing of Popov (2023), for max c.x subject to A x <= b, x >= 0.

With z = (x, y) it solves GR = ER, where GR = (A'y - c + t x, b - A x + t y) and ER = t / z.
The text's (4.2) has four parameters, alpha, beta, eps1 and eps2, which the listing all sets to t.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.dense import BlockSolve
from lpx.linalg.double_double import rounded
from lpx.methods.base import step_limit
from lpx.methods.popov.base import (
    PopovIterate,
    PopovMethod,
    State,
    damped_step,
    damping_share,
)
from lpx.methods.popov.model import NonnegativeModel, nonnegative_model
from lpx.methods.popov.saddle_point import ExtendedGradients, Gradients, Place, SaddleEquations
from lpx.methods.residual import Estimate
from lpx.parameters import parameter
from lpx.problems.base import Answer, Problem


class LagrangianMethod(PopovMethod[NonnegativeModel, State], form="nonnegative"):
    """What the two methods of the 2023 paper share."""

    ITMAX: int = step_limit(500)
    x_start: float = parameter(
        10.0, "start at this multiple of xo (of 1 where xo is 0)", above=0, start_only=True
    )
    y_start: float = parameter(10.0, "starting value of every y", above=0, start_only=True)
    precision: str = parameter(
        "double",
        "of the iterate and the residuals; extended keeps roundoff out of the counts",
        choices=("double", "extended"),
    )

    @property
    def _gradients(self) -> type[Gradients]:
        return Gradients if self.precision == "double" else ExtendedGradients

    def prepare(self, problem: Problem) -> NonnegativeModel:
        return nonnegative_model(problem, self.scaling)


@dataclass(frozen=True, kw_only=True)
class LagrangianIterate(PopovIterate):
    place: Place
    ratio: float = math.inf
    """The largest GR / ER before the last move: the listing tests that, not the value here."""
    exact_ratio: float = math.inf
    """The same for a GR free of roundoff."""
    exact_GR: Vector | None = None
    """Here and at `last_t`, as the Newton equations give it without cancellation."""
    damped_steps: int = 0
    roundoff_steps: int = 0
    """Those after which t would have shrunk but for the rounding error of GR."""


class BarrierLagrangian(LagrangianMethod[LagrangianIterate]):
    """Damped Newton steps to the saddle point of a barrier Lagrangian, as in the 2023 listing."""

    name = "barrier-lagrangian"
    source = "Popov (2023), section 6"

    xDLT: float = parameter(
        1.0, "t shrinks when 0 <= GR <= (1 + xDLT) ER", at_least=0, decision_only=True
    )
    shrink_test: str = parameter(
        "printed",
        "absolute asks only for abs(GR) <= (1 + xDLT) ER",
        choices=("printed", "absolute"),
    )
    damping: float = damping_share(0.7)
    alpha_factor: float = parameter(1.0, "alpha, which regularises x, is this times t", above=0)
    beta_factor: float = parameter(1.0, "beta, which regularises y, is this times t", above=0)
    eps1_factor: float = parameter(1.0, "eps1, of the barrier on x, is this times t", above=0)
    eps2_factor: float = parameter(1.0, "eps2, of the barrier on y, is this times t", above=0)

    @property
    def least_t(self) -> float:
        factors = self.alpha_factor, self.beta_factor, self.eps1_factor, self.eps2_factor
        return self.xEPSmin / max(factors)

    def _GR(self, model: NonnegativeModel, t: float) -> Gradients:
        return self._gradients.at(model, self.alpha_factor * t, self.beta_factor * t)

    def start(self, model: NonnegativeModel) -> LagrangianIterate:
        x, y = model.start(self.x_start), np.full(len(model.lp.b), self.y_start)
        GR = self._GR(model, self.xEPS)
        place = GR.place(GR.held(np.concatenate([x, y])))
        return LagrangianIterate(x=x, place=place, t=self.xEPS, last_t=self.xEPS, moved=False)

    def step_together(
        self, model: NonnegativeModel, states: Sequence[LagrangianIterate]
    ) -> list[LagrangianIterate]:
        systems = [self._system(model, state) for state in states]
        solvers = model.system.factor_each([system.diagonals for system in systems])
        return [self._move(*each) for each in zip(states, systems, solvers, strict=True)]

    def _system(self, model: NonnegativeModel, state: LagrangianIterate) -> SaddleEquations:
        GR, (m, n) = self._GR(model, state.t), model.lp.A.shape
        z = rounded(state.place.z)
        eps = state.t * np.repeat([self.eps1_factor, self.eps2_factor], [n, m])
        return SaddleEquations(GR, state.place, target=eps / z, slope=eps / z**2)

    def _move(
        self, state: LagrangianIterate, system: SaddleEquations, solve: BlockSolve
    ) -> LagrangianIterate:
        direction = system.direction(solve)
        GR, ER, p = system.GR_here, system.target, rounded(direction.p)
        step = damped_step(rounded(state.place.z), p, self.damping)
        place = system.after(step, direction)
        exact_GR = (
            GR if state.exact_GR is None else state.exact_GR + self._shrinkage(state, system.GR)
        )
        return replace(
            state,
            x=rounded(place.z)[: len(state.x)],
            place=place,
            last_t=state.t,
            moved=True,
            ratio=self._largest_ratio(GR, ER),
            exact_ratio=self._largest_ratio(exact_GR, ER),
            exact_GR=(1 - step) * exact_GR + step * (ER + system.slope * p),
            damped_steps=state.damped_steps + int(step < 1),
        )

    def _shrinkage(self, state: LagrangianIterate, now: Gradients) -> Vector | float:
        """What GR has gained since the last move, through the change of t."""
        if state.t == state.last_t:
            return 0.0
        before = self._GR(now.model, state.last_t)
        x, y = np.split(rounded(state.place.z), [len(state.x)])
        return np.concatenate([(now.alpha - before.alpha) * x, (now.beta - before.beta) * y])

    def _largest_ratio(self, GR: Vector, ER: Vector) -> float:
        """Under the printed test a negative entry of GR makes it infinite: no xDLT allows one."""
        if self.shrink_test == "printed" and GR.min() < 0:
            return math.inf
        return float((abs(GR) / ER).max())

    def may_shrink(self, state: LagrangianIterate) -> bool:
        return state.ratio <= 1 + self.xDLT

    def decide(self, state: LagrangianIterate) -> Any:
        """The next t, and whether roundoff holds it back."""
        held_back = state.t > self.least_t and state.exact_ratio <= 1 + self.xDLT < state.ratio
        return super().decide(state), held_back

    def follow(self, state: LagrangianIterate, decision: Any) -> LagrangianIterate:
        t, held_back = decision
        return replace(state, t=t, roundoff_steps=state.roundoff_steps + held_back)

    def estimate(self, model: NonnegativeModel, state: LagrangianIterate) -> Estimate:
        GR = self._GR(model, state.last_t)
        x, y = state.x, state.place.z[len(state.x) :]
        return Estimate(x, y, db=GR.beta * rounded(y), dc=GR.alpha * x)

    def answer(self, model: NonnegativeModel, state: LagrangianIterate) -> Answer:
        counts = {"damped_steps": state.damped_steps, "roundoff_steps": state.roundoff_steps}
        return replace(super().answer(model, state), columns=counts)
