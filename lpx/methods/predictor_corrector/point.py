"""An iterate of the scaled system, and the first one."""

from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.double_double import rounded
from lpx.methods.predictor_corrector.newton import NewtonSystem
from lpx.methods.predictor_corrector.scaled import ScaledSystem
from lpx.methods.predictor_corrector.scaling import typical_size

# Lets the least-squares problems of the start have dependent or contradictory rows.
SOFTNESS = 1e-8
# A bound this many times further off than x is large stands for "no bound".
FAR = 100
# A warm start leaves room for changes of this many times its residuals.
ROOM, LEAST_MU = 10, 1e-40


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
    g, lower, upper, limits = map(rounded, (system.g, system.lower, system.upper, system.limits))
    is_primal = np.arange(len(g)) < len(lower)
    factor = newton.factor(np.where(is_primal, 1.0, SOFTNESS) + system.q)
    u = np.zeros(len(g))
    u[system.primal] = np.clip(0, lower, upper)
    u += factor.solve(np.where(is_primal, 0.0, -g - system.K(u)))
    u[system.y] = factor.solve(np.where(is_primal, -g, 0.0))[system.y]

    s, z = system.E(u) - limits, system.E(system.K(u) + g)
    boxed = system.bound_counts[system.bounded] == 2
    z[boxed] = np.maximum(z[boxed], 0)  # either sign of the reduced cost has its bound
    s_shift, z_shift = (max(1.0, -1.5 * v.min(initial=0)) for v in (s, z))
    s, z = s + s_shift, z + z_shift

    far = FAR * max(s_shift, np.abs(u[system.primal]).max(initial=0))
    near = s < far
    if near.any():
        product = s[near] @ z[near] / 2
        s, z = s + product / z[near].sum(), z + product / s[near].sum()
    return Point(system.held(u), s, z * np.minimum(1, far / s))


def point_near(system: ScaledSystem, x: Vector, y: Vector) -> Point:
    """A central point at a nearly optimal x and y, as far inside as their errors call for."""
    u = system.scale(x, y)
    forces = system.residual(u, np.zeros(len(system.limits)))
    s, z = rounded(system.E(u) - system.limits), np.maximum(system.E(forces), 0)
    residual = np.abs(forces - system.Et(z))
    primal, dual = (residual[part].max(initial=0) for part in (system.y, system.primal))
    y_size = np.abs(u[system.y]).max(initial=0) or 1.0
    active = z > y_size * s
    s_size, z_size = typical_size(s[~active]), typical_size(z[active]) if active.any() else y_size
    mu = max(s @ z / max(len(s), 1), ROOM * primal * z_size, ROOM * dual * s_size, LEAST_MU)
    s = np.where(
        active, mu / np.maximum(z, np.sqrt(mu * y_size)), np.maximum(s, np.sqrt(mu / y_size))
    )
    return Point(u, s, mu / s)
