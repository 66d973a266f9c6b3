"""The listing of Popov (2022), for max c.x subject to A x <= b with x free.

The listing's eps is t here. The text's (3.5) has two parameters, eps1 and eps2, which the listing
both sets to t.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lpx.arrays import Vector, norm
from lpx.methods.base import step_limit
from lpx.methods.popov.base import PopovIterate, PopovMethod, State, shrink_factor
from lpx.methods.popov.model import FreeModel, free_model
from lpx.methods.residual import Estimate
from lpx.parameters import parameter
from lpx.problems.base import Problem


class PenaltyMethod(PopovMethod[FreeModel, State], form="free"):
    """What the two methods of the 2022 paper share."""

    ITMAX: int = step_limit(100)
    shrink: float = shrink_factor(0.3)
    x_start: float = parameter(
        10.0, "start at this multiple of xo (of 1 without xo)", at_least=0, start_only=True
    )
    linear_solver: str = parameter(
        "factor",
        "of the Newton system; conjugate-gradient forms no matrix",
        choices=("factor", "conjugate-gradient"),
    )

    def prepare(self, problem: Problem) -> FreeModel:
        return free_model(problem, self.scaling, self.linear_solver)


@dataclass(frozen=True, kw_only=True)
class PenaltyIterate(PopovIterate):
    residual: float = math.inf
    """eps2 |g| before the last move: the listing tests that, not the value at x."""
    last_move: tuple[Vector, Vector] | None = None
    """The x that it started from, and the p that it subtracted."""


class SmoothPenalty(PenaltyMethod[PenaltyIterate]):
    """Undamped Newton steps on a smooth exterior penalty, as in the 2022 listing."""

    name = "smooth-penalty"
    source = "Popov (2022), section 4"

    xTOL: float = parameter(1.0, "t shrinks when eps2 |g| is less", above=0, decision_only=True)
    eps1_factor: float = parameter(1.0, "eps1, of the correction, is this times t", above=0)
    eps2_factor: float = parameter(1.0, "eps2, of the barrier, is this times t", above=0)

    @property
    def least_t(self) -> float:
        return self.xEPSmin / max(self.eps1_factor, self.eps2_factor)

    def _parameters(self, model: FreeModel, t: float) -> tuple[Vector | float, float]:
        return model.per_row(self.eps1_factor * t), self.eps2_factor * t

    def start(self, model: FreeModel) -> PenaltyIterate:
        return PenaltyIterate(
            x=model.start(self.x_start), t=self.xEPS, last_t=self.xEPS, moved=False
        )

    def step_together(
        self, model: FreeModel, states: Sequence[PenaltyIterate]
    ) -> list[PenaltyIterate]:
        slacks = [_slack(model, state.x, *self._parameters(model, state.t)) for state in states]
        solvers = model.system.factor_normal_each([1 / (w * root) for w, root in slacks])
        moved = []
        for state, (w, _), solve in zip(states, slacks, solvers, strict=True):
            x, t, eps2 = state.x, state.t, self.eps2_factor * state.t
            g = model.At @ (1 / w) - model.lp.c / eps2
            p, _ = solve(-model.lp.c / eps2, -1 / w)  # H p = g
            moved.append(
                PenaltyIterate(x=x - p, t=t, last_t=t, residual=eps2 * norm(g), last_move=(x, p))
            )
        return moved

    def may_shrink(self, state: PenaltyIterate) -> bool:
        return state.residual < self.xTOL

    def estimate(self, model: FreeModel, state: PenaltyIterate) -> Estimate:
        """y = eps2 / w, linearised along the last move: then A'y = c, however small t is."""
        x, p = state.last_move or (state.x, np.zeros_like(state.x))
        eps1, eps2 = self._parameters(model, state.last_t)
        w, root = _slack(model, x, eps1, eps2)
        y = np.maximum(0, eps2 / w * (1 - model.lp.A @ p / root))
        return Estimate(state.x, y, db=eps1 * y)


def _slack(model: FreeModel, x: Vector, eps1: Vector | float, eps2: float) -> tuple[Vector, Vector]:
    """The positive root w of w (w + r) = eps1 eps2, and 2 w + r, both without cancellation."""
    r = model.lp.A @ x - model.lp.b
    root = np.sqrt(r * r + 4 * eps1 * eps2)
    return np.where(r > 0, 2 * eps1 * eps2 / (root + r), (root - r) / 2), root
