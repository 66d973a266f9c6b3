"""What the stages are after, and how each rates an iterate on the unscaled data."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.methods.base import Status, Stop
from lpx.methods.predictor_corrector.newton import NewtonSystem
from lpx.methods.predictor_corrector.scaled import ScaledSystem
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import TOLERANCE, Bound, Judge, recession, weighted_norm

AIM = TOLERANCE / 100
"""The error at which a stage ends. One that is stuck makes do with the tolerance."""
# An entry that need not move still does by about sqrt(mu). One that must has a far larger square.
SETTLED = 1e5


class Rating(NamedTuple):
    answer: Answer
    error: float
    settled: bool = True
    """Whether it is clear which entries move."""


class Goal(ABC):
    def __init__(self, lp: GeneralLP, alpha: Vector, beta: Vector) -> None:
        self.lp, self.judge = lp, Judge(lp)
        self.newton = NewtonSystem(ScaledSystem(lp, alpha, beta))

    @abstractmethod
    def rate(self, x: Vector, y: Vector, mu: float) -> Rating: ...


class Optimum(Goal):
    """alpha = beta = 0: the LP itself."""

    def __init__(self, lp: GeneralLP) -> None:
        super().__init__(lp, np.zeros_like(lp.c), np.zeros_like(lp.row_lower))

    def rate(self, x: Vector, y: Vector, mu: float) -> Rating:
        x, y = self.judge.admissible(x, y if self.lp.c.any() else np.zeros_like(y))
        return Rating(Answer(x, y, penalty=mu), float(np.max(self.judge.residuals(x, y))))


class Correction(Goal):
    """The least move of the rows or of the costs. An answer without one says that none is due."""

    weights: Vector
    beyond_repair: ClassVar[tuple[Status, str]]

    @staticmethod
    @abstractmethod
    def looks_needed(judge: Judge, before: Answer, after: Answer) -> bool:
        """Whether a step towards the optimum, from `before` to `after`, diverges as it would."""

    @abstractmethod
    def excess(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """The move that suffices at this point, and the scale on which each entry is judged."""

    @abstractmethod
    def bound(self, x: Vector, y: Vector) -> Bound: ...

    @abstractmethod
    def hard_entries_clash(self, x: Vector, y: Vector) -> bool: ...

    @abstractmethod
    def with_move(self, answer: Answer, move: Vector) -> Answer: ...

    def rate(self, x: Vector, y: Vector, mu: float) -> Rating:
        x, y = self.judge.admissible(x, y)
        answer, hard = Answer(x, y, penalty=mu), np.isinf(self.weights)
        move, scale = self.excess(x, y)
        violations = np.abs(move) / scale
        worst, worst_hard = violations.max(initial=0), violations[hard].max(initial=0)
        if worst_hard > TOLERANCE and self.hard_entries_clash(x, y):
            raise Stop(*self.beyond_repair)
        moves = ~hard & (violations > AIM)
        if not moves.any():
            return Rating(answer, worst)
        bound = self.bound(x, y)
        if not bound.is_positive:
            return Rating(answer, worst if worst <= TOLERANCE else max(worst, 1.0))
        move = np.where(moves, move, 0.0)
        error = max(bound.shortfall(weighted_norm(move, self.weights)), worst_hard)
        settled = np.all(self.weights[moves] * move[moves] ** 2 >= SETTLED * mu)
        return Rating(self.with_move(answer, move), error, bool(settled))


# A divergence counts once it rules out every point up to this many times the iterate's size.
REACH = 10


class RowCorrection(Correction):
    """c = 0 and beta = 1 / weights."""

    beyond_repair = Status.INFEASIBLE, "the hard rows and the bounds contradict each other"

    def __init__(self, lp: GeneralLP) -> None:
        lp, self.weights = replace(lp, c=np.zeros_like(lp.c)), lp.weights[0]
        super().__init__(lp, lp.c, 1 / self.weights)

    @staticmethod
    def looks_needed(judge: Judge, before: Answer, after: Answer) -> bool:
        assert before.y is not None and after.y is not None
        rays = after.y, judge.admissible(after.x, after.y - before.y)[1]
        return any(judge.row_bound(REACH * after.x, y).value > 0 for y in rays)

    def excess(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return self.judge.row_excess(x)

    def bound(self, x: Vector, y: Vector) -> Bound:
        return self.judge.row_bound(x, y)

    def hard_entries_clash(self, x: Vector, y: Vector) -> bool:
        return self.bound(x, np.where(np.isinf(self.weights), y, 0.0)).is_infinite

    def with_move(self, answer: Answer, move: Vector) -> Answer:
        return replace(answer, db=move)


class CostCorrection(Correction):
    """The recession cone, and alpha = 1 / weights."""

    beyond_repair = Status.UNBOUNDED, "the objective is unbounded along variables with hard costs"

    def __init__(self, lp: GeneralLP) -> None:
        self.weights = lp.weights[1]
        super().__init__(recession(lp), 1 / self.weights, np.zeros_like(lp.row_lower))

    @staticmethod
    def looks_needed(judge: Judge, before: Answer, after: Answer) -> bool:
        assert after.y is not None
        return judge.cost_bound(after.x - before.x, REACH * after.y).value > 0

    def excess(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return self.judge.cost_excess(y)

    def bound(self, x: Vector, y: Vector) -> Bound:
        return self.judge.cost_bound(x, y)

    def hard_entries_clash(self, x: Vector, y: Vector) -> bool:
        return self.bound(np.where(np.isinf(self.weights), x, 0.0), y).is_infinite

    def with_move(self, answer: Answer, move: Vector) -> Answer:
        return replace(answer, dc=move)
