"""The attempts at one goal, each dearer than the last, until an answer passes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpx.methods.predictor_corrector.goals import AIM, Correction, Goal, Optimum, Rating
from lpx.methods.predictor_corrector.iteration import Iteration
from lpx.methods.predictor_corrector.presolve import Presolved
from lpx.methods.predictor_corrector.system import PLAIN, Tactics
from lpx.problems.base import Answer
from lpx.problems.optimality import TOLERANCE

# An optimum with a smaller error lacks only digits.
NEAR = 1e-3
# Multiplications in a factorisation, up to which it can be made in 32 digits.
MOST_LONG_WORK = 2e8


class Start(Enum):
    """Where an attempt begins. It is left out if that is not to be had."""

    PRESOLVED = auto()
    """Afresh, on the smaller LP that presolve has made."""
    FIRST = auto()
    """Afresh, unless there is a point that is worth refining."""
    BEST = auto()
    """At such a point."""
    AFRESH = auto()
    SOFT = auto()
    """Afresh, at the optimum and the corrections at once."""


class Attempt(NamedTuple):
    start: Start
    tactics: Tactics


DOUBLE = Tactics(tuned=True, patience=15)
PRECISE = DOUBLE._replace(precise=True, patience=8, pivoting_work=1e8)
LONG = DOUBLE._replace(precise=True, long_factor=True, least_proximal=1e-32, pivoting_work=-1)

# Beside each attempt is an LP that needs it; tests/solver/test_attempts.py solves them all.
ATTEMPTS = (
    Attempt(Start.PRESOLVED, DOUBLE),  # genome-scale models, which take much longer without it
    Attempt(Start.FIRST, DOUBLE),  # most LPs end here
    Attempt(Start.BEST, PRECISE),  # two sides of 1e12 that differ by 1
    Attempt(Start.AFRESH, LONG._replace(balanced=True)),  # growth by 1.5 in each of 120 periods
    Attempt(Start.SOFT, LONG),  # Netlib's gran; last, as it trades the correction for the objective
)
FINER = Attempt(Start.BEST, LONG._replace(unit=1e-9))  # a conflict of 5e-11 behind a big M
"""At a correction, if the LP has no optimum although its misses are far below the tolerance."""
IN_A_SWEEP = Attempt(Start.AFRESH, PLAIN)


class Step(NamedTuple):
    before: Iteration | None
    """None at a starting point, which is not counted."""
    after: Iteration
    attempt: Attempt


class Stage:
    """The pursuit of one goal. Iterating takes the steps; it can be left off and taken up again."""

    def __init__(
        self,
        goal_with: Callable[..., Goal],
        attempts: Sequence[Attempt],
        tactics: Tactics = PRECISE,
        presolved: Presolved | None = None,
    ) -> None:
        """The points of all the attempts are rated by the measure that goes with `tactics`."""
        self._goal_with, self._tactics, self._presolved = goal_with, tactics, presolved
        self.looks_infeasible = bool(presolved and presolved.looks_infeasible)
        self._best: Rating | None = None
        self._unrated: Step | None = None
        self._enlarged = False
        self.work = 0.0
        """The multiplications of the last factorisation."""
        self._steps = self._all(attempts)

    def __iter__(self) -> Iterator[Step]:
        return self._steps

    @cached_property
    def goal(self) -> Goal:
        return self._goal_with(tactics=self._tactics)

    @property
    def best(self) -> Rating | None:
        """Of all the points so far. A precise rating is dear, so it waits until it is asked for."""
        if step := self._unrated:
            if step.attempt.tactics.precise == self._tactics.precise:
                self._keep(step.after.best)
            else:
                self.consider(self.whole(step, step.after.best.answer))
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
        self._keep(self.goal.rate(answer.x, answer.y, answer.penalty or 0.0))

    def whole(self, step: Step, answer: Answer) -> Answer:
        """An answer of that step, in the rows and columns of the whole LP."""
        if step.attempt.start is not Start.PRESOLVED:
            return answer
        assert self._presolved and answer.y is not None
        x, y = self._presolved.restored(answer.x, answer.y)
        return replace(answer, x=x, y=y)

    def _keep(self, rating: Rating) -> None:
        if rating.error <= (self._best.error if self._best else np.inf):
            self._best = rating

    def _all(self, attempts: Sequence[Attempt]) -> Iterator[Step]:
        for attempt in attempts:
            if self._is_done() and attempt is not FINER:  # its point has passed, and yet failed
                break
            try:
                yield from self._steps_of(attempt)
            except (ArithmeticError, np.linalg.LinAlgError):
                if not self._tactics.precise:  # a sweep reports it
                    raise

    def _is_done(self) -> bool:
        """Misses just within the tolerance may yet prove to be a tiny correction."""
        if not self.succeeded or not self.best:
            return False
        return self.error <= AIM or bool(self.best.bound) or isinstance(self.goal, Optimum)

    def _steps_of(self, attempt: Attempt) -> Iterator[Step]:
        iteration = self._begun(attempt)
        if iteration is None:
            return
        goal, before = iteration.goal, None
        self.work = goal.equations.work
        # A sweep's optimum goes on until the method's verdict ends the run.
        is_open = isinstance(goal, Optimum) and not self._tactics.precise
        # A larger size blurs a correction's small entries, so it is taken only once it is needed.
        is_first = attempt.start is Start.FIRST and not self._enlarged
        may_enlarge = is_first and isinstance(goal, Correction)
        while True:
            self._unrated = Step(before, iteration, attempt)
            yield self._unrated
            if may_enlarge and iteration.has_outgrown_its_scaling:
                self._enlarged, self._unrated = True, None
                yield from self._steps_of(attempt)
                return
            if before and iteration.over and not is_open:
                del goal.equations  # the factor's memory is needed for what follows
                return
            before, iteration = iteration, iteration.step()

    def _begun(self, attempt: Attempt) -> Iteration | None:
        start, tactics = attempt.start, attempt.tactics._replace(enlarged=self._enlarged)
        if tactics.long_factor and self.work > MOST_LONG_WORK:
            # A larger proximal term is the other way to an accurate factor.
            tactics = tactics._replace(long_factor=False, least_proximal=1e-12)
        near = self._worth_refining()
        if start is Start.PRESOLVED and self._presolved and self._presolved.lp:
            return Iteration.begin(Optimum(self._presolved.lp, tactics=tactics))
        if start is Start.AFRESH or (start is Start.FIRST and not near):
            return Iteration.begin(self._goal_with(tactics=tactics))
        if start is Start.BEST and near:
            return Iteration.begin(self._goal_with(tactics=tactics), near)
        if start is Start.SOFT and isinstance(self.goal, Optimum) and self.goal.is_corrected:
            return Iteration.begin(self.goal.softened(tactics))
        return None

    def _worth_refining(self) -> Answer | None:
        """A correction's error stays large until its proof holds, so any point of it is."""
        if self.best and (self.error < NEAR or isinstance(self.goal, Correction)):
            return self.best.answer
        return None
