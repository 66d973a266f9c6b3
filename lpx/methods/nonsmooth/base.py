"""What the methods built on the r-algorithm share: its parameters, and judging where it rests."""

from collections.abc import Sequence
from functools import cached_property

from lpx.arrays import Vector, norm
from lpx.methods.base import Cost, step_limit
from lpx.methods.nonlinear.base import ConstrainedMethod, State, dense_cost
from lpx.methods.nonlinear.first_order import Certificate, certify
from lpx.methods.nonsmooth.r_algorithm import RAlgorithm
from lpx.parameters import parameter
from lpx.problems.base import Dimensions
from lpx.problems.nonlinear import NonlinearProblem


class NonsmoothMethod(ConstrainedMethod[State]):
    """A step is one iteration of the r-algorithm."""

    ITMAX: int = step_limit(20_000)
    alpha: float = parameter(3.0, "r-algorithm: dilation of space", above=1)
    h0: float = parameter(1.0, "r-algorithm: first step length", above=0)
    q1: float = parameter(
        0.9, "r-algorithm: factor on the step after a short search", above=0, at_most=1
    )
    q2: float = parameter(1.1, "r-algorithm: factor on the step in a long search", at_least=1.01)
    eps_x: float = parameter(1e-9, "r-algorithm: at rest once an iteration moves less", above=0)

    @cached_property
    def minimiser(self) -> RAlgorithm:
        return RAlgorithm(self.alpha, self.q1, self.q2, self.eps_x)

    def cost(self, dimensions: Dimensions) -> Cost:
        rows, n, _ = dimensions
        return dense_cost(dimensions, steps=100 + 30 * n, flops_per_step=30 * (rows + n) * n)


def remember(recent: Sequence[Vector], x: Vector) -> tuple[Vector, ...]:
    """The last iterates: enough of them to surround a kink."""
    return (*recent[-(10 + 4 * len(x)) :], x)


def judge(
    problem: NonlinearProblem, best: Vector, recent: Sequence[Vector], tol: float
) -> tuple[Vector, Certificate]:
    """The point to offer once the r-algorithm is at rest, and its certificate.

    Values pick the best point only to half the digits, so the last one may be the better.
    """
    certificate = certify(problem, best)
    if not certificate.holds(tol) and certificate.violation <= tol:
        for x in (best, *recent[-1:]):
            second = certify(problem, x, [point for point in recent if norm(point - x) <= tol])
            if second.holds(tol):
                return x, second
    return best, certificate
