"""GR of the 2023 methods, in double or in extended precision.

In an improper problem y grows like db / t, so A'y cancels down to a GR of the size of t. Doubles
hold nothing of that difference near t = 1e-8.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.double_double import long, rounded, times_compiled
from lpx.methods.popov.model import NonnegativeModel


class Place(NamedTuple):
    """A point with the part of GR that costs products, all in the method's precision."""

    z: Any
    dual_slack: Any
    """A'y - c."""
    primal_slack: Any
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
        return np.concatenate([self.rounded(part) for part in parts])

    def place(self, z: Any) -> Place:
        lp, system = self.model.lp, self.model.system
        x, y = z[: len(lp.c)], z[len(lp.c) :]
        return Place(z, times_compiled(system.At, y) - lp.c, lp.b - times_compiled(system.A, x))

    def for_refinement(self) -> "Gradients":
        return _WellRounded(self.model, self.alpha, self.beta)

    @staticmethod
    def held(vector: Vector) -> Any:
        """The vector in the precision of the iterates."""
        return vector

    @staticmethod
    def rounded(vector: Any) -> Vector:
        return rounded(vector)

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
