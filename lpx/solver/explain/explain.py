"""The order of the questions: is it feasible, what else is wrong, what cures it, is it bounded?"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from lpx.errors import InputError
from lpx.linalg import deadline
from lpx.methods.registry import METHODS
from lpx.problems.general import GeneralLP
from lpx.solver.explain.cures import Trials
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
from lpx.solver.explain.suspects import likeliest_first, suspects, without_repeats
from lpx.solver.limits import dual_constraints, limits
from lpx.solver.solution import INTERRUPTED, OPTIMAL
from lpx.solver.solve import DEFAULT_METHOD, solve
from lpx.solver.verification import Checked

_FURTHER = "the search for further conflicts"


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
        task = inquiry.task if ended or not gave_up else _FURTHER
        message = f"{ended or 'double precision was too little for'} {task}"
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
        self._left_over: list[Proof] = []  # a contradiction beyond the conflicts
        self._rays: list[Proof] = []
        self._dual: Constraints | None = None
        self._bounded: bool | None = None

    def run(self, limit: int) -> None:
        if self._constraints.are_hard() and self._is_solved_from_inside():
            self._bounded = True
            return
        self._rest_feasible = self._find_conflicts(limit)
        if self._rest_feasible and not self._conflicts:
            self._begin("the test whether the model, which is feasible, is bounded")
            self._dual = Constraints(dual_constraints(self._lp))
            self._bounded = self._dual.find_conflict(self._rays)
        elif self._conflicts:
            self._begin("the trial of the cures")
            self._trials.run()

    @cached_property
    def _trials(self) -> Trials:
        sums = self._conflicts + self._left_over
        return Trials(self._constraints, suspects(self._lp, self._conflicts), sums)

    def _begin(self, task: str) -> None:
        self.task = task
        if self._progress:
            self._progress(task)

    def _is_solved_from_inside(self) -> bool:
        """An interior-point method finds no small conflict. But on a large LP it is quicker to
        show that there is none, or else to bring the simplex method near one."""
        violation = self._constraints.violation
        least = _optimum(violation.lp)
        if (least is None or violation.lp.c @ least.x < 1e-6) and _optimum(self._lp):
            return True
        if least:
            violation.start_near(least.x, least.y)
        return False

    def _find_conflicts(self, limit: int) -> bool | None:
        """Whether what they leave is feasible."""
        constraints, found = self._constraints, self._conflicts
        for count in range(limit):
            holds = constraints.find_conflict(found)
            if len(found) == count:
                return holds
            self._begin(_FURTHER)
            constraints.drop(found[-1])
        outcome = constraints.test()
        self._left_over = [outcome] if isinstance(outcome, Proof) else []
        return None if outcome is None else outcome is True

    def explanation(self) -> Explanation:
        lp = self._lp
        if self._conflicts:
            least, units = dict(self._trials.results()), self._constraints.units
            ranked = likeliest_first(list(least))
            pairs = [(suspect, least[suspect]) for suspect in ranked]
            conflicts = tuple(Conflict.of(lp, p.unscaled(units), pairs) for p in self._conflicts)
            likely = tuple(without_repeats(ranked))
            return Explanation(lp, INFEASIBLE, conflicts, self._rest_feasible, suspects=likely)
        if self._dual and self._rays:
            ray = Ray.of(lp, self._rays[0].unscaled(self._dual.units))
            return Explanation(lp, UNBOUNDED, ray=ray)
        return Explanation(lp, SOLVABLE if self._bounded else UNDECIDED)


def _optimum(lp: GeneralLP) -> Checked | None:
    solution = solve(lp, METHODS[DEFAULT_METHOD](), time_limit=max(deadline.seconds_left(), 0))
    if solution.status == INTERRUPTED:
        raise KeyboardInterrupt
    return solution.point if solution.status == OPTIMAL else None
