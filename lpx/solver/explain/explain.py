"""The order of the questions: is it feasible, what else is wrong, what cures it, is it bounded?"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lpx.errors import InputError
from lpx.linalg import deadline
from lpx.methods.registry import METHODS
from lpx.problems.general import GeneralLP
from lpx.solver.explain.cures import trials
from lpx.solver.explain.explanation import (
    INFEASIBLE,
    SOLVABLE,
    UNBOUNDED,
    UNDECIDED,
    Conflict,
    Explanation,
    Ray,
)
from lpx.solver.explain.proof import Proof
from lpx.solver.explain.search import Constraints
from lpx.solver.limits import dual_constraints, limits
from lpx.solver.solution import INTERRUPTED, OPTIMAL
from lpx.solver.solve import DEFAULT_METHOD, solve


def explain(
    lp: GeneralLP,
    limit: int,
    time_limit: float = math.inf,
    progress: Callable[[str], object] | None = None,
) -> Explanation:
    """At most `limit` conflicts. The time limit and Ctrl-C end it with what is known."""
    began = time.perf_counter()
    refuse_unreachable_limits(lp)
    inquiry, ended, interrupted = _Inquiry(lp, progress), "", False
    try:
        with deadline.within(time_limit):
            inquiry.run(limit)
    except deadline.OutOfTime:
        ended = "the time limit ended"
    except KeyboardInterrupt:
        ended, interrupted = "an interrupt ended", True
    explanation = inquiry.explanation()
    gave_up = explanation.rest_feasible is not True and 0 < len(explanation.conflicts) < limit
    if ended or gave_up or explanation.status == UNDECIDED:
        message = f"{ended or 'double precision was too little for'} {inquiry.task}"
        explanation = replace(explanation, message=message, interrupted=interrupted)
    return replace(explanation, seconds=time.perf_counter() - began)


def refuse_unreachable_limits(lp: GeneralLP) -> None:
    lower, upper = limits(lp)
    for place in np.flatnonzero((lower == np.inf) | (upper == -np.inf)):
        name = (lp.row_names + lp.column_names)[place]
        limit = "at least infinity" if lower[place] == np.inf else "at most minus infinity"
        raise InputError(f"{name} is to be {limit}, which no number is")


class _Inquiry:
    """What is known so far. It can be reported at any moment."""

    def __init__(self, lp: GeneralLP, progress: Callable[[str], object] | None) -> None:
        self._lp, self._progress = lp, progress
        self._begin("the search for a conflict")
        self._constraints = Constraints(lp)
        self._conflicts: list[Proof] = []
        self._rest_feasible: bool | None = None
        self._mends: dict[int, bool] = {}
        self._rays: list[Proof] = []
        self._dual: Constraints | None = None
        self._bounded: bool | None = None

    def run(self, limit: int) -> None:
        if self._constraints.are_hard() and self._has_an_optimum():
            self._bounded = True
            return
        self._rest_feasible = self._find_conflicts(limit)
        if self._rest_feasible and not self._conflicts:
            self._begin("the test whether the model, which is feasible, is bounded")
            self._dual = Constraints(dual_constraints(self._lp))
            self._bounded = self._dual.find_conflict(self._rays)
        elif self._rest_feasible and self._only_one_conflict() and self._conflicts[0].irreducible:
            self._begin("the trial of the cures")
            for member, mends in trials(self._constraints, self._conflicts[0]):
                self._mends[member] = mends

    def _begin(self, task: str) -> None:
        self.task = task
        if self._progress:
            self._progress(task)

    def _has_an_optimum(self) -> bool:
        """An interior-point method finds no conflict, but is quicker to show that there is none."""
        left = max(deadline.seconds_left(), 0)
        status = solve(self._lp, METHODS[DEFAULT_METHOD](), time_limit=left).status
        if status == INTERRUPTED:
            raise KeyboardInterrupt
        return status == OPTIMAL

    def _find_conflicts(self, limit: int) -> bool | None:
        """Whether what they leave is feasible."""
        constraints, found = self._constraints, self._conflicts
        for count in range(limit):
            holds = constraints.find_conflict(found)
            if len(found) == count:
                return holds
            self._begin("the search for further conflicts")
            constraints.drop(found[-1])
        outcome = constraints.test()
        return None if outcome is None else outcome is True

    def _only_one_conflict(self) -> bool:
        """Otherwise no one change can make the model feasible."""
        return len(self._conflicts) == 1 and self._rest_feasible is not False

    def explanation(self) -> Explanation:
        lp = self._lp
        if self._conflicts:
            conflicts = tuple(
                Conflict.of(
                    lp,
                    proof.unscaled(self._constraints.units),
                    self._mends if self._only_one_conflict() else _none_mends(proof),
                )
                for proof in self._conflicts
            )
            return Explanation(lp, INFEASIBLE, conflicts, self._rest_feasible)
        if self._dual and self._rays:
            ray = Ray.of(lp, self._rays[0].unscaled(self._dual.units))
            return Explanation(lp, UNBOUNDED, ray=ray)
        return Explanation(lp, SOLVABLE if self._bounded else UNDECIDED)


def _none_mends(proof: Proof) -> dict[int, bool]:
    return dict.fromkeys(range(len(proof)) if proof.irreducible else (), False)
