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
from lpx.methods.constrained.optimality import gradient_scale
from lpx.methods.constrained.rays import HORIZON, RanAway, Trial, line_minimum
from lpx.problems.nonlinear import Curves, Objective

LEAST_CURVATURE = 1e-10


class Terms(NamedTuple):
    """The sum of the p_i, and their first and second derivatives."""

    total: float
    slopes: Vector
    curvatures: Vector


class Point(NamedTuple):
    x: Vector
    value: float
    f_gradient: Vector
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
        for _ in range(200 + 20 * len(x)):
            if here is None:
                raise ArithmeticError("the penalised objective or its gradient is not finite")
            if norm(here.gradient @ Z) <= tol * gradient_scale(here.f_gradient):
                break
            there = self._line_search(here, Z @ _newton_direction(here, W, Z))
            if norm(there.x) > HORIZON:
                raise RanAway(there.x)
            move, u = there.x - here.x, there.terms.slopes
            change = there.lagrangian_gradient(u) - here.lagrangian_gradient(u)
            here, x = there, there.x
            if np.all(np.abs(move) <= 1e-14 * np.abs(x).max()):
                break
            W = _bfgs(W, move @ Z, change @ Z)
        return x, W

    def at(self, x: Vector) -> Point | None:
        terms = self.penalty(self.constraints.values(x))
        if terms is None or not np.isfinite(value := self.objective.value(x) + terms.total):
            return None
        point = Point(x, value, self.objective.gradient(x), self.constraints.jacobian(x), terms)
        return point if np.isfinite(point.gradient).all() else None

    def _line_search(self, here: Point, d: Vector) -> Point:
        slope, seen = float(here.gradient @ d), {0.0: here}
        if not slope < 0:
            return here

        def trial(t: float) -> Trial:
            if (point := self.at(here.x + t * d)) is None:
                return Trial(t, np.inf, np.nan)
            seen[t] = point
            return Trial(t, point.value, float(point.gradient @ d))

        # A poor W must not send the first trial to where the user's functions overflow.
        first = min(1.0, 10 * max(1.0, norm(here.x)) / norm(d))
        origin = Trial(0.0, here.value, slope)
        return seen[line_minimum(trial, origin, first, 3 * HORIZON / norm(d), accuracy=0.5)]


def _newton_direction(point: Point, W: Matrix, Z: Matrix) -> Vector:
    """Solved by QR of a square root: forming the Hessian would round W away."""
    curvatures = point.terms.curvatures
    bent = curvatures > 0
    values, vectors = np.linalg.eigh(W)
    root = np.vstack(
        [
            np.sqrt(curvatures[bent])[:, None] * point.J[bent] @ Z,
            np.sqrt(values.clip(min=LEAST_CURVATURE))[:, None] * vectors.T,
        ]
    )
    R = np.linalg.qr(root, mode="r")
    return -scipy.linalg.cho_solve((R, False), point.gradient @ Z, check_finite=False)


def _bfgs(W: Matrix, s: Vector, y: Vector) -> Matrix:
    """The update for a step s that changed the gradient by y, with Powell's damping."""
    if not y.any():  # an LP, for all that this step shows, and then W should vanish
        return W / 10
    Ws = W @ s
    expected, found = s @ Ws, s @ y
    if not expected > 0:
        return W + LEAST_CURVATURE * np.eye(len(s))
    if found < 0.2 * expected:
        y = Ws + 0.8 * expected / (expected - found) * (y - Ws)
    return W - np.outer(Ws, Ws) / expected + np.outer(y, y) / (s @ y)
