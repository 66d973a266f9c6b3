"""The Newton system of both 2023 methods, solved so that a count is the method's own.

With z = (x, y), GR(z) = (A'y - c + alpha x, b - A x + beta y) is affine. So the step p solves

    GR(z - p) = target + slope p

where the right-hand side is the barrier's force, linearised. The factor is that of a reduced
system, whose condition can be 1 / t^2 where the block system's is 1 / t. Every p is therefore tried
in the equation above, refined if it misses, and made again from a stabler factor if need be.

In an improper problem y grows like db / t, so A'y cancels down to a GR of the size of t. Doubles
hold nothing of that difference near t = 1e-8. Hence GR comes in double and in extended precision.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.dense import BlockSolve
from lpx.linalg.double_double import long, rounded, times_compiled
from lpx.methods.popov.model import NonnegativeModel

# A miss is harmless if it is this share of the target, or this many roundings of GR's terms.
HARMLESS_SHARE = 1e-6
HARMLESS_ROUNDINGS = 4
# A round of refinement is fruitful if it divides the miss by this.
LEAST_GAIN = 10


class Place(NamedTuple):
    """A point with the part of GR that costs products, all in the method's precision."""

    z: Vector
    dual_slack: Vector
    """A'y - c."""
    primal_slack: Vector
    """b - A x."""


@dataclass(frozen=True)
class Gradients:
    """GR: the slacks of the dual LP corrected by alpha x, then of the LP corrected by beta y."""

    model: NonnegativeModel
    alpha: Vector | float
    beta: Vector | float

    rounding: ClassVar[float] = float(np.finfo(float).eps)

    @classmethod
    def at(cls, model: NonnegativeModel, alpha: float, beta: float) -> "Gradients":
        return cls(model, model.per_column(alpha), model.per_row(beta))

    def __call__(self, place: Place) -> Vector:
        n, (z, dual, primal) = len(self.model.lp.c), place
        parts = dual + self.alpha * z[:n], primal + self.beta * z[n:]
        return np.concatenate([rounded(part) for part in parts])

    def place(self, z: Vector) -> Place:
        lp, system = self.model.lp, self.model.system
        x, y = z[: len(lp.c)], z[len(lp.c) :]
        return Place(z, times_compiled(system.At, y) - lp.c, lp.b - times_compiled(system.A, x))

    def for_refinement(self) -> "Gradients":
        return _WellRounded(self.model, self.alpha, self.beta)

    @staticmethod
    def held(vector: Vector) -> Vector:
        """The vector in the precision of the iterates."""
        return vector

    def size_of_terms(self, z: Vector) -> Vector:
        """What the rounding error of GR is relative to, for z >= 0."""
        lp, sizes = self.model.lp, self.model.system.magnitudes
        x, y = z[: len(lp.c)], z[len(lp.c) :]
        dual = sizes.T @ y + abs(lp.c) + self.alpha * x
        return np.concatenate([dual, sizes @ x + abs(lp.b) + self.beta * y])


class ExtendedGradients(Gradients):
    """The iterates have twice the digits of a double."""

    rounding = Gradients.rounding**2

    def for_refinement(self) -> Gradients:
        return self

    @staticmethod
    def held(vector: Vector) -> Vector:
        return long(vector)


class _WellRounded(Gradients):
    """The iterates are doubles, but each slack is rounded only once."""

    def place(self, z: Vector) -> Place:
        _, dual, primal = ExtendedGradients(self.model, self.alpha, self.beta).place(long(z))
        return Place(z, rounded(dual), rounded(primal))


class NewtonDirection(NamedTuple):
    p: Vector
    end: Place
    """Of the full step."""
    residual: Vector
    miss: float
    """The residual's largest entry, in units of a harmless one."""


@dataclass(frozen=True)
class SaddleEquations:
    GR: Gradients
    here: Place
    target: Vector
    slope: Vector

    @property
    def diagonals(self) -> tuple[Vector, Vector]:
        n = len(self.GR.model.lp.c)
        return self.GR.alpha + self.slope[:n], self.GR.beta + self.slope[n:]

    @cached_property
    def GR_here(self) -> Vector:
        return self.GR(self.here)

    def direction(self, solve: BlockSolve) -> NewtonDirection:
        plain = self._solved(solve)
        if plain.miss <= 1:
            return plain
        system = replace(self, GR=self.GR.for_refinement())
        first = plain if system.GR is self.GR else system._tried(plain.p)
        found = system._refined(first, solve, setbacks=0)
        if found.miss <= 1:
            return found
        solve = self.GR.model.system.factor_stably(*self.diagonals)
        return min(found, system._refined(system._solved(solve), solve, setbacks=2), key=_miss)

    def after(self, step: float, direction: NewtonDirection) -> Place:
        return direction.end if step == 1 else self.GR.place(self.here.z - step * direction.p)

    def _solved(self, solve: BlockSolve) -> NewtonDirection:
        return self._tried(self.GR.held(self._applied(solve, self.GR_here - self.target)))

    def _applied(self, solve: BlockSolve, h: Vector) -> Vector:
        n = len(self.GR.model.lp.c)
        return np.concatenate(solve(h[:n], h[n:]))

    def _refined(self, last: NewtonDirection, solve: BlockSolve, setbacks: int) -> NewtonDirection:
        """The best that refinement reaches, giving up after more than so many fruitless rounds."""
        best = last
        while best.miss > 1 and setbacks >= 0:
            last = self._tried(last.p + self._applied(solve, last.residual))
            setbacks -= not last.miss < best.miss / LEAST_GAIN
            best = min(best, last, key=_miss)
        return best

    def _tried(self, p: Vector) -> NewtonDirection:
        GR, z, move = self.GR, self.here.z, rounded(p)
        end = GR.place(z - p)
        residual = GR(end) - (self.target + self.slope * move)
        harmless = HARMLESS_SHARE * self.target
        if not (abs(residual) <= harmless).all():
            noise = GR.rounding * GR.size_of_terms(rounded(z) + abs(move))
            harmless += HARMLESS_ROUNDINGS * (noise + Gradients.rounding * abs(self.slope * move))
        miss = float((abs(residual) / harmless).max())
        return NewtonDirection(p, end, residual, math.inf if math.isnan(miss) else miss)


def _miss(direction: NewtonDirection) -> float:
    return direction.miss
