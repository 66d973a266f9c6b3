"""What the barrier and exterior methods share: a step solves one subproblem, then r changes."""

from dataclasses import dataclass

from lpx.arrays import Matrix
from lpx.methods.base import Cost, step_limit
from lpx.methods.nonlinear.base import ConstrainedMethod, NonlinearState, dense_cost
from lpx.problems.base import Dimensions


@dataclass(frozen=True)
class State(NonlinearState):
    W: Matrix
    """The estimate of the Lagrangian's Hessian, which one subproblem hands to the next."""
    r: float | None = None
    """Of the subproblem that x solves; None at the start."""


class SequentialMethod(ConstrainedMethod[State]):
    source = "Fiacco and McCormick (1968)"

    ITMAX: int = step_limit(100)

    def penalty(self, state: State) -> float | None:
        return state.r

    def cost(self, dimensions: Dimensions) -> Cost:
        rows, n, _ = dimensions
        return dense_cost(dimensions, steps=100 + n, flops_per_step=10 * (rows + 3 * n) * n * n)
