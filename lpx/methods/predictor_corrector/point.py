"""An iterate of the scaled system, and the first one."""

from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.methods.predictor_corrector.newton import NewtonSystem

# Lets the least-squares problems of the start have dependent or contradictory rows.
SOFTNESS = 1e-8
# A bound this many times further off than x is large stands for "no bound".
FAR = 100


class Point(NamedTuple):
    """An iterate or a direction. s is kept apart from u, so that it can be below u's roundoff."""

    u: Vector
    s: Vector
    z: Vector

    @property
    def mu(self) -> float:
        return float(self.s @ self.z) / max(len(self.s), 1)


def starting_point(newton: NewtonSystem) -> Point:
    """After Mehrotra (1992): least-squares estimates of x and y, and slacks moved inside."""
    system = newton.system
    is_primal = np.arange(len(system.g)) < len(system.lower)
    factor = newton.factor(np.where(is_primal, 1.0, SOFTNESS) + system.q)
    u = np.zeros(len(system.g))
    u[system.primal] = np.clip(0, system.lower, system.upper)
    u += factor.solve(np.where(is_primal, 0.0, -system.g - system.K(u)))
    u[system.y] = factor.solve(np.where(is_primal, -system.g, 0.0))[system.y]

    s, z = system.E(u) - system.limits, system.E(system.K(u) + system.g)
    boxed = system.bound_counts[system.bounded] == 2
    z[boxed] = np.maximum(z[boxed], 0)  # either sign of the reduced cost has its bound
    s_shift, z_shift = (max(1.0, -1.5 * v.min(initial=0)) for v in (s, z))
    s, z = s + s_shift, z + z_shift

    far = FAR * max(s_shift, np.abs(u[system.primal]).max(initial=0))
    near = s < far
    if near.any():
        product = s[near] @ z[near] / 2
        s, z = s + product / z[near].sum(), z + product / s[near].sum()
    return Point(u, s, z * np.minimum(1, far / s))
