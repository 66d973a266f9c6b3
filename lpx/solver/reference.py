"""The optimum that runs are measured against: planted, by HiGHS, or by the verified repair."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lpx.arrays import Vector, norm, unit_of
from lpx.errors import InputError
from lpx.methods.base import Form, Method, Status, form_of
from lpx.methods.driver import Outcome, run
from lpx.problems.base import Answer, Problem
from lpx.problems.forms import as_general
from lpx.problems.general import GeneralLP, excess
from lpx.problems.inequality import InequalityLP

WRONG_POINT = 1e-4
"""A run that has converged with a larger `relative_error` has not solved its problem."""
_HUGE = 1e300


class Reference(NamedTuple):
    """What is known about an LP."""

    x: Vector | None = None
    """Optimal for the LP with its least corrections; None if no such point was found."""
    db: Vector | None = None
    dc: Vector | None = None
    """None where the LP needs no correction, or none was found."""
    claim: str = ""
    """Without x: "infeasible" or "unbounded", if HiGHS says so."""


def find_reference(lp: GeneralLP, time_limit: float = math.inf) -> Reference:
    """HiGHS's optimum if lpx's checks confirm it; else the verified repair; else HiGHS's word."""
    from lpx.methods.peers import HighsIPM
    from lpx.methods.predictor_corrector.method import PredictorCorrector
    from lpx.solver.solve import solve
    from lpx.solver.verification import check

    highs = run(HighsIPM(), lp, time_limit=time_limit)
    optimum = highs.answer if highs.status is Status.CONVERGED else None
    if optimum and check(lp, optimum).checks.passed:
        return Reference(optimum.x)
    if point := solve(lp, PredictorCorrector(), time_limit=time_limit).verified:
        db, dc = (moves if moves.any() else None for moves in (point.db, point.dc))
        return Reference(point.x, db, dc)
    if optimum:
        return Reference(optimum.x)
    is_claim = highs.status in (Status.INFEASIBLE, Status.UNBOUNDED)
    return Reference(claim=highs.status.value if is_claim else "")


Finder: TypeAlias = Callable[[GeneralLP], Reference]


class Referee:
    """Measures answers to one problem. It seeks a reference once, when it first needs it."""

    def __init__(self, problem: Problem, find: Finder = find_reference) -> None:
        self.problem = problem
        self._find = find
        self._readings: dict[bool, _Yardstick] = {}

    def figures(self, method: Method[Any, Any], outcome: Outcome) -> dict[str, float]:
        """Those of runs.csv. A run that was out of time does not wait for a reference."""
        answer = outcome.answer
        if answer is None:
            return {}
        with np.errstate(all="ignore"):
            if outcome.status is Status.TIME_LIMIT:
                return {**self.problem.measure(answer), **answer.columns}
            return {**self.measure(method, answer), **answer.columns}

    def measure(self, method: Method[Any, Any], answer: Answer) -> dict[str, float]:
        """The problem's own figures, and for an LP `objective_error` and `relative_error`."""
        problem = self.problem
        figures = problem.measure(answer)
        if not isinstance(problem, InequalityLP | GeneralLP):
            return figures
        try:
            readings = [self._yardstick(nonnegative) for nonnegative in _signs(method, problem)]
        except InputError:  # an InequalityLP may hold anything, such as NaN
            return figures
        errors = min((r.errors(answer) for r in readings), key=lambda e: e["relative_error"])
        near_enough = figures.get("error", math.inf) < _distance_asked(method)
        if near_enough and errors["relative_error"] > WRONG_POINT:
            return figures
        return errors | figures

    def _yardstick(self, nonnegative: bool) -> "_Yardstick":
        if nonnegative not in self._readings:
            given: Any = self.problem
            lp, planted = given, None
            if isinstance(given, InequalityLP):
                lp = as_general(given, nonnegative=nonnegative)
                planted = None if given.xo is None else Reference(given.xo, given.db, given.dc)
            self._readings[nonnegative] = _Yardstick(lp, planted or self._find(lp), bool(planted))
        return self._readings[nonnegative]


def _distance_asked(method: Method[Any, Any]) -> float:
    """Whoever sets xFIN has said how near to the known solution is near enough."""
    asked = getattr(method, "xFIN", None)
    return asked if isinstance(asked, float) else 0.0


def _signs(method: Method[Any, Any], problem: InequalityLP | GeneralLP) -> list[bool]:
    """Whether x >= 0, in each reading of the problem that the method may have taken."""
    form = form_of(type(method))
    if isinstance(problem, GeneralLP) or problem.needs_free_x or form is Form.FREE:
        return [False]
    return [True, False] if form is None else [True]


class _Yardstick:
    """An LP with its reference. An answer's own corrections count only if the LP's are unknown."""

    def __init__(self, lp: GeneralLP, reference: Reference, planted: bool) -> None:
        self._lp, self._reference, self._planted = lp, reference, planted
        self._corrected = _corrected(lp, reference)
        limits = np.concatenate([lp.row_lower, lp.row_upper, lp.lower, lp.upper])
        self._unit = unit_of(limits[np.isfinite(limits)])
        self._scales = None if reference.x is None else self._scales_at(reference.x)

    def errors(self, answer: Answer) -> dict[str, float]:
        lp, reference, corrected = self._lp, self._reference, self._corrected
        if reference.x is None:
            violation = self._violation(_corrected(lp, answer) if reference.claim else lp, answer.x)
            keeps_costs = answer.dc is None or not np.any(answer.dc)
            has_no_optimum = reference.claim == Status.UNBOUNDED and keeps_costs
            return {"relative_error": _largest(violation, float(has_no_optimum))}
        objective_error = abs(float(corrected.c @ (answer.x - reference.x)))
        value = float(corrected.c @ reference.x)
        size = unit_of(lp.c) * self._unit + min(abs(value), abs(value + lp.constant))
        errors = [objective_error / size, self._violation(corrected, answer.x)]
        if not self._planted:  # there, xo is all that is asked for
            errors.append(_miss(answer.db, reference.db, self._unit))
            errors.append(_miss(answer.dc, reference.dc, unit_of(lp.c)))
        return {"objective_error": objective_error, "relative_error": _largest(*errors)}

    def _violation(self, lp: GeneralLP, x: Vector) -> float:
        rows, bounds = excess(lp.A @ x, lp.row_lower, lp.row_upper), excess(x, lp.lower, lp.upper)
        scales = self._scales_at(x) if self._scales is None else self._scales
        return float(np.max(abs(np.concatenate([rows, bounds])) / scales))

    def _scales_at(self, x: Vector) -> Vector:
        """Of each row, then each bound: a unit, and the terms that it sums."""
        magnitudes = abs(self._lp.A)
        sizes = magnitudes.sum(axis=1)
        units = self._unit * np.where(sizes > 0, np.minimum(1, sizes), 1)
        return np.concatenate([units + magnitudes @ np.abs(x), self._unit + np.abs(x)])


def _corrected(lp: GeneralLP, by: Reference | Answer) -> GeneralLP:
    moves = [m if m is not None and np.isfinite(m).all() else None for m in (by.db, by.dc)]
    return lp if all(m is None for m in moves) else lp.corrected(*moves)


def _miss(offered: Vector | None, least: Vector | None, unit: float) -> float:
    """Of a correction that the LP needs: whoever offers none has not solved it."""
    if least is None:
        return 0.0
    return norm(least if offered is None else offered - least) / (unit + norm(least))


def _largest(*errors: float) -> float:
    """Finite, so that it is stored."""
    return float(np.nan_to_num(errors, nan=_HUGE, posinf=_HUGE).max())
