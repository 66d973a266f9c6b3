"""What a method for nonlinear programs is: the problems it takes, and when it is done.

An LP is posed to it as a nonlinear program in the same variables.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from lpx.arrays import Vector
from lpx.methods.base import Cost, Method, Status, Stop
from lpx.methods.nonlinear.first_order import Certificate
from lpx.methods.registry import METHODS
from lpx.parameters import parameter
from lpx.problems.base import Answer, Dimensions, Problem
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP
from lpx.problems.nonlinear import NonlinearProblem, Objective, Rows

NAMES = (
    "barrier",
    "exterior",
    "exact-penalty",
    "trust-ball",
    "zoutendijk",
    "zoutendijk-nonlinear",
    "topkis-veinott",
    "rosen",
    "sqp",
)


MOST_ENTRIES = 20_000_000
"""Of the dense constraint matrix, bounds included. Several copies must fit in memory."""


class NonlinearModel(NamedTuple):
    problem: NonlinearProblem
    multipliers: Callable[[Certificate], Vector]
    """Those of a certificate, as the original problem orders and signs them."""


def model_of(problem: Problem) -> NonlinearModel:
    if isinstance(problem, NonlinearProblem):
        return NonlinearModel(problem, lambda found: np.concatenate([found.u, found.v]))
    if not isinstance(problem, InequalityLP | GeneralLP):
        raise Stop(Status.UNSUITABLE, "the method takes linear and nonlinear programs only")
    rows, columns, _ = problem.dimensions
    if (rows + 2 * columns) * columns > MOST_ENTRIES:
        raise Stop(
            Status.UNSUITABLE,
            f"the method works with dense matrices, and {rows} x {columns} is too large for it; "
            "predictor-corrector takes large LPs",
        )
    return _of_general(problem) if isinstance(problem, GeneralLP) else _of_inequalities(problem)


def _of_inequalities(lp: InequalityLP) -> NonlinearModel:
    rows = Rows(lp.A.toarray(), lp.b)
    problem = NonlinearProblem(Objective.linear(-lp.c), np.zeros(len(lp.c)), rows, lower=0.0)
    return NonlinearModel(problem, lambda found: found.u[: len(lp.b)])


def _of_general(lp: GeneralLP) -> NonlinearModel:
    A = lp.A.toarray()
    equal = lp.row_lower == lp.row_upper
    above, below = (np.isfinite(side) & ~equal for side in (lp.row_upper, lp.row_lower))
    problem = NonlinearProblem(
        Objective.linear(lp.sign * lp.c),
        start=np.clip(np.zeros(len(lp.c)), lp.lower, lp.upper),
        inequalities=Rows(
            np.vstack([A[above], -A[below]]),
            np.concatenate([lp.row_upper[above], -lp.row_lower[below]]),
        ),
        equalities=Rows(A[equal], lp.row_upper[equal]),
        lower=lp.lower,
        upper=lp.upper,
    )

    def multipliers(found: Certificate) -> Vector:
        y = np.zeros(len(A))
        y[above] -= found.u[: above.sum()]
        y[below] += found.u[above.sum() :][: below.sum()]
        y[equal] -= found.v[: equal.sum()]
        return lp.sign * y

    return NonlinearModel(problem, multipliers)


@dataclass(frozen=True)
class NonlinearState:
    x: Vector
    certificate: Certificate | None
    """None where the method does not yet claim anything for x."""


State = TypeVar("State", bound=NonlinearState)


class ConstrainedMethod(Method[NonlinearModel, State]):
    """A method that converges only by `certify`, whatever its own stopping rule says."""

    takes_nonlinear_inequalities: ClassVar[bool] = True

    tol: float = parameter(
        1e-6, "converged needs the violation and the relative KKT residual below this", above=0
    )

    def objection(self, problem: NonlinearProblem) -> str | None:
        """Why the method cannot take the problem, if it cannot."""
        if problem.nonlinear_inequalities and not self.takes_nonlinear_inequalities:
            return "takes linear constraints only"
        return "takes no nonlinear equalities" if problem.nonlinear_equalities else None

    def prepare(self, problem: Problem) -> NonlinearModel:
        model = model_of(problem)
        if objection := self.objection(model.problem):
            raise Stop(Status.UNSUITABLE, refusal(self.name, objection, model.problem))
        return model

    def verdict(self, model: NonlinearModel, state: State) -> Status | None:
        passed = state.certificate is not None and state.certificate.holds(self.tol)
        return Status.CONVERGED if passed else None

    def answer(self, model: NonlinearModel, state: State) -> Answer:
        y = None if state.certificate is None else model.multipliers(state.certificate)
        x = model.problem.offered(state.x)
        return Answer(x, y, penalty=self.penalty(state), columns=self.columns(state))

    def penalty(self, state: State) -> float | None:
        return None

    def columns(self, state: State) -> dict[str, float]:
        return {}


def suitable_methods(problem: NonlinearProblem) -> list[str]:
    """The methods that take the problem with their default parameters."""
    methods: list[Any] = [METHODS[name]() for name in NAMES]
    return [method.name for method in methods if method.objection(problem) is None]


def refusal(name: str, objection: str, problem: NonlinearProblem) -> str:
    others = [other for other in suitable_methods(problem) if other != name]
    return f"{name} {objection}; methods for this problem: {', '.join(others)}"


def require_finite(problem: NonlinearProblem, x: Vector) -> None:
    f, gradient = problem.objective
    if not np.isfinite([f(x), *gradient(x), problem.violation(x)]).all():
        raise ArithmeticError("f, its gradient or a constraint is not finite at the first point")


def dense_cost(dimensions: Dimensions, steps: float, flops_per_step: float) -> Cost:
    """Of so many steps, each with the interpreter's overhead on top."""
    rows, columns, _ = dimensions
    return Cost(steps * (flops_per_step + 1e7), memory=8 * 8 * (rows + 2 * columns) * columns)
