"""Measuring runs from outside, off the clock, against the optimum of their problem."""

import fcntl
import json
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from lpx.arrays import Vector, norm, unit_of
from lpx.errors import InputError
from lpx.experiment.definition import digest
from lpx.methods.base import Form, Method, Status, form_of
from lpx.methods.driver import Outcome
from lpx.methods.peers import Peer
from lpx.problems.base import Answer, Problem, private_copy
from lpx.problems.forms import as_general
from lpx.problems.general import GeneralLP, excess
from lpx.problems.inequality import InequalityLP
from lpx.solver.reference import Reference, find_reference
from lpx.store.journal import with_own_columns

Finder: TypeAlias = Callable[[GeneralLP], Reference]
# Under a time limit, a reference gets this many times as long as a run, and at least so long.
PATIENCE, LEAST_SECONDS = 10, 10.0
_HUGE = 1e300


class Measurer:
    """Measures answers to one problem. It seeks a reference once, when it first needs it."""

    def __init__(self, problem: Problem, find: Finder = find_reference) -> None:
        self.problem = problem
        self._find = find
        self._references: dict[bool, Reference] = {}
        self._readings: dict[bool, _Yardstick] = {}

    def checked(self, method: Method[Any, Any], outcome: Outcome, time_limit: float) -> Outcome:
        """The outcome, with another status if the clock or the reference contradicts its own."""
        status, remark = outcome.status, ""
        if status is Status.CONVERGED and outcome.seconds > time_limit:
            status, remark = Status.TIME_LIMIT, "it converged, but after the time limit"
        elif isinstance(method, Peer) and status in (Status.INFEASIBLE, Status.UNBOUNDED):
            (nonnegative,) = _signs(method, self.problem)
            status, remark = _claim_checked(status, self._reference(nonnegative))
        message = "; ".join(filter(None, [outcome.message, remark]))
        return replace(outcome, status=status, message=message)

    def figures(self, method: Method[Any, Any], outcome: Outcome) -> dict[str, float]:
        """Those of runs.csv. A run that was out of time does not wait for a reference."""
        answer = outcome.answer
        if answer is None:
            return {}
        with np.errstate(all="ignore"):
            late = outcome.status is Status.TIME_LIMIT
            measured = self.problem.measure(answer) if late else self.measure(method, answer)
        figures = with_own_columns(measured, answer.columns)
        return {name: float(value) for name, value in figures.items() if math.isfinite(value)}

    def measure(self, method: Method[Any, Any], answer: Answer) -> dict[str, float]:
        """The problem's own figures, and for an LP `objective_error` and `relative_error`."""
        return _least(self._yardsticks(method), answer) | self.problem.measure(answer)

    def errors(self, method: Method[Any, Any], answer: Answer) -> dict[str, float]:
        """`objective_error` and `relative_error`, but only if an optimum is known.

        Without one, every feasible point would pass for accurate.
        """
        return _least([each for each in self._yardsticks(method) if each.has_optimum], answer)

    def _yardsticks(self, method: Method[Any, Any]) -> list["_Yardstick"]:
        try:
            return [self._yardstick(nonnegative) for nonnegative in _signs(method, self.problem)]
        except InputError:  # an InequalityLP may hold anything, such as NaN
            return []

    def _yardstick(self, nonnegative: bool) -> "_Yardstick":
        if nonnegative not in self._readings:
            given, planted = self.problem, None
            if isinstance(given, InequalityLP) and given.xo is not None:
                planted = Reference(given.xo, given.db, given.dc)
            reference = planted or self._reference(nonnegative)
            self._readings[nonnegative] = _Yardstick(
                self._lp(nonnegative), reference, bool(planted)
            )
        return self._readings[nonnegative]

    def _reference(self, nonnegative: bool) -> Reference:
        if nonnegative not in self._references:
            self._references[nonnegative] = self._find(private_copy(self._lp(nonnegative)))
        return self._references[nonnegative]

    def _lp(self, nonnegative: bool) -> GeneralLP:
        given: Any = self.problem
        return given if isinstance(given, GeneralLP) else as_general(given, nonnegative=nonnegative)


def _claim_checked(claim: Status, reference: Reference) -> tuple[Status, str]:
    """A ray proves only that the dual is infeasible: the LP itself may be infeasible too."""
    if reference.x is not None:
        infeasible, has_ray = reference.db is not None, reference.dc is not None
    elif reference.claim:
        infeasible = reference.claim == Status.INFEASIBLE
        has_ray = True  # or it may have one, for all that is known
    else:
        return claim, "no reference was found to confirm it"
    truth = Status.INFEASIBLE if infeasible else Status.UNBOUNDED if has_ray else None
    if claim is truth:
        return claim, ""
    if infeasible and has_ray:
        return Status.INFEASIBLE, "the reference shows that the LP is infeasible too"
    kind = f"is {truth}" if truth else "has an optimum"
    return Status.NUMERICAL_ERROR, f"but the reference shows that the LP {kind}"


def _signs(method: Method[Any, Any], problem: Problem) -> list[bool]:
    """Whether x >= 0, in each reading of an LP that the method may have taken."""
    if not isinstance(problem, InequalityLP):
        return [False] if isinstance(problem, GeneralLP) else []
    form = form_of(type(method))
    if problem.needs_free_x or form is Form.FREE:
        return [False]
    return [True, False] if form is None else [True]


def _least(readings: list["_Yardstick"], answer: Answer) -> dict[str, float]:
    errors = (reading.errors(answer) for reading in readings)
    return min(errors, key=lambda found: found["relative_error"], default={})


class _Yardstick:
    """An LP with its reference. An answer's own corrections count only if the LP's are unknown."""

    def __init__(self, lp: GeneralLP, reference: Reference, planted: bool) -> None:
        self._lp, self._reference, self._planted = lp, reference, planted
        self._corrected = _corrected(lp, reference)
        self._magnitudes = abs(lp.A.copy())  # `abs` sorts the entries, which changes rounding
        self.has_optimum = reference.x is not None
        limits = np.concatenate([lp.row_lower, lp.row_upper, lp.lower, lp.upper])
        self._unit = unit_of(limits[np.isfinite(limits)])
        self._cost_unit = unit_of(lp.c)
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
        size = self._cost_unit * self._unit + min(abs(value), abs(value + lp.constant))
        errors = [objective_error / size, self._violation(corrected, answer.x)]
        if not self._planted:  # there, xo is all that is asked for
            errors.append(_miss(answer.db, reference.db, self._unit))
            errors.append(_miss(answer.dc, reference.dc, self._cost_unit))
        return {"objective_error": objective_error, "relative_error": _largest(*errors)}

    def _violation(self, lp: GeneralLP, x: Vector) -> float:
        rows, bounds = excess(lp.A @ x, lp.row_lower, lp.row_upper), excess(x, lp.lower, lp.upper)
        scales = self._scales_at(x) if self._scales is None else self._scales
        return float(np.max(abs(np.concatenate([rows, bounds])) / scales))

    def _scales_at(self, x: Vector) -> Vector:
        """Of each row, then each bound: a unit, and the terms that it sums."""
        sizes = self._magnitudes.sum(axis=1)
        units = self._unit * np.where(sizes > 0, np.minimum(1, sizes), 1)
        return np.concatenate([units + self._magnitudes @ np.abs(x), self._unit + np.abs(x)])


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
    return max(error if math.isfinite(error) else _HUGE for error in errors)


@dataclass(frozen=True)
class SharedReferences:
    folder: str | None
    """A temporary one. A worker that cannot see it, on another machine, works alone."""
    time_limit: float
    """Of a run."""

    def __call__(self, lp: GeneralLP) -> Reference:
        if self.folder is None or not _is_ours(Path(self.folder)):
            return self._find(lp)
        try:
            with Path(self.folder, _content_key(lp)).open("a+", encoding="utf-8") as file:
                fcntl.flock(file, fcntl.LOCK_EX)  # it ends with the process, however that ends
                file.seek(0)
                if (reference := _parsed(file.read())) is None:
                    reference = self._find(lp)
                    file.truncate(0)
                    json.dump(reference, file, default=np.ndarray.tolist)
                return reference
        except OSError:  # a full disk, or one without locks
            return self._find(lp)

    def _find(self, lp: GeneralLP) -> Reference:
        return find_reference(lp, max(LEAST_SECONDS, PATIENCE * self.time_limit))


def _is_ours(folder: Path) -> bool:
    return folder.is_dir() and folder.stat().st_uid == os.getuid()


def _content_key(lp: GeneralLP) -> str:
    limits = lp.row_lower, lp.row_upper, lp.lower, lp.upper
    arrays = lp.A.indptr, lp.A.indices, lp.A.data, lp.c, *limits, *lp.weights, np.array(lp.sign)
    return digest(" ".join(digest(array.tobytes()) for array in arrays))


def _parsed(text: str) -> Reference | None:
    """None for a file that is new, or that a killed worker left unfinished."""
    try:
        *vectors, claim = json.loads(text)
    except ValueError:
        return None
    x, db, dc = (None if vector is None else np.array(vector) for vector in vectors)
    return Reference(x, db, dc, claim)
