"""A linear program as Popov's methods see it: max c.x subject to A x <= b, perhaps equilibrated."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Self, TypeAlias, TypeVar

import numpy as np
from scipy.sparse import csc_array, diags_array

from lpx.arrays import Vector
from lpx.linalg.conjugate_gradients import ConjugateGradients
from lpx.linalg.newton_system import Factors, factors_for
from lpx.linalg.scaling import power_of_two, ruiz
from lpx.methods.base import Status, Stop
from lpx.methods.residual import Estimate, StoppingTest
from lpx.problems.base import Problem
from lpx.problems.inequality import InequalityLP

System = TypeVar("System")


@dataclass(frozen=True)
class Equilibration:
    """Equilibration that leaves the least corrections as they are. By default, none.

    The scaled LP has the data R A C, R b / size_of_b and C c / size_of_c. Its own least db would
    minimise |R db|, which is another norm. So row i counts with its weight over R_i^2, and a cost
    with its weight over C_j^2. Every factor is a power of two, and changes no digit.
    """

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
        """Without the weights, which `PopovModel` takes from the given LP."""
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


@dataclass(frozen=True)
class PopovModel(Generic[System]):
    given: InequalityLP
    """The LP that is answered, and on which every stopping test is made."""
    scaling: Equilibration
    lp: InequalityLP
    """The LP that the iterates belong to."""
    system: System
    nonnegative: bool

    @cached_property
    def stopping_test(self) -> StoppingTest:
        return StoppingTest(self.given, nonnegative=self.nonnegative)

    @cached_property
    def At(self) -> csc_array:
        return self.lp.A.T

    def per_row(self, parameter: float) -> Vector | float:
        """The factor that turns y into db, in the weighted norm."""
        return _weighted(parameter, self.given.row_weights) * self.scaling.row_softness

    def per_column(self, parameter: float) -> Vector | float:
        """The factor that turns x into dc, in the weighted norm."""
        return _weighted(parameter, self.given.column_weights) * self.scaling.column_softness

    def start(self, multiple: float) -> Vector:
        """That multiple of xo, with ones where xo is unknown or on a bound."""
        xo = self.lp.xo
        if xo is None:
            return np.full(len(self.lp.c), multiple)
        return multiple * (np.where(xo > 0, xo, 1.0) if self.nonnegative else xo)


FreeModel: TypeAlias = PopovModel[Factors | ConjugateGradients]
NonnegativeModel: TypeAlias = PopovModel[Factors]


def free_model(problem: Problem, scaling: str, linear_solver: str) -> FreeModel:
    """The reading of the 2022 paper, which assumes that A has rank n."""
    given, factors, lp = _scaled(problem, scaling)
    if len(lp.b) < len(lp.c):
        raise Stop(Status.UNSUITABLE, "the method needs at least as many inequalities as variables")
    system = factors_for(lp.A) if linear_solver == "factor" else ConjugateGradients(lp.A)
    return PopovModel(given, factors, lp, system, nonnegative=False)


def nonnegative_model(problem: Problem, scaling: str) -> NonnegativeModel:
    """The reading of the 2023 paper: x >= 0."""
    given, factors, lp = _scaled(problem, scaling)
    return PopovModel(given, factors, lp, factors_for(lp.A), nonnegative=True)


def _scaled(problem: Problem, scaling: str) -> tuple[InequalityLP, Equilibration, InequalityLP]:
    assert isinstance(problem, InequalityLP)  # the methods declare their forms
    if scaling == "none":
        return problem, Equilibration(), problem
    factors = Equilibration.ruiz(problem)
    return problem, factors, factors.apply(problem)


def _weighted(parameter: float, weights: Vector | None) -> Vector | float:
    """parameter / weights (Popov 2023, section 8).

    An infinite weight stands as one that grows like 1 / parameter. The limit is the same, and the
    barrier keeps an interior even where hard rows have none or the start violates them.
    """
    if weights is None:
        return parameter
    hard = np.isinf(weights)
    heaviest = weights.max(where=~hard, initial=1.0)
    return parameter / np.where(hard, heaviest / min(parameter, 1.0), weights)
