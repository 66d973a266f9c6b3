"""A method of your own: Dikin's affine scaling, for max c.x subject to A x <= b.

lpx sweep --plugin experiments/affine_scaling.py --set method=affine-scaling,smooth-penalty \
    --size 100 --instances 5
"""

from typing import NamedTuple

import numpy as np

import lpx


class State(NamedTuple):
    x: np.ndarray
    excess: float  # A x - excess <= b: an artificial variable makes any start interior


class AffineScaling(lpx.Method[lpx.InequalityLP, State]):
    """Dikin's affine scaling with long steps and one artificial variable."""

    name = "affine-scaling"

    share: float = lpx.parameter(0.66, "share of the way to the boundary", above=0, below=1)
    big_m: float = lpx.parameter(1e6, "cost of the artificial variable", above=0)

    def start(self, lp: lpx.InequalityLP) -> State:
        return State(np.zeros_like(lp.c), excess=1 + max(0, -lp.b.min()))

    def step(self, lp: lpx.InequalityLP, state: State) -> State:
        m, n = lp.A.shape
        A = np.block([[lp.A.toarray(), -np.ones((m, 1))], [np.zeros((1, n)), -1]])
        z = np.append(state.x, state.excess)
        scaled = A / (np.append(lp.b, 0) - A @ z)[:, None]
        p = np.linalg.solve(scaled.T @ scaled, np.append(lp.c, -self.big_m))
        z += self.share * p / (scaled @ p).max()
        return State(z[:n], z[n])

    def verdict(self, lp: lpx.InequalityLP, state: State) -> lpx.Status | None:
        return lpx.Status.CONVERGED if lp.error(state.x) < 1e-5 else None
