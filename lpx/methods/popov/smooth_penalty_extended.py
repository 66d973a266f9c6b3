"""Newton's method on system (2.7)-(2.9) of Popov (2022), with w, y > 0 and x free:

    h1 = w - eps1 y + A x - b = 0        h2 = y w - eps2 = 0        h3 = A'y - c = 0

The paper prints no listing for it: the rule for shrinking is lpx's own, and so is the damping. The
paper's (2.11) takes full steps, which `damping = 1` gives.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpx.arrays import Vector, norm
from lpx.linalg.dense import NormalSolve
from lpx.methods.popov.base import PopovIterate, interior_step
from lpx.methods.popov.model import FreeModel
from lpx.methods.popov.smooth_penalty import PenaltyMethod
from lpx.methods.residual import Estimate
from lpx.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class ExtendedPenaltyIterate(PopovIterate):
    w: Vector
    y: Vector
    residual: float = math.inf
    """|(h1, h2 / eps2, h3)| after the last move."""


class SmoothPenaltyExtended(PenaltyMethod[ExtendedPenaltyIterate]):
    """Damped Newton steps on the smooth penalty's optimality system in (w, y, x)."""

    name = "smooth-penalty-extended"
    source = "Popov (2022), section 2"

    eps1: float = parameter(1.0, "parameter of the correction, in units of t", above=0)
    eps2: float = parameter(1.0, "parameter of the barrier, in units of t", above=0)
    xTOL: float = parameter(
        1.0, "t shrinks when |(h1, h2 / eps2, h3)| is less", above=0, decision_only=True
    )
    damping: float = parameter(
        0.9, "share of the way to a blocking bound; 1 takes every step in full", above=0, at_most=1
    )
    y_start: float = parameter(10.0, "starting value of every y", above=0, start_only=True)
    slack_start: float = parameter(10.0, "starting value of every w", above=0, start_only=True)

    @property
    def least_t(self) -> float:
        return self.xEPSmin / max(self.eps1, self.eps2)

    def start(self, model: FreeModel) -> ExtendedPenaltyIterate:
        w, y = (np.full(len(model.lp.b), value) for value in (self.slack_start, self.y_start))
        x, t = model.start(self.x_start), self.xEPS
        return ExtendedPenaltyIterate(x=x, w=w, y=y, t=t, last_t=t, moved=False)

    def step_together(
        self, model: FreeModel, states: Sequence[ExtendedPenaltyIterate]
    ) -> list[ExtendedPenaltyIterate]:
        K = [1 / (s.w + model.per_row(self.eps1 * s.t) * s.y) for s in states]
        solvers = model.system.factor_normal_each([k * s.y for k, s in zip(K, states, strict=True)])
        return [self._move(model, *each) for each in zip(states, K, solvers, strict=True)]

    def _move(
        self, model: FreeModel, state: ExtendedPenaltyIterate, K: Vector, solve: NormalSolve
    ) -> ExtendedPenaltyIterate:
        A, x, w, y, t = model.lp.A, state.x, state.w, state.y, state.t
        h1, h2, h3 = self._residuals(model, state)
        px, py = solve(h3, K * (h2 - y * h1))
        if py is None:
            py = K * (h2 - y * (h1 - A @ px))
        # The paper's pw = h1 + eps1 py - A px is the same, but its roundoff can exceed w.
        pw = (h2 - w * py) / y
        step = 1.0 if self.damping == 1 else interior_step([w, y], [pw, py], self.damping)
        moved = ExtendedPenaltyIterate(
            x=x - step * px, w=w - step * pw, y=y - step * py, t=t, last_t=t
        )
        h1, h2, h3 = self._residuals(model, moved)
        return replace(moved, residual=norm(np.concatenate([h1, h2 / (self.eps2 * t), h3])))

    def _residuals(
        self, model: FreeModel, state: ExtendedPenaltyIterate
    ) -> tuple[Vector, Vector, Vector]:
        lp, x, w, y = model.lp, state.x, state.w, state.y
        eps1, eps2 = model.per_row(self.eps1 * state.t), self.eps2 * state.t
        return w - eps1 * y + lp.A @ x - lp.b, y * w - eps2, model.At @ y - lp.c

    def may_shrink(self, state: ExtendedPenaltyIterate) -> bool:
        return state.residual < self.xTOL

    def estimate(self, model: FreeModel, state: ExtendedPenaltyIterate) -> Estimate:
        y = np.maximum(0, state.y)  # a full step may have left the orthant
        return Estimate(state.x, y, db=model.per_row(self.eps1 * state.last_t) * y)
