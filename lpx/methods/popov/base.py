"""What Popov's four methods share: a parameter t that shrinks, the ways to stop, the damping."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.double_double import rounded
from lpx.linalg.sparse import saddle_cost
from lpx.methods.base import Cost, Method, Status
from lpx.methods.popov.model import PopovModel
from lpx.methods.residual import Estimate
from lpx.parameters import parameter
from lpx.problems.base import Answer, Dimensions

TYPICAL_STEPS = 50


@dataclass(frozen=True, kw_only=True)
class PopovIterate:
    x: Vector
    t: float
    """The parameter for the next move."""
    last_t: float
    """That of the last move. Corrections are read with it: t may have shrunk since."""
    moved: bool = True


AnyModel = TypeVar("AnyModel", bound=PopovModel[Any])
State = TypeVar("State", bound=PopovIterate)


def shrink_factor(default: float) -> float:
    """The declaration of `shrink`, whose default differs between the papers."""
    return parameter(default, "factor on t", above=0, below=1, decision_only=True)


class PopovMethod(Method[AnyModel, State]):
    """Newton steps on a system with a parameter t, which shrinks whenever it is nearly solved."""

    step_kind = "Newton"

    xEPS: float = parameter(1.0, "starting value of the parameter t", above=0, start_only=True)
    shrink: float = shrink_factor(0.6)
    xEPSmin: float = parameter(1e-12, "least value of a parameter", above=0, decision_only=True)
    stop: str = parameter(
        "auto",
        "auto stops on xFIN if xo is known; residuals always stops on the tolerance",
        choices=("auto", "residuals"),
    )
    xFIN: float = parameter(1e-5, "stop when |x - xo| is less", above=0)
    tolerance: float = parameter(
        1e-6, "without xo, stop when the relative residuals are less", above=0, at_most=1e-3
    )
    scaling: str = parameter(
        "none",
        "ruiz equilibrates the LP first; the least corrections stay the same",
        choices=("none", "ruiz"),
    )

    @abstractmethod
    def step_together(self, model: AnyModel, states: Sequence[State]) -> list[State]: ...

    @abstractmethod
    def may_shrink(self, state: State) -> bool: ...

    @abstractmethod
    def estimate(self, model: AnyModel, state: State) -> Estimate:
        """The solution and the corrections that a state stands for."""

    @property
    def least_t(self) -> float:
        return self.xEPSmin

    def cost(self, dimensions: Dimensions) -> Cost:
        flops, memory = saddle_cost(dimensions)
        return Cost(TYPICAL_STEPS * (flops + 3e6), memory + 60 * dimensions.nonzeros)

    def step(self, model: AnyModel, state: State) -> State:
        return self.step_together(model, [state])[0]

    def decide(self, state: State) -> float:
        return max(self.least_t, self.shrink * state.t) if self.may_shrink(state) else state.t

    def follow(self, state: State, decision: float) -> State:
        return replace(state, t=decision)

    def verdict(self, model: AnyModel, state: State) -> Status | None:
        if not state.moved:  # the listings never test the start
            return None
        if self.stop == "auto" and model.given.xo is not None:
            solved = model.given.error(model.scaling.of_x * state.x) < self.xFIN
        else:
            estimate = model.scaling.undo(self.estimate(model, state))
            solved = model.stopping_test.residual(estimate, self.tolerance) < self.tolerance
        return Status.CONVERGED if solved else None

    def answer(self, model: AnyModel, state: State) -> Answer:
        x, y, db, dc = model.scaling.undo(self.estimate(model, state))
        return Answer(x, rounded(y), db, dc, penalty=state.last_t)


def damping_share(default: float) -> float:
    """The declaration of `damping`."""
    return parameter(default, "share of the way to a blocking bound", above=0, below=1)


def damped_step(z: Vector, p: Vector, damping: float) -> float:
    """The listing's step length, which keeps z - step p non-negative.

    The listing visits the entries in order and shortens the step at each one that it would make
    negative. That is not `damping` times the least ratio: the result depends on the order.
    """
    step, visited = 1.0, 0
    while len(blocking := np.flatnonzero(z[visited:] - step * p[visited:] < 0)):
        i = visited + int(blocking[0])
        step, visited = damping * z[i] / p[i], i + 1
    return step


def interior_step(z: Sequence[Vector], p: Sequence[Vector], damping: float) -> float:
    """The longest step up to 1 that takes no entry more than `damping` of the way to zero."""
    steepest = float(np.max(np.concatenate(p) / np.concatenate(z)))
    return damping / max(damping, steepest)
