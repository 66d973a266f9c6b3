"""The attempts at one goal, each dearer than the last, until an answer passes the strict judge."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lpx.methods.predictor_corrector.goals import AIM, Goal, Optimum, Rating, SoftOptimum
from lpx.methods.predictor_corrector.stage import Stage
from lpx.methods.predictor_corrector.system import Tactics
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import TOLERANCE
from lpx.solver.search.presolve import Presolved

QUICK = Tactics(widest=1e-6, patience=15, hasty=True, persistent=True, thrifty=True)
PRECISE = QUICK._replace(precise=True, patience=8, pivoting_work=1e8)
BOLD = PRECISE._replace(least_proximal=1e-24)
LONG = PRECISE._replace(long_factor=True, least_proximal=1e-32, pivoting_work=-1, patience=15)
# Multiplications in a factorisation, up to which it can be made in 32 digits.
MOST_LONG_WORK = 2e8
# A point with a smaller error is worth refining.
NEAR = 1e-3
# With fewer entries of A, presolve saves less than it costs, and a refinement costs nothing.
SMALL = 5000
# The unit of misses in `FineAttempts`.
FINE = 1e-9


class Start(NamedTuple):
    goal: Goal
    near: Answer | None = None
    presolved: Presolved | None = None
    """What made the goal's LP from the whole one."""


class Step(NamedTuple):
    start: Start
    before: Stage | None
    """None at the starting point, which is not counted."""
    after: Stage

    def whole(self, answer: Answer) -> Answer:
        """In the rows and columns of the whole LP."""
        if self.start.presolved is None or answer.y is None:
            return answer
        x, y = self.start.presolved.restored(answer.x, answer.y)
        return replace(answer, x=x, y=y)


class Attempts:
    """Iterating takes the steps. It can be left off, and taken up again."""

    def __init__(self, goal_with: Callable[..., Goal]) -> None:
        self._goal_with = goal_with
        self._best: Rating | None = None
        self._unrated: Step | None = None
        self._work = 0.0
        self._steps = self._all()

    def __iter__(self) -> Iterator[Step]:
        return self._steps

    @cached_property
    def strict(self) -> Goal:
        return self._goal_with(tactics=PRECISE)

    @property
    def best(self) -> Rating | None:
        """Of all the points so far, as the strict judge rates it."""
        if step := self._unrated:
            if step.start.goal.tactics.precise:
                self._keep(step.after.best)
            else:
                self.consider(step.whole(step.after.best.answer))
            self._unrated = None
        return self._best

    @property
    def error(self) -> float:
        return self.best.error if self.best else np.inf

    @property
    def succeeded(self) -> bool:
        return self.error <= TOLERANCE

    def consider(self, answer: Answer) -> None:
        assert answer.y is not None
        self._keep(self.strict.rate(answer.x, answer.y, answer.penalty or 0.0))

    def _keep(self, rating: Rating) -> None:
        if rating.error <= (self._best.error if self._best else np.inf):
            self._best = rating

    def _is_done(self) -> bool:
        """Misses just within the tolerance may yet prove to be a tiny correction."""
        return self.error <= (TOLERANCE if self.best and self.best.bound else AIM)

    def _starts(self) -> Iterator[Start]:
        yield self._start(QUICK)
        yield from self._refinements(PRECISE, BOLD)
        yield from self._last_resorts()

    def _last_resorts(self) -> Iterator[Start]:
        yield self._start(self._utmost._replace(balanced=True))
        yield from self._refinements(self._utmost)
        yield self._start(self._utmost)

    @property
    def _utmost(self) -> Tactics:
        """Where a long factor is too slow, a larger proximal term is the way to an accurate one."""
        stiff = PRECISE._replace(least_proximal=1e-12, patience=LONG.patience)
        return LONG if self._work <= MOST_LONG_WORK else stiff

    def _start(self, tactics: Tactics) -> Start:
        return Start(self._goal_with(tactics=tactics))

    def _refinements(self, *in_turn: Tactics) -> Iterator[Start]:
        for tactics in in_turn:
            if self.best:
                yield Start(self._goal_with(tactics=tactics), self.best.answer)

    def _all(self) -> Iterator[Step]:
        starts = self._starts()
        while not self._is_done() and (start := next(starts, None)):
            yield from self._attempt(start)
        is_close = AIM < self.error <= TOLERANCE
        if is_close and self.strict.lp.A.nnz < SMALL:
            yield from self._attempt(next(self._refinements(PRECISE)))

    def _attempt(self, start: Start) -> Iterator[Step]:
        with suppress(ArithmeticError, np.linalg.LinAlgError):
            step = Step(start, None, Stage.begin(start.goal, start.near))
            self._work = start.goal.newton.work
            while True:
                self._unrated = step
                yield step
                if step.after.over:
                    del start.goal.newton  # the factor's memory is needed for what follows
                    return
                step = Step(start, step.after, step.after.step())


class FineAttempts(Attempts):
    """At a correction that takes in misses far below the tolerance, from the best point so far."""

    def __init__(self, goal_with: Callable[..., Goal], earlier: Attempts) -> None:
        super().__init__(lambda tactics: goal_with(tactics=tactics._replace(unit=FINE)))
        self._work = earlier._work
        if earlier.best:
            self.consider(earlier.best.answer)

    def _starts(self) -> Iterator[Start]:
        yield from self._refinements(BOLD, self._utmost)


class AttemptsAtOptimum(Attempts):
    def __init__(
        self, lp: GeneralLP, rows: Rating | None, costs: Rating | None, presolved: Presolved | None
    ) -> None:
        super().__init__(partial(Optimum, lp, rows, costs))
        is_corrected = any(found and found.bound for found in (rows, costs))
        self._soft = partial(SoftOptimum, lp, rows, costs) if is_corrected else None
        self._presolved = presolved

    def _is_done(self) -> bool:
        return self.succeeded

    def _starts(self) -> Iterator[Start]:
        if self._presolved and self._presolved.lp:
            yield Start(Optimum(self._presolved.lp, tactics=QUICK), presolved=self._presolved)
            if self.error < NEAR:
                yield from self._refinements(PRECISE)
        yield self._start(QUICK)
        if self.error < NEAR:
            yield from self._refinements(PRECISE, BOLD)
        if self._soft:
            yield Start(self._soft(self._utmost))
        yield from self._last_resorts()
