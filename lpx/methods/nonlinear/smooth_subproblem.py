"""The smooth subproblem of the barrier and exterior methods: min f(x) + sum of p_i(c_i(x)).

Its Hessian is W + J' diag(p'') J, where J is the Jacobian of c and W is the Hessian of the
Lagrangian. The second term holds all the ill-conditioning and is known exactly, so only W is
estimated, by BFGS. That keeps the steps Newton-like however extreme the penalty parameter is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg

from lpx.arrays import Matrix, Vector, norm
from lpx.methods.nonlinear.first_order import gradient_scale
from lpx.methods.nonlinear.rays import HORIZON, RanAway, Trial, line_minimum, resolution
from lpx.methods.nonlinear.subproblems import LEAST_CURVATURE, bfgs
from lpx.problems.nonlinear import Curves, Objective

MOST_BEND = 0.5
"""Of a step, relative to its length. Beyond that the correction is no longer small."""
PATIENCE = 5
"""So many steps that lower neither the value nor the gradient mean that roundoff has taken over."""


class Terms(NamedTuple):
    """The sum of the p_i, and their first and second derivatives."""

    total: float
    slopes: Vector
    curvatures: Vector


class PenalisedPoint(NamedTuple):
    x: Vector
    value: float
    f_gradient: Vector
    c: Vector
    J: Matrix
    terms: Terms

    def lagrangian_gradient(self, multipliers: Vector) -> Vector:
        return self.f_gradient + multipliers @ self.J

    @property
    def gradient(self) -> Vector:
        return self.lagrangian_gradient(self.terms.slopes)


@dataclass(frozen=True)
class Subproblem:
    objective: Objective
    constraints: Curves
    penalty: Callable[[Vector], Terms | None]
    """Of the constraints' values; None where a barrier forbids them."""
    basis: Matrix
    """x moves only in the span of these orthonormal columns, and W is in their coordinates."""

    def minimise(self, x: Vector, W: Matrix, tol: float) -> tuple[Vector, Matrix]:
        """A minimiser, as nearly as `tol` asks or roundoff allows, and the new estimate of W."""
        Z, here = self.basis, self.at(x)
        if here is None:
            raise ArithmeticError("the penalised objective or its gradient is not finite")
        least_residual, idle = np.inf, 0
        for _ in range(200 + 20 * len(x)):
            residual = norm(here.gradient @ Z)
            if residual <= tol * gradient_scale(here.f_gradient) or idle == PATIENCE:
                break
            there = self._arc_search(here, *self._newton_step(here, W))
            if norm(there.x) > HORIZON:
                raise RanAway(there.x)
            u = there.terms.slopes
            change = there.lagrangian_gradient(u) - here.lagrangian_gradient(u)
            W = bfgs(W, (there.x - here.x) @ Z, change @ Z)
            fell = here.value - there.value > 1e-14 * abs(here.value)
            idle = 0 if fell or residual < least_residual / 2 else idle + 1
            here, least_residual = there, min(residual, least_residual)
        return here.x, W

    def at(self, x: Vector) -> PenalisedPoint | None:
        terms = self.penalty(c := self.constraints.values(x))
        if terms is None or not np.isfinite(value := self.objective.value(x) + terms.total):
            return None
        point = PenalisedPoint(
            x, value, self.objective.gradient(x), c, self.constraints.jacobian(x), terms
        )
        return point if np.isfinite(point.gradient).all() else None

    def _newton_step(self, here: PenalisedPoint, W: Matrix) -> tuple[Vector, Vector]:
        """The step d, and the second-order correction that bends it along curved constraints.

        The penalty's valley is narrow, and straight steps can only creep along a curved one.
        """
        Z, R = self.basis, _hessian_factor(here, W, self.basis)

        def against(force: Vector) -> Vector:
            return -Z @ scipy.linalg.cho_solve((R, False), force @ Z, check_finite=False)

        d = against(here.gradient)
        unforeseen = self.constraints.values(here.x + d) - here.c - here.J @ d
        bend = against(here.terms.curvatures * unforeseen @ here.J)
        if not 1e-8 * norm(d) < norm(bend) < np.inf:
            return d, np.zeros(len(d))
        t = min(1.0, MOST_BEND * norm(d) / norm(bend))
        return t * d, t**2 * bend

    def _arc_search(self, here: PenalisedPoint, d: Vector, bend: Vector) -> PenalisedPoint:
        """A rough minimum on the arc x + t d + t^2 bend."""
        slope, seen = float(here.gradient @ d), {0.0: here}
        if not slope < 0:
            return here

        def trial(t: float) -> Trial:
            if (point := self.at(here.x + t * (d + t * bend))) is None:
                return Trial(t, np.inf, np.nan)
            seen[t] = point
            return Trial(t, point.value, float(point.gradient @ (d + 2 * t * bend)))

        origin, limit = Trial(0.0, here.value, slope), 3 * HORIZON / norm(d)
        t = line_minimum(trial, origin, limit, accuracy=0.5, resolution=resolution(here.x, d))
        return seen[t]


def _reach(x: Vector) -> float:
    """The longest Newton step. A poor W must not send it to where f overflows."""
    return 10 * max(1.0, norm(x))


def _hessian_factor(point: PenalisedPoint, W: Matrix, Z: Matrix) -> Matrix:
    """The Cholesky factor, by QR of a square root: forming the Hessian would round W away."""
    curvatures = point.terms.curvatures
    bent = curvatures > 0
    values, vectors = np.linalg.eigh(W)
    floor = max(LEAST_CURVATURE, norm(point.gradient @ Z) / _reach(point.x))
    root = np.vstack(
        [
            np.sqrt(curvatures[bent])[:, None] * point.J[bent] @ Z,
            np.sqrt(values.clip(min=floor))[:, None] * vectors.T,
        ]
    )
    return np.asarray(np.linalg.qr(root, mode="r"))
