"""The order of the stages: seek the optimum; if the LP looks improper, correct it and try again.

This is the only sequencer. A sweep gives each stage one attempt in doubles. When `verifying`, as in
`lpx solve`, a stage has all the attempts, and its answer must pass the measure in 32 digits.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from lpx.arrays import Vector
from lpx.linalg import deadline
from lpx.linalg.double_double import rounded
from lpx.methods.predictor_corrector.attempts import (
    ATTEMPTS,
    FINER,
    IN_A_SWEEP,
    NEAR,
    PRECISE,
    Stage,
    Start,
    Step,
)
from lpx.methods.predictor_corrector.goals import (
    Correction,
    CostCorrection,
    Goal,
    Optimum,
    Rating,
    RowCorrection,
)
from lpx.methods.predictor_corrector.presolve import Presolved
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import TOLERANCE, ProvenAnswer

Corrections: TypeAlias = tuple[type[Correction], ...]

# With fewer entries of A, presolve saves less than it costs.
SMALL = 5000


class Stages:
    """A run in progress. Whenever it ends or is left off, `candidates` has what is known."""

    step: Step
    """The last one taken, with the `stage` that it belongs to."""
    stage: Stage

    def __init__(self, lp: GeneralLP, verifying: bool) -> None:
        self.lp, self._verifying = lp, verifying
        self.optimum: Stage | None = None
        self.due: Corrections = ()
        """The corrections to seek before the optimum is sought again."""
        self.found: dict[type[Correction], Rating] = {}
        """The corrections so far. One without a bound only undoes the rounding of the data."""
        self._sought: dict[type[Correction], Stage] = {}
        self._steps = self._all()

    @property
    def x(self) -> Vector:
        """Of the LP on which the last step was taken, which presolve may have made smaller."""
        return self.step.after.latest.answer.x

    @property
    def progress(self) -> tuple[str, float]:
        """What the last attempt is doing, and the least error that it has reached."""
        _, iteration, attempt = self.step
        refines = attempt.start is Start.BEST
        return "refinement" if refines else iteration.goal.phase, iteration.best.error

    def begin(self) -> bool:
        """Go to the first starting point, if any attempt has one."""
        deadline.check()
        return next(self._steps, None) is not None

    def advance(self) -> bool:
        """Take one step, if there is any left to take."""
        while True:
            deadline.check()
            step = next(self._steps, None)
            if step is None or step.before:
                return step is not None

    def _all(self) -> Iterator[Step]:
        yield from self._in_order()
        if self.optimum is None or self.optimum.succeeded:
            return
        # With large multipliers, a conflict far below the tolerance leaves the LP no optimum.
        before = dict(self.found)
        for correction, earlier in self._sought.items():
            finer = Stage(partial(correction, self.lp), [FINER], FINER.tactics)
            finer.work = earlier.work
            if earlier.best:
                finer.consider(earlier.best.answer)
            yield from self._corrected(correction, finer)
        if any(found is not before.get(correction) for correction, found in self.found.items()):
            self.optimum = self._stage_of_optimum()
            yield from self._followed(self.optimum)

    def _in_order(self) -> Iterator[Step]:
        untried: Corrections = RowCorrection, CostCorrection
        if self._verifying and not self.lp.c.any():
            self.due = untried = (RowCorrection,)  # the point that needs least is an optimum too
        while self.due or self.optimum is None:
            for correction in self.due:
                untried = tuple(other for other in untried if other is not correction)
                yield from self.corrected(correction)
                if correction in self.found:
                    self.optimum = None
            if self._verifying and self._is_infeasible_beyond_measure():
                return
            self.optimum = self.optimum or self._stage_of_optimum()
            if self.optimum.looks_infeasible and RowCorrection in untried:
                self.due = (RowCorrection,)
                continue
            for step in self._followed(self.optimum):
                self.due = self._suspects(untried, step)
                yield step
                if self.due:
                    break
            else:
                self.due = () if self.optimum.succeeded else untried

    def _suspects(self, untried: Corrections, step: Step) -> Corrections:
        """The corrections that a step towards the optimum calls for. A wrong guess costs time."""
        before, after, _ = step
        if before is None or after.has_answer:
            return ()
        lacks_digits = after.stuck and after.best.error < NEAR
        if self._verifying and (lacks_digits or after.latest.error < before.best.error / 2):
            return ()
        if after.stuck or after.diverges:
            return untried
        measure, unscale = after.goal.measure, after.goal.equations.system.unscale
        (x, y), (old_x, old_y) = unscale(after.point.u), unscale(before.point.u)
        move = measure, x, y, x - old_x, y - old_y
        return tuple(correction for correction in untried if correction.looks_needed(*move))

    def corrected(self, correction: type[Correction]) -> Iterator[Step]:
        """The steps that find that correction, or show that there is no need of it."""
        self._sought[correction] = self._stage(partial(correction, self.lp))
        return self._corrected(correction, self._sought[correction])

    def _corrected(self, correction: type[Correction], stage: Stage) -> Iterator[Step]:
        yield from self._followed(stage)
        least = stage.best
        if least and least.bound and stage.succeeded:
            if self._verifying:
                goal = self._sought[correction].goal
                least = (yield from self._undone_rounding(goal, least)) or least
            self.found[correction] = least

    def _undone_rounding(self, goal: Goal, least: Rating) -> Generator[Step, None, Rating | None]:
        """If rounding the data has made the `least` correction, one that is within the tolerance.

        The least one will not do, since it spreads the miss to rows that are too small to hide it.
        """
        x, y = least.answer.x, least.answer.y
        assert isinstance(goal, Correction) and y is not None
        proof = goal.proof(x, y)
        if abs(proof @ goal.excess(x, y)[0]) > np.abs(proof) @ goal.rounding(x, y):
            return None
        stage = self._stage(partial(type(goal), goal.weighted_by_tolerance(x, y)))
        stage.consider(least.answer)
        yield from self._followed(stage)
        answer = (stage.best or least).answer
        assert answer.y is not None
        move, scale = goal.excess(answer.x, answer.y)
        if np.any(np.abs(move) > TOLERANCE * scale):
            return None
        # What is merely left over from the steps stays out: a big M would magnify it.
        is_rounding = np.abs(move) <= 4 * goal.rounding(answer.x, answer.y)
        return Rating(goal.with_move(answer, move * is_rounding), 0.0)

    def _stage(self, goal_with: Callable[..., Goal], presolved: Presolved | None = None) -> Stage:
        if self._verifying:
            return Stage(goal_with, ATTEMPTS, PRECISE, presolved)
        return Stage(goal_with, [IN_A_SWEEP], IN_A_SWEEP.tactics)

    def _stage_of_optimum(self) -> Stage:
        rows, costs = self.found.get(RowCorrection), self.found.get(CostCorrection)
        presolved = None
        if self._verifying and self.lp.c.any() and self.lp.A.nnz >= SMALL:
            db, dc = rows.answer.db if rows else None, costs.answer.dc if costs else None
            presolved = Presolved(self.lp.corrected(rounded(db), rounded(dc)))
        stage = self._stage(partial(Optimum, self.lp, rows, costs), presolved)
        if self._verifying and not self.lp.c.any() and (known := rows or self._best_of_rows()):
            stage.consider(replace(known.answer, y=np.zeros_like(self.lp.row_lower)))
        return stage

    def _followed(self, stage: Stage) -> Iterator[Step]:
        for step in stage:
            self.stage, self.step = stage, step
            yield step

    def _best_of_rows(self) -> Rating | None:
        return self._sought[RowCorrection].best if RowCorrection in self._sought else None

    def _is_infeasible_beyond_measure(self) -> bool:
        """A correction is needed, but no attempt could show how large the least one is."""
        best = None if RowCorrection in self.found else self._best_of_rows()
        return bool(best and best.bound and best.bound.defect <= TOLERANCE)

    def latest(self) -> ProvenAnswer:
        """The point of the last step, or the best of its attempt if that is stuck."""
        iteration = self.step.after
        shown = iteration.best if iteration.stuck else iteration.latest
        return self._proven(self.stage.whole(self.step, shown.answer))

    def candidates(self) -> list[Answer]:
        """The best point of the optimum, and that of the row correction unless it is outdone."""
        found: list[Answer] = []
        if self.optimum and self.optimum.best:
            found.append(self._proven(self.optimum.best.answer))
        if not (self.optimum and self.optimum.succeeded) and (rows := self._best_of_rows()):
            found.append(ProvenAnswer(rows.answer.x, db=rows.answer.db, row_proof=rows.answer))
        return found

    def _proven(self, answer: Answer) -> ProvenAnswer:
        """With the corrections so far, and their proofs."""
        rows, costs = self.found.get(RowCorrection), self.found.get(CostCorrection)
        db = rows.answer.db if rows and answer.db is None else answer.db
        dc = costs.answer.dc if costs and answer.dc is None else answer.dc
        rows_rounded, costs_rounded = (found and not found.bound for found in (rows, costs))
        return ProvenAnswer(
            answer.x,
            answer.y,
            None if rows_rounded else db,
            None if costs_rounded else dc,
            answer.penalty,
            row_proof=rows.answer if rows else None,
            cost_proof=costs.answer if costs else None,
            rounding=(db if rows_rounded else None, dc if costs_rounded else None),
        )
