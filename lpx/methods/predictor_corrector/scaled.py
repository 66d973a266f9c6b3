"""The extended system that every stage solves, on scaled data.

For min c.x + x.(alpha x) / 2 + db.(db / beta) / 2 with row_lower <= A x - db <= row_upper, let w be
the value of A x - db in the rows that are not equalities, and u = (x, w, y) with db = beta y. Then

    (K + diag q) u + g = E'z,    E u - limits = s,    s z = 0,    s, z >= 0,

where K is skew-symmetric, q = (alpha, 0, beta), and E has a row of one +-1 for each finite bound.
"""

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.double_double import long, rounded, times
from lpx.methods.predictor_corrector.scaling import equilibrate, typical_size
from lpx.methods.predictor_corrector.tactics import Tactics
from lpx.problems.general import GeneralLP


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
        x_size, y_size = (
            typical_size(np.hstack([sides, bounds])),
            typical_size(lp.c[self._columns] * C),
        )
        if beta.any():
            return x_size, x_size / typical_size(beta)
        if alpha.any():
            return y_size / typical_size(alpha), y_size
        return x_size, y_size
