"""The quasi-Newton estimate W of the Hessian of a Lagrangian."""

import numpy as np

from lpx.arrays import Matrix, Vector

LEAST_CURVATURE = 1e-10


def bfgs(W: Matrix, s: Vector, y: Vector) -> Matrix:
    """The update for a step s that changed the gradient by y, with Powell's damping."""
    if not s.any():
        return W
    if not y.any():  # an LP, for all that this step shows, and then W should vanish
        return W / 10
    Ws = W @ s
    expected, found = s @ Ws, s @ y
    if not expected > 0:
        return W + LEAST_CURVATURE * np.eye(len(s))
    if found < 0.2 * expected:
        y = Ws + 0.8 * expected / (expected - found) * (y - Ws)
    return W - np.outer(Ws, Ws) / expected + np.outer(y, y) / (s @ y)
