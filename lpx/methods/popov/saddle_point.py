"""The Newton system of both 2023 methods, solved so that a count is the method's own.

With z = (x, y), GR(z) = (A'y - c + alpha x, b - A x + beta y) is affine. So the step p solves

    GR(z - p) = target + slope p

where the right-hand side is the barrier's force, linearised. The factor is that of a reduced
system, whose condition can be 1 / t^2 where the block system's is 1 / t. Every p is therefore tried
in the equation above, refined if it misses, and made again from an orthogonal factor if need be.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.dense import BlockSolve
from lpx.methods.popov.gradients import Gradients, Place

# A miss is harmless if it is this share of the target, or this many roundings of GR's terms.
HARMLESS_SHARE = 1e-6
HARMLESS_ROUNDINGS = 4
# A round of refinement is fruitful if it divides the miss by this.
LEAST_GAIN = 10


class Direction(NamedTuple):
    p: Any
    end: Place
    """Of the full step."""
    residual: Vector
    miss: float
    """The residual's largest entry, in units of a harmless one."""


@dataclass(frozen=True)
class NewtonSystem:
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

    def direction(self, solve: BlockSolve) -> Direction:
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

    def after(self, step: float, direction: Direction) -> Place:
        return direction.end if step == 1 else self.GR.place(self.here.z - step * direction.p)

    def _solved(self, solve: BlockSolve) -> Direction:
        return self._tried(self.GR.held(self._applied(solve, self.GR_here - self.target)))

    def _applied(self, solve: BlockSolve, h: Vector) -> Vector:
        n = len(self.GR.model.lp.c)
        return np.concatenate(solve(h[:n], h[n:]))

    def _refined(self, last: Direction, solve: BlockSolve, setbacks: int) -> Direction:
        """The best that refinement reaches, giving up after more than so many fruitless rounds."""
        best = last
        while best.miss > 1 and setbacks >= 0:
            last = self._tried(last.p + self._applied(solve, last.residual))
            setbacks -= not last.miss < best.miss / LEAST_GAIN
            best = min(best, last, key=_miss)
        return best

    def _tried(self, p: Any) -> Direction:
        GR, z, move = self.GR, self.here.z, self.GR.rounded(p)
        end = GR.place(z - p)
        residual = GR(end) - (self.target + self.slope * move)
        harmless = HARMLESS_SHARE * self.target
        if not (abs(residual) <= harmless).all():
            noise = GR.rounding * GR.size_of_terms(GR.rounded(z) + abs(move))
            harmless += HARMLESS_ROUNDINGS * (noise + Gradients.rounding * abs(self.slope * move))
        miss = float((abs(residual) / harmless).max())
        return Direction(p, end, residual, math.inf if math.isnan(miss) else miss)


def _miss(direction: Direction) -> float:
    return direction.miss
