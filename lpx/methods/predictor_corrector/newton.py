"""Solving (K + diag D) p = h to the accuracy that a step needs."""

from dataclasses import dataclass

import numpy as np

from lpx.arrays import Vector, norm
from lpx.linalg import deadline
from lpx.linalg.double_double import long, rounded
from lpx.linalg.sparse import BlockSolve, SparseSaddle, pivoted_solve, saddle_system_for
from lpx.methods.predictor_corrector.scaled import ScaledSystem
from lpx.problems.optimality import entrywise

# The normal equations are in y, which suits equalities, unless rows outnumber columns by this.
TALL = 1.5
# Their diagonal grows by this share, a few roundoffs, so that dependent rows leave a pivot.
SHIFT, LONG_SHIFT = 1e-15, 1e-30
# With more entries in A, an LU with pivoting may take minutes.
MOST_PIVOTED = 1e5
# Each direction of refinement costs a solve: so many for one h, and so many for one factor.
NEW_DIRECTIONS, MOST_DIRECTIONS = 4, 10
# A persistent refinement goes on while its error is above this, and its directions fit in memory.
PASSABLE, MOST_PERSISTENT_DIRECTIONS, MOST_STORED = 10, 80, 3e6
# It gives up after so many directions that gain next to nothing.
PLATEAU = 12
# After so small an error, a thrifty step does not measure the next ones.
TRUSTED = 1e-4


class NewtonSystem:
    """Eliminates w, and hands the blocks in x and y to a saddle-point solver."""

    def __init__(self, system: ScaledSystem) -> None:
        self.system = system
        rows, columns = system.A.shape
        self._tall = rows > TALL * columns
        equalities = np.setdiff1d(np.arange(rows), system.inequalities) + len(system.lower)
        self.free = equalities if self._tall else np.flatnonzero(system.bound_counts[system.x] == 0)
        """The entries of u that have no bound, and by whose D the normal equations divide."""
        A = -system.A.T.tocsr() if self._tall else system.A
        tactics, self._squares = system.tactics, entrywise(np.square, A)
        self._shift = LONG_SHIFT if tactics.long_factor else SHIFT
        self._saddle = (
            SparseSaddle(A, long=True)
            if tactics.long_factor
            else saddle_system_for(A, tactics.thrifty)
        )

    @property
    def work(self) -> float:
        """The multiplications of a sparse factorisation."""
        return self._saddle.multiplications if isinstance(self._saddle, SparseSaddle) else np.inf

    @property
    def can_pivot(self) -> bool:
        return self.work <= self.system.tactics.pivoting_work and self.system.A.nnz <= MOST_PIVOTED

    def factor(self, D: Vector) -> "Factor":
        """It is valid until the next call."""
        Dx, Dy = self._blocks(D)
        D1, D2 = (Dy, Dx) if self._tall else (Dx, Dy)
        solve = self._saddle.factor(D1, D2 + self._shift * (self._squares @ (1 / D1)))
        return Factor(self.system, D, (lambda hx, hy: solve(hy, hx)[::-1]) if self._tall else solve)

    def pivoted(self, D: Vector) -> "Factor":
        return Factor(self.system, D, pivoted_solve(self.system.A, *self._blocks(D)))

    def _blocks(self, D: Vector) -> tuple[Vector, Vector]:
        Dy = D[self.system.y].copy()
        Dy[self.system.inequalities] += 1 / D[self.system.w]
        return D[self.system.x], Dy


@dataclass(frozen=True)
class Factor:
    system: ScaledSystem
    D: Vector
    block_solve: BlockSolve

    def solve(self, h: Vector) -> Vector:
        system = self.system
        h = long(h) if system.tactics.long_factor else h.copy()
        hw, hy, Dw = h[system.w], h[system.y], self.D[system.w]
        hy[system.inequalities] -= hw / Dw
        px, py = self.block_solve(h[system.x], hy)
        return rounded(np.concatenate([px, (hw + py[system.inequalities]) / Dw, py]))

    def times(self, p: Vector) -> Vector:
        return self.system.K(p) + self.D * p


class Refiner:
    """Generalised conjugate residuals, which cannot make the error grow, however poor the factor.

    A factor is poor in the same few directions for every h, so those found are kept.
    """

    def __init__(self, factor: Factor, allowed: Vector) -> None:
        self.factor, self._allowed = factor, allowed
        self._most = MOST_DIRECTIONS
        if factor.system.tactics.persistent:
            fitting = int(MOST_STORED / max(len(allowed), 1))
            self._most = max(min(MOST_PERSISTENT_DIRECTIONS, fitting), MOST_DIRECTIONS)
        self._directions, self._images = np.empty((2, self._most, len(allowed)))
        self._found, self._trusted = 0, False

    def solve(self, h: Vector) -> tuple[Vector, float]:
        """p and its error |residual / allowed|, which it tries to bring below 1."""
        p = self.factor.solve(h)
        if self._trusted:
            return p, 0.0
        residual = (h - self.factor.times(p)) / self._allowed
        self._trusted = self.factor.system.tactics.thrifty and norm(residual) < TRUSTED
        usual = min(self._found + NEW_DIRECTIONS, MOST_DIRECTIONS)
        errors = []
        for k in range(self._most if self.factor.system.tactics.persistent else usual):
            errors.append(norm(residual))
            if errors[k] <= (1 if k < usual else PASSABLE):
                break
            if k == self._found and k >= PLATEAU and errors[k] > 0.8 * errors[k - PLATEAU]:
                break
            if k == self._found and not self._search(residual):
                break
            share = residual @ self._images[k]
            p, residual = p + share * self._directions[k], residual - share * self._images[k]
        return p, norm(residual)

    def _search(self, residual: Vector) -> bool:
        """Add a direction whose image is orthonormal to the earlier ones, if there is one."""
        deadline.check()
        direction = self.factor.solve(residual * self._allowed)
        image = self.factor.times(direction) / self._allowed
        for earlier, its_image in zip(self._directions, self._images[: self._found], strict=False):
            overlap = image @ its_image
            direction -= overlap * earlier
            image -= overlap * its_image
        length = norm(image)
        if not 0 < length < np.inf:
            return False
        self._directions[self._found], self._images[self._found] = (
            direction / length,
            image / length,
        )
        self._found += 1
        return True
