"""The extended system that every stage solves, on scaled data.

For min c.x + x.(alpha x) / 2 + db.(db / beta) / 2 with row_lower <= A x - db <= row_upper, let w be
the value of A x - db in the rows that are not equalities, and u = (x, w, y) with db = beta y. Then

    (K + diag q) u + g = E'z,    E u - limits = s,    s z = 0,    s, z >= 0,

where K is skew-symmetric, q = (alpha, 0, beta), and E has a row of one +-1 for each finite bound.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector, norm
from lpx.linalg import deadline
from lpx.linalg.double_double import long, rounded, times
from lpx.linalg.scaling import equilibrate, power_of_two, typical_size
from lpx.linalg.sparse import BlockSolve, SparseSaddle, pivoted_solve, saddle_system_for
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import entrywise


class Tactics(NamedTuple):
    """The choices in which attempts at one goal may differ. The defaults are those of a sweep."""

    tuned: bool = False
    """With the savings of `lpx solve`, which sweeps go without so that their counts stay the same.

    It looks harder for a cheap factor, trusts one that has proved accurate and refines a poor one
    for longer; it bounds the widening; and it gives up once mu is far below the residuals.
    """
    precise: bool = False
    """Iterates, residuals and their measure have 32 digits; directions have 16."""
    long_factor: bool = False
    """Factors have 32 digits too."""
    unit: float = 1.0
    """That of the `OptimalityMeasure`."""
    least_proximal: float = 1e-16
    """More keeps the factor accurate; less lets x travel along a faint slope."""
    balanced: bool = False
    """Scales so that the units in which the LP was written leave no trace."""
    enlarged: bool = False
    """Assumes a size for the proof of a correction that it cannot outgrow by much."""
    patience: int = 30
    """Steps without progress before an attempt that has no answer gives up."""
    pivoting_work: float = 1e7
    """The most multiplications in a factor that may be made again with pivoting."""


PLAIN = Tactics()
# The most by which the iterate of a correction may exceed the size that the scaling assumes.
MOST_GROWTH = 1e6


class ScaledSystem:
    """Fixed variables and rows without sides are left out."""

    def __init__(
        self, lp: GeneralLP, alpha: Vector, beta: Vector, original: GeneralLP, tactics: Tactics
    ) -> None:
        """A corrected LP is sized by its `original`: a zero that has moved would mislead."""
        self.tactics = tactics
        self._columns = columns = lp.lower < lp.upper
        self._rows = rows = np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)
        self._fixed = self.held(np.where(columns, 0.0, lp.lower))
        self.A, R, C = equilibrate(lp.A[rows][:, columns], tactics.balanced)
        self._At = self.A.T

        taken = times(lp.A, self._fixed)
        row_lower, row_upper = R * (lp.row_lower - taken)[rows], R * (lp.row_upper - taken)[rows]
        self.inequalities = np.flatnonzero(row_lower < row_upper)
        """The rows that have a w."""
        lower = np.concatenate([lp.lower[columns] / C, row_lower[self.inequalities]])
        upper = np.concatenate([lp.upper[columns] / C, row_upper[self.inequalities]])
        b, c = np.where(row_lower < row_upper, 0.0, row_lower), lp.sign * C * lp.c[columns]
        alpha, beta = alpha[columns] * C**2, beta[rows] * R**2

        x_size, y_size = self._sizes(original, R, C, alpha, beta)
        self._x_scale, self._y_scale = x_size * C, -lp.sign * y_size * R
        self.objective_scale = x_size * y_size
        no_cost = np.zeros(len(self.inequalities))
        self.q = np.concatenate([alpha * x_size / y_size, no_cost, beta * y_size / x_size])
        self.g = np.concatenate([c / y_size, no_cost, b / x_size])
        self.lower, self.upper = lower / x_size, upper / x_size

        self.x, self.w = slice(len(c)), slice(len(c), len(lower))
        self.primal, self.y = slice(len(lower)), slice(len(lower), None)
        """With `x` and `w`, the parts of u."""
        below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
        self.bounded = np.concatenate([below, above])
        """The entry of u to which each bound belongs."""
        self._sides = np.repeat([1.0, -1.0], [len(below), len(above)])
        self.limits = np.concatenate([self.lower[below], -self.upper[above]])
        self.bound_counts = np.bincount(self.bounded, minlength=len(self.g))

    def held(self, values: Vector) -> Vector:
        """In the precision of the iterates."""
        return long(values) if self.tactics.precise else values

    def K(self, u: Vector) -> Vector:
        y, rows = u[self.y], -times(self.A, u[self.x])
        rows[self.inequalities] += u[self.w]
        return np.concatenate([times(self._At, y), -y[self.inequalities], rows])

    def E(self, u: Vector) -> Vector:
        return self._sides * u[self.bounded]

    def Et(self, z: Vector) -> Vector:
        return self.per_variable(self._sides * z)

    def per_variable(self, of_bounds: Vector) -> Vector:
        """For each entry of u, the sum over its bounds."""
        return np.bincount(self.bounded, of_bounds, len(self.g)).astype(float, copy=False)

    def residual(self, u: Vector, z: Vector) -> Vector:
        """Of the first equation."""
        return rounded(self.K(u) + self.q * u + self.g - self.Et(z))

    def unscale(self, u: Vector) -> tuple[Vector, Vector]:
        """x and y of the LP."""
        x, y = self.held(self._fixed.copy()), self.held(np.zeros(len(self._rows)))
        x[self._columns], y[self._rows] = self._x_scale * u[self.x], self._y_scale * u[self.y]
        return x, y

    def scale(self, x: Vector, y: Vector) -> Vector:
        """The inverse of `unscale`, with the w that suits x and y best."""
        x, y = self.held(x)[self._columns] / self._x_scale, self.held(y)[self._rows] / self._y_scale
        w = (times(self.A, x) - self.q[self.y] * y)[self.inequalities]
        return np.concatenate([np.clip(np.concatenate([x, w]), self.lower, self.upper), y])

    def _sizes(
        self, lp: GeneralLP, R: Vector, C: Vector, alpha: Vector, beta: Vector
    ) -> tuple[float, float]:
        """Typical sizes of x and y. A stage without costs or without sides borrows the other's."""
        sides = (np.array([lp.row_lower, lp.row_upper]) - lp.A @ self._fixed)[:, self._rows] * R
        bounds = np.array([lp.lower, lp.upper])[:, self._columns] / C
        costs = lp.c[self._columns] * C
        x_size, y_size = typical_size(np.hstack([sides, bounds])), typical_size(costs)
        if beta.any():
            return x_size, max(x_size / typical_size(beta), self._least_size(sides, beta))
        if alpha.any():
            return max(y_size / typical_size(alpha), self._least_size(costs, alpha)), y_size
        return x_size, y_size

    def _least_size(self, data: Vector, softness: Vector) -> float:
        """Of a correction's proof, whose entries are the moves of the data over their softness.

        If the proof outgrows its size, roundoff outgrows the proximal term, and the other half of
        the point drifts along any ray that it has. The data's last digits, times that drift, then
        become part of the correction, and leave the corrected LP with no optimum within reach.
        """
        if not self.tactics.enlarged:
            return 0.0
        possible = np.abs(rounded(data) / softness)
        largest = possible[np.isfinite(possible)].max(initial=0)
        return float(power_of_two(largest / MOST_GROWTH))


# The normal equations are in y, which suits equalities, unless rows outnumber columns by this.
TALL = 1.5
# Their diagonal grows by this share, a few roundoffs, so that dependent rows leave a pivot.
SHIFT, LONG_SHIFT = 1e-15, 1e-30
# With more entries in A, an LU with pivoting may take minutes.
MOST_PIVOTED = 1e5
# Each direction of refinement costs a solve: so many for one h, and so many for one factor.
NEW_DIRECTIONS, MOST_DIRECTIONS = 4, 10
# A tuned refinement goes on while its error is above this, and its directions fit in memory.
PASSABLE, MOST_TUNED_DIRECTIONS, MOST_STORED = 10, 80, 3e6
# It gives up after so many directions that gain next to nothing.
PLATEAU = 12
# After so small an error, a tuned step does not measure the next ones.
TRUSTED = 1e-4


class StepEquations:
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
            else saddle_system_for(A, tactics.tuned)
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
        if factor.system.tactics.tuned:
            fitting = int(MOST_STORED / max(len(allowed), 1))
            self._most = max(min(MOST_TUNED_DIRECTIONS, fitting), MOST_DIRECTIONS)
        self._directions, self._images = np.empty((2, self._most, len(allowed)))
        self._found, self._trusted = 0, False

    def solve(self, h: Vector) -> tuple[Vector, float]:
        """p and its error |residual / allowed|, which it tries to bring below 1."""
        p = self.factor.solve(h)
        if self._trusted:
            return p, 0.0
        residual = (h - self.factor.times(p)) / self._allowed
        self._trusted = self.factor.system.tactics.tuned and norm(residual) < TRUSTED
        usual = min(self._found + NEW_DIRECTIONS, MOST_DIRECTIONS)
        errors = []
        for k in range(self._most if self.factor.system.tactics.tuned else usual):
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
