"""A method of your own: Dikin's affine scaling, for max c.x subject to A x <= b.

lpx sweep --plugin experiments/affine_scaling.py --set method=affine-scaling,smooth-penalty \
    --size 100 --instances 5
lpx sweep --plugin experiments/affine_scaling.py --set method=affine-scaling,highs-ipm \
    --problem afiro.mps.gz
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import lpx


class Model(NamedTuple):
    lp: lpx.InequalityLP
    A: sparse.csr_array  # with a column for the artificial variable, and a row for its sign
    system: lpx.NewtonSystem


class State(NamedTuple):
    x: np.ndarray
    excess: float  # A x - excess <= b: an artificial variable makes any start interior
    y: np.ndarray  # the estimate of the multipliers that the last step gave


class AffineScaling(lpx.Method[Model, State], form="free"):
    """Dikin's affine scaling with long steps and one artificial variable."""

    name = "affine-scaling"

    share: float = lpx.parameter(0.66, "share of the way to the boundary", above=0, below=1)
    big_m: float = lpx.parameter(1e6, "cost of the artificial variable", above=0)
    tolerance: float = lpx.parameter(1e-6, "without xo, stop when the residual is less", above=0)

    def prepare(self, lp: Any) -> Model:
        artificial = -np.ones((len(lp.b), 1))
        A = sparse.block_array([[lp.A, artificial], [None, [[-1.0]]]], format="csr")
        return Model(lp, A, lpx.NewtonSystem(A))

    def start(self, model: Model) -> State:
        lp = model.lp
        return State(np.zeros_like(lp.c), excess=1 + max(0, -lp.b.min()), y=np.zeros_like(lp.b))

    def step(self, model: Model, state: State) -> State:
        lp, A, system = model
        z = np.append(state.x, state.excess)
        slack = np.append(lp.b, 0) - A @ z
        # A' y = c and y = A p / slack^2. As x is free, d1 is next to nothing.
        solve = system.factor(d1=1e-14, d2=slack**2)
        p, y = solve(np.append(lp.c, -self.big_m), 0)
        z += self.share * p / (y * slack).max()
        return State(z[:-1], z[-1], y[:-1])

    def verdict(self, model: Model, state: State) -> lpx.Status | None:
        lp = model.lp
        if lp.xo is None:
            solved = self.residual(lp, state.x, state.y) < self.tolerance
        else:  # as in the papers' tables
            solved = lp.error(state.x) < 1e-5
        return lpx.Status.CONVERGED if solved else None

    def answer(self, model: Model, state: State) -> lpx.Answer:
        return lpx.Answer(state.x, state.y)
