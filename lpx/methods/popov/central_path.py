"""One point of the central path of Popov (2023), and how near it comes to proposition 2.

    max(|db* - beta y|, |dc* - alpha x|) <= 2 gamma max(|xo|, |yo|) + sqrt(gamma (n eps1 + m eps2))

Here db* and dc* are the least corrections, and gamma = max(alpha, beta).
"""

import math
from dataclasses import replace

import numpy as np

from lpx.arrays import norm
from lpx.methods.base import Status
from lpx.methods.popov.barrier_lagrangian_extended import (
    BarrierLagrangianExtended,
    ExtendedLagrangianIterate,
)
from lpx.methods.popov.model import NonnegativeModel
from lpx.parameters import parameter
from lpx.problems.base import Answer


class CentralPath(BarrierLagrangianExtended):
    """The saddle point at t = xEPSmin, with its error over the bound of proposition 2."""

    name = "central-path"
    source = "Popov (2023), section 3"

    xEPSmin: float = parameter(1e-3, "the t at which the run stays", above=0, decision_only=True)
    xFIN: float = parameter(1e6, "|x - xo| must be less too; at a large t it is large", above=0)

    def verdict(self, model: NonnegativeModel, state: ExtendedLagrangianIterate) -> Status | None:
        """Equations (3.2) and (3.3) must hold to `tolerance`, relative to their barrier terms."""
        if state.GR is None or state.last_t > self.least_t:
            return None
        deviation = np.abs(state.GR * state.z / self._barriers(state) - 1).max()
        far = model.given.error(model.scaling.of_x * state.x) >= self.xFIN
        return Status.CONVERGED if deviation < self.tolerance and not far else None

    def answer(self, model: NonnegativeModel, state: ExtendedLagrangianIterate) -> Answer:
        answer, lp, t = super().answer(model, state), model.given, state.last_t
        plain = self.scaling == "none" and lp.row_weights is None and lp.column_weights is None
        if not plain or lp.xo is None or lp.yo is None or lp.db is None or lp.dc is None:
            return answer
        (m, n), gamma = lp.A.shape, max(self.alpha, self.beta) * t
        error = max(norm(lp.db - self.beta * t * state.y), norm(lp.dc - self.alpha * t * state.x))
        gap = (n * self.eps1 + m * self.eps2) * t
        bound = 2 * gamma * max(norm(lp.xo), norm(lp.yo)) + math.sqrt(gamma * gap)
        return replace(answer, columns={"bound": bound, "error_over_bound": error / bound})
