"""Equilibrating an LP for Popov's methods, without changing which correction is least.

The scaled LP has the data R A C, R b / size_of_b and C c / size_of_c. Its own least db would
minimise |R db|, which is another norm. So row i counts with its weight over R_i^2, and a cost with
its weight over C_j^2. Every factor is a power of two, and changes no digit.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import diags_array

from lpx.arrays import Vector
from lpx.linalg.scaling import power_of_two, ruiz
from lpx.methods.popov.residuals import Estimate
from lpx.problems.inequality import InequalityLP


@dataclass(frozen=True)
class Scaling:
    """By default, none."""

    R: Vector | float = 1.0
    C: Vector | float = 1.0
    size_of_b: float = 1.0
    size_of_c: float = 1.0
    row_softness: Vector | float = 1.0
    column_softness: Vector | float = 1.0
    """R^2 and C^2, relative to the largest that may be corrected: what divides the weights."""

    @classmethod
    def ruiz(cls, lp: InequalityLP) -> Self:
        R, C = ruiz(lp.A)
        softness = _softness(R, lp.row_weights), _softness(C, lp.column_weights)
        return cls(R, C, _size(R * lp.b), _size(C * lp.c), *softness)

    @cached_property
    def of_x(self) -> Vector | float:
        """The factor that takes x back to the given LP."""
        return self.size_of_b * self.C

    def apply(self, lp: InequalityLP) -> InequalityLP:
        """Without the weights, which `Model` takes from the given LP."""
        A = diags_array(self.R) @ lp.A @ diags_array(self.C)
        b, c = self.R * lp.b / self.size_of_b, self.C * lp.c / self.size_of_c
        return InequalityLP(A, b, c, xo=None if lp.xo is None else lp.xo / self.of_x)

    def undo(self, estimate: Estimate) -> Estimate:
        x, y, db, dc = estimate
        return Estimate(
            self.of_x * x,
            self.size_of_c * self.R * y,
            self.size_of_b / self.R * db,
            None if dc is None else self.size_of_c / self.C * dc,
        )


def _size(values: Vector) -> float:
    """The root mean square of the entries that are not zero."""
    present = values[values != 0]
    return float(power_of_two(np.sqrt(np.mean(present**2)))) if len(present) else 1.0


def _softness(factors: Vector, weights: Vector | None) -> Vector:
    soft = factors if weights is None else factors[np.isfinite(weights)]
    return (factors / (soft if len(soft) else factors).max()) ** 2
