"""The order of the goals, as in the method itself, but each pursued by all the attempts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lpx.methods.predictor_corrector.goals import Correction, CostCorrection, Rating, RowCorrection
from lpx.methods.predictor_corrector.method import Corrections, suspects
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import TOLERANCE, ProvenAnswer
from lpx.solver.search.attempts import NEAR, SMALL, Attempts, AttemptsAtOptimum, FineAttempts, Step
from lpx.solver.search.presolve import Presolved
from lpx.solver.search.rounding import undone_rounding


class Search:
    """Whenever `steps` ends or is left off, `candidates` has what is known."""

    def __init__(self, lp: GeneralLP) -> None:
        self.lp = lp
        self.found: dict[type[Correction], Rating] = {}
        """The corrections so far. One without a bound only undoes the rounding of the data."""
        self._sought: dict[type[Correction], Attempts] = {}
        self.optimum: Attempts | None = None

    @property
    def rows(self) -> Attempts | None:
        return self._sought.get(RowCorrection)

    def steps(self) -> Iterator[Step]:
        yield from self._stages()
        if self.optimum is None or self.optimum.succeeded:
            return
        # With large multipliers, a conflict far below the tolerance leaves the LP no optimum.
        before = dict(self.found)
        for correction, earlier in self._sought.items():
            finer = FineAttempts(partial(correction, self.lp), earlier)
            yield from self._corrected(correction, finer)
        if any(found is not before.get(correction) for correction, found in self.found.items()):
            self.optimum = self._attempts_at_optimum(None)
            yield from self.optimum

    def _stages(self) -> Iterator[Step]:
        lp, presolved = self.lp, None
        untried: Corrections = (RowCorrection, CostCorrection) if lp.c.any() else (RowCorrection,)
        if lp.c.any() and lp.A.nnz >= SMALL:
            presolved = Presolved(lp)
        # Without costs, the point that needs the least correction is an optimum too.
        rows_first = not lp.c.any() or (presolved and presolved.looks_infeasible)
        due: Corrections = (RowCorrection,) if rows_first else ()
        while due or self.optimum is None:
            untried = tuple(other for other in untried if other not in due)
            for correction in due:
                yield from self.corrected(correction)
                if correction in self.found:
                    self.optimum = presolved = None
            if self._is_infeasible_beyond_measure():
                return
            self.optimum = self.optimum or self._attempts_at_optimum(presolved)
            for step in self.optimum:
                yield step
                if due := _suspects(untried, step):
                    break
            else:
                due = () if self.optimum.succeeded else untried

    def corrected(self, correction: type[Correction]) -> Iterator[Step]:
        """The steps that find that correction, or show that there is no need of it."""
        self._sought[correction] = Attempts(partial(correction, self.lp))
        return self._corrected(correction, self._sought[correction])

    def _corrected(self, correction: type[Correction], attempts: Attempts) -> Iterator[Step]:
        yield from attempts
        least = attempts.best
        if least and least.bound and attempts.succeeded:
            harmless = yield from undone_rounding(self._sought[correction].strict, least)
            self.found[correction] = harmless or least

    def candidates(self) -> list[ProvenAnswer]:
        """The best point of the optimum, and that of the row correction unless it is outdone."""
        found = []
        if self.optimum and self.optimum.best:
            found.append(self.proven(self.optimum.best.answer))
        if self.rows and self.rows.best and not (self.optimum and self.optimum.succeeded):
            answer = self.rows.best.answer
            found.append(ProvenAnswer(answer.x, db=answer.db, row_proof=answer))
        return found

    def proven(self, answer: Answer) -> ProvenAnswer:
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

    def _attempts_at_optimum(self, presolved: Presolved | None) -> Attempts:
        rows, costs = self.found.get(RowCorrection), self.found.get(CostCorrection)
        attempts = AttemptsAtOptimum(self.lp, rows, costs, presolved)
        if not self.lp.c.any() and self.rows and (known := rows or self.rows.best):
            attempts.consider(replace(known.answer, y=np.zeros_like(self.lp.row_lower)))
        return attempts

    def _is_infeasible_beyond_measure(self) -> bool:
        """A correction is needed, but no attempt could show how large the least one is."""
        best = self.rows.best if self.rows and RowCorrection not in self.found else None
        return bool(best and best.bound and best.bound.defect <= TOLERANCE)


def _suspects(untried: Corrections, step: Step) -> Corrections:
    """A stage that is stuck near an optimum lacks digits, more likely than a correction."""
    if step.before is None or (step.after.stuck and step.after.best.error < NEAR):
        return ()
    if step.after.latest.error < step.before.best.error / 2:  # it is going well
        return ()
    return suspects(untried, step.before, step.after)
