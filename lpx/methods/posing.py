"""Giving a method its problem in the form that it takes."""

from dataclasses import fields, replace
from typing import Any, NamedTuple

from lpx.errors import InputError
from lpx.methods.base import Form, Method, Status, Stop, form_of
from lpx.problems.base import Answer, Problem
from lpx.problems.forms import (
    MapBack,
    as_general,
    as_inequalities,
    as_standard,
    with_signs_as_rows,
)
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP

_OF_INEQUALITIES = {"error", *(field.name for field in fields(InequalityLP))}


def _as_it_is(answer: Answer) -> Answer:
    return answer


class Posed(NamedTuple):
    problem: Problem
    map_back: MapBack = _as_it_is
    """Takes an answer to the variables of the problem that was given."""


def pose(method: Method[Any, Any], problem: Problem) -> Posed:
    """An `InequalityLP` leaves the sign of x open, so it passes for both forms of inequalities."""
    form = form_of(type(method))
    if form is None:
        return Posed(problem)
    if not isinstance(problem, InequalityLP | GeneralLP):
        raise Stop(Status.UNSUITABLE, "the method takes linear programs only")
    if form in (Form.FREE, Form.NONNEGATIVE):
        if isinstance(problem, InequalityLP):
            return Posed(problem)
        return Posed(*as_inequalities(problem, nonnegative=form is Form.NONNEGATIVE))
    if isinstance(problem, InequalityLP):
        problem = as_general(problem, nonnegative=not problem.needs_free_x)
    return Posed(*as_standard(problem)) if form is Form.STANDARD else Posed(problem)


def takes(kind: type, problem: Problem) -> bool:
    """Whether a class of methods can be given the problem."""
    return form_of(kind) is None or isinstance(problem, InequalityLP | GeneralLP)


def require_suitable(method: Method[Any, Any], problem: Problem) -> None:
    if not takes(type(method), problem):
        raise InputError(f"{method.name} takes linear programs only, and the problem is not one")


def expected_inequalities(
    method: Method[Any, Any], problem: Problem, error: AttributeError
) -> bool:
    """Whether a method without a form failed by asking the problem for an `InequalityLP`'s part."""
    return (
        form_of(type(method)) is None
        and type(error.obj) is type(problem)  # it was given a copy
        and error.name in _OF_INEQUALITIES
        and not isinstance(problem, InequalityLP)
    )


def pose_for_either_sign(method: Method[Any, Any], problem: Problem) -> Posed:
    """As inequalities that mean the same LP whether the method takes x as free or as x >= 0."""
    if not isinstance(problem, GeneralLP):
        raise Stop(Status.UNSUITABLE, f"{method.name} takes linear programs only")
    lp, map_back = as_inequalities(problem, nonnegative=True)
    rows = len(lp.b)

    def restore(answer: Answer) -> Answer:
        y, db = (None if values is None else values[:rows] for values in (answer.y, answer.db))
        return map_back(replace(answer, y=y, db=db))

    return Posed(with_signs_as_rows(lp), restore)
