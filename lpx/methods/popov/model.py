"""A linear program as Popov's methods see it: max c.x subject to A x <= b."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeAlias, TypeVar

import numpy as np
from scipy.sparse import csc_array

from lpx.arrays import Vector
from lpx.linalg.conjugate_gradients import ConjugateGradients
from lpx.linalg.dense import NormalEquations, SaddleSystem
from lpx.methods.base import Status, Stop
from lpx.methods.popov.residuals import Optimality
from lpx.methods.popov.scaling import Scaling
from lpx.problems.base import Problem
from lpx.problems.inequality import InequalityLP

System = TypeVar("System")


@dataclass(frozen=True)
class Model(Generic[System]):
    given: InequalityLP
    """The LP that is answered, and on which every stopping test is made."""
    scaling: Scaling
    lp: InequalityLP
    """The LP that the iterates belong to."""
    system: System
    nonnegative: bool

    @cached_property
    def optimality(self) -> Optimality:
        return Optimality(self.given, nonnegative=self.nonnegative)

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


FreeModel: TypeAlias = Model[NormalEquations | ConjugateGradients]
NonnegativeModel: TypeAlias = Model[SaddleSystem]


def free_model(
    problem: Problem, scaling: str, system: type[NormalEquations | ConjugateGradients]
) -> FreeModel:
    """The reading of the 2022 paper, which assumes that A has rank n."""
    given, factors, lp = _scaled(problem, scaling)
    if len(lp.b) < len(lp.c):
        raise Stop(Status.UNSUITABLE, "the method needs at least as many inequalities as variables")
    return Model(given, factors, lp, system(lp.A), nonnegative=False)


def nonnegative_model(problem: Problem, scaling: str) -> NonnegativeModel:
    """The reading of the 2023 paper: x >= 0."""
    given, factors, lp = _scaled(problem, scaling)
    return Model(given, factors, lp, SaddleSystem(lp.A), nonnegative=True)


def _scaled(problem: Problem, scaling: str) -> tuple[InequalityLP, Scaling, InequalityLP]:
    assert isinstance(problem, InequalityLP)  # the methods declare their forms
    if scaling == "none":
        return problem, Scaling(), problem
    factors = Scaling.ruiz(problem)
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
