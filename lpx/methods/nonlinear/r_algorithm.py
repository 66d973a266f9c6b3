"""Shor's r-algorithm with an adaptive step, for functions that change as they are minimised.

It descends along subgradients in a space that is dilated, at each iteration, along the difference
of the last two. The step rule is that of Stetsyuk's ralgb5.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from lpx.arrays import Matrix, Vector, norm
from lpx.methods.base import Cost, step_limit
from lpx.methods.nonlinear.base import ConstrainedMethod, State, dense_cost
from lpx.methods.nonlinear.first_order import Certificate, certify
from lpx.methods.nonlinear.rays import HORIZON, RanAway
from lpx.parameters import parameter
from lpx.problems.base import Dimensions
from lpx.problems.nonlinear import NonlinearProblem

STEPS_PER_GROWTH = 3
MOST_HALVINGS = 60


class Function(Protocol):
    def at(self, x: Vector) -> tuple[float, Vector]:
        """The value and a subgradient."""

    def revised(self, x: Vector) -> Self:
        """The function with its coefficients changed as x demands; the same object if none is."""


F = TypeVar("F", bound=Function)


@dataclass(frozen=True)
class Descent(Generic[F]):
    """The state of the r-algorithm. Its values do not fall steadily, so it keeps the best point."""

    function: F
    x: Vector
    g: Vector
    basis: Matrix
    """x moves only in the span of these columns. Merged into B, they would be lost to roundoff."""
    B: Matrix
    """Maps the dilated space to the coordinates of `basis`."""
    step: float
    best: Vector
    least: float
    moved: float = math.inf
    """The distance covered by the last iteration."""
    idle: int = 0
    """Iterations since the least value changed by more than roundoff."""

    @classmethod
    def begin(cls, function: F, x: Vector, basis: Matrix, step: float) -> "Descent[F]":
        function = function.revised(x)
        value, g = function.at(x)
        return cls(function, x, g, basis, np.eye(basis.shape[1]), step, x, value)


@dataclass(frozen=True)
class RAlgorithm:
    alpha: float = 3.0
    """The dilation."""
    q1: float = 0.9
    """Factor on the step after a line search of one step."""
    q2: float = 1.1
    """Factor on the step during a long line search."""
    eps_x: float = 1e-8

    def at_rest(self, search: Descent[F]) -> bool:
        """Among many minimisers x may wander for ever, so a long lack of progress counts too."""
        return search.moved < self.eps_x or search.idle > 100 + 10 * len(search.x)

    def minimise(self, search: Descent[F]) -> Descent[F]:
        for _ in range(1000 + 200 * len(search.x)):
            if self.at_rest(search := self.iterate(search)):
                break
        return search

    def iterate(self, search: Descent[F]) -> Descent[F]:
        Z, B, g = search.basis, search.B, search.g
        dilated = g @ Z @ B
        if not (length := norm(dilated)) > 0:
            return replace(search, moved=0.0)
        search = self._line_search(search, Z @ (B @ dilated / length))
        xi = (search.g - g) @ Z @ B
        if (length := norm(xi)) > 0:
            xi /= length
            B = B + np.outer((1 / self.alpha - 1) * (B @ xi), xi)
        return replace(search, B=B)

    def _line_search(self, search: Descent[F], d: Vector) -> Descent[F]:
        """Step along -d until the function rises."""
        function, x, g, step = search.function, search.x, search.g, search.step
        best, least = search.best, search.least
        steps = halvings = 0
        while halvings < MOST_HALVINGS:
            trial = x - step * d
            if norm(trial) > HORIZON:
                raise RanAway(x)
            revised = function.revised(trial)
            value, slope = revised.at(trial)
            if not math.isfinite(value + slope @ d):  # outside the function's domain
                step, halvings = step / 2, halvings + 1
                continue
            if revised is not function:
                function, least = revised, revised.at(best)[0]
            x, g, steps = trial, slope, steps + 1
            if value < least:
                best, least = x, value
            if steps % STEPS_PER_GROWTH == 0:
                step *= self.q2
            if d @ g <= 0:
                break
        step *= self.q1 if steps == 1 else 1
        progress = abs(least - search.least) > 1e-14 * abs(least)
        idle = 0 if progress else search.idle + 1
        moved = norm(x - search.x)
        return Descent(function, x, g, search.basis, search.B, step, best, least, moved, idle)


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
