"""The units in which a user's problem is of size 1.

The methods, their tolerances and the differences all assume variables and functions of moderate
size. So `lpx.minimize` hands them the problem in other units. It guesses these from the start, and
measures them where a run ends. Every unit is a power of two, so that no digit is lost.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from lpx.arrays import Matrix, Vector
from lpx.methods.nonlinear.first_order import Evaluation, Linearisation, certify, constraints_at
from lpx.problems.nonlinear import Curves, NonlinearProblem, Objective, Rows

MODERATE_X, MODERATE_F, MODERATE_CONSTRAINT = (0.1, 1e3), (1e-2, 1e6), (1e-2, 1e8)
"""A size within these ranges needs no unit."""
SAME = 32
"""Sizes within this ratio serve equally well."""


@dataclass(frozen=True)
class Rescaled:
    """A problem in the variables x / x_units, with the objective f / f_unit."""

    problem: NonlinearProblem
    x_units: Vector
    f_unit: float
    changed: bool
    """Whether any unit is not 1, those of the constraints included."""

    @classmethod
    def unchanged(cls, given: NonlinearProblem) -> Self:
        return cls(given, np.ones(len(given.start)), 1.0, changed=False)

    @classmethod
    def of(
        cls, given: NonlinearProblem, x: Vector, x_units: Vector, f_unit: float, size: Vector
    ) -> Self:
        """It starts at x. Each constraint gets a unit too, for variables of this size."""
        (f, gradient), chosen = given.objective, [*x_units, f_unit]

        def rows(part: Rows | None) -> Rows | None:
            if part is None:
                return None
            units = _constraint_units(part.values(x), part.A, x, size)
            chosen.extend(units)
            return Rows(part.A * x_units / units[:, None], part.b / units)

        def curves(part: Curves | None) -> Curves | None:
            if part is None:
                return None
            units = _constraint_units(part.values(x), part.jacobian(x), x, size)
            chosen.extend(units)
            return Curves(
                lambda y: part.values(y * x_units) / units,
                lambda y: part.jacobian(y * x_units) * x_units / units[:, None],
            )

        problem = replace(
            given,
            objective=Objective(
                lambda y: f(y * x_units) / f_unit,
                lambda y: gradient(y * x_units) * x_units / f_unit,
            ),
            start=x / x_units,
            inequalities=rows(given.inequalities),
            equalities=rows(given.equalities),
            nonlinear_inequalities=curves(given.nonlinear_inequalities),
            nonlinear_equalities=curves(given.nonlinear_equalities),
            lower=given.lower / x_units,
            upper=given.upper / x_units,
            base_point=None if given.base_point is None else given.base_point / x_units,
        )
        return cls(problem, x_units, f_unit, changed=set(chosen) != {1})

    def starting_at(self, y: Vector) -> Self:
        return replace(self, problem=replace(self.problem, start=np.clip(y, *self.problem.box)))

    def violation(self, x: Vector) -> float:
        """At a point in the user's units."""
        return self.problem.violation(x / self.x_units)


def sizes(x: Vector, x_units: Vector) -> Vector:
    """What steps are relative to."""
    return np.maximum(x_units, np.abs(x))


def power_of_two(size: Vector | float) -> Vector:
    return np.exp2(np.round(np.log2(size)))


def _unit(size: Vector | float, moderate: tuple[float, float]) -> Vector:
    """1 where the size is moderate, or unknown."""
    extreme = ((size > 0) & (size < moderate[0])) | ((size > moderate[1]) & (size < np.inf))
    return power_of_two(np.where(extreme, size, 1.0))


def _constraint_units(values: Vector, J: Matrix, x: Vector, size: Vector) -> Vector:
    """A large constraint is shrunk no more than its roundoff demands, to keep `tol` absolute."""
    least, most = MODERATE_CONSTRAINT
    reach, terms = (np.maximum(np.abs(values), np.abs(J) @ np.abs(v)) for v in (size, x))
    return _unit(reach, (least, np.inf)) * _unit(terms / most, (0, 1))


def guess_x_units(problem: NonlinearProblem) -> Vector:
    """The size of the start. A variable at zero is small if its constraints are all near.

    Distant ones say nothing, since users write a large number for a bound that does not matter.
    """
    x = problem.start
    size = np.where(x == 0, np.fmax(_reach(*problem.walls), _reach(*problem.planes)), np.abs(x))
    if problem.curved and not size.all():
        size += _reach_of_tangents(problem, size == 0)
    return _unit(size, MODERATE_X)


def _reach_of_tangents(problem: NonlinearProblem, unknown: np.ndarray) -> Vector:
    """For the variables of unknown size. Zero unless the constraints follow their tangents so far.

    Differences with far too long a step can give any slope at all.
    """
    x = problem.start
    c, J = constraints_at(problem, x), np.vstack([problem.g_jacobian(x), problem.h_jacobian(x)])
    reach = _reach(J, np.abs(J) @ np.abs(x) + np.abs(c))
    reach *= unknown & (reach < MODERATE_X[0])
    step = np.where(x < problem.upper, reach, -reach)
    error = np.abs(constraints_at(problem, x + step) - c - J @ step)
    return reach * np.all(error <= np.abs(J) @ reach / 2)


def _reach(A: Matrix, b: Vector) -> Vector:
    """The furthest intercept of the planes A x = b on each axis, up to 1. Zero if there is none."""
    intercepts = np.abs(np.divide(b[:, None], A, out=np.zeros(A.shape), where=A != 0))
    return np.fmin(intercepts.max(axis=0, initial=0), 1)


def guess_f_unit(problem: NonlinearProblem, x_units: Vector) -> float:
    """The greatest slope at the start, unless that is small only because the start is good."""
    x, (f, gradient) = problem.start, problem.objective
    slope = np.abs(gradient(x) * sizes(x, x_units)).max()
    return float(_unit(np.maximum(slope, min(1.0, abs(f(x)))), MODERATE_F))


class Measurement(NamedTuple):
    """Units in which each variable, moved by 1, changes f by about 1."""

    x_units: Vector
    f_unit: float
    stiffest: float
    """The greatest change of f that doubling one variable makes."""


def measure(scaled: Rescaled, x: Vector, fall: float, step: float | None) -> Measurement:
    """The units at x, after f has fallen by `fall`. `step` is that of f's differences, if any.

    The unit of f is the least change that doubling a variable makes, so a test in these units holds
    each variable to a relative accuracy. A variable near zero has no such accuracy, and |f| stands
    in for it. The unit must also stay clear of the roundoff in f.

    Over a short step a kink looks like a huge curvature, so a long step checks that.
    """
    problem, y = scaled.problem, x / scaled.x_units
    axes = _Axes(Linearisation.about(problem, Evaluation.at(problem, y)), step)
    size, f = axes.here.size, abs(axes.here.point.f)
    slopes, bends = np.nan_to_num([axes.change(j, size[j]) for j in range(len(y))], posinf=0).T
    bends = np.fmin(bends, [axes.change(j, size[j], 0.1).sum() for j in range(len(y))])
    share = np.abs(y) / size
    doubled, whole = slopes * share + bends * share**2, slopes + bends
    least = min(np.clip(f, doubled, whole)[whole > 0], default=0.0)
    overall = min(max(fall / scaled.f_unit, whole.max()), 1 / scaled.f_unit)
    unit = max(least, 1e-4 * f, 1e-12 * doubled.max(), 1e-16 * overall) or 1.0
    lengths = np.array([axes.length(j, unit) for j in range(len(y))])
    return Measurement(
        power_of_two(lengths) * scaled.x_units,
        float(power_of_two(unit)) * scaled.f_unit,
        doubled.max() * scaled.f_unit,
    )


class _Axes:
    """How f changes along each axis through a point.

    A variable may act only through the constraints, so their changes count too, each at the price
    of its multiplier.
    """

    def __init__(self, here: Linearisation, step: float | None) -> None:
        self.here, self.step, self.prices = here, step, np.zeros(len(here.J))
        with suppress(ArithmeticError):
            found = certify(here.problem, here.point.x)
            self.prices = np.abs(np.append(found.u, found.v))

    def length(self, j: int, change: float) -> float:
        """How far variable j must move to change f by so much. Its present unit if none will do."""
        size, value = self.here.size[j], abs(self.here.point.x[j])
        lower, upper = self.here.problem.box
        for _ in range(8):
            slope, bend = self.change(j, size)
            share = 2 * change / (slope + np.sqrt(slope**2 + 4 * bend * change))
            length = min(size * share, upper[j] - lower[j])
            if length > 0 and 1 / SAME < max(length, value) / size < SAME:
                return length
            size = np.clip(max(length, value), size / 1e3, size * 1e3)
        return 1.0

    def change(self, j: int, length: float, step: float | None = None) -> Vector:
        """The linear and the quadratic part of the change over this length.

        They are found from two points, at the share `step` of it.
        """
        here, x = self.here, self.here.point.x
        lower, upper = (side[j] for side in here.problem.box)
        if lower == upper:
            return np.zeros(2)
        pull = self.prices @ np.abs(here.J[:, j])
        by_gradient = np.array([(abs(here.gradient[j]) + pull) * length, 0.0])
        if self.step is None and pull * here.size[j] > 1e-3:  # no call is needed to see so much
            return by_gradient
        h, terms = (
            min((step or self.step or 1e-3) * length, (upper - lower) / 4),
            self._terms(j, 0.0),
        )
        for a, b in (h, -h), (h, 2 * h), (-h, -2 * h):
            if lower <= x[j] + min(a, b) and x[j] + max(a, b) <= upper:
                rise, other = self._terms(j, a) - terms, self._terms(j, b) - terms
                quadratic = (rise - other * a / b) * a / (a - b)
                if np.isfinite(parts := np.abs([rise - quadratic, quadratic])).all():
                    parts[parts <= 8 * np.spacing(np.abs(terms))] = 0  # mere roundoff
                    return parts.sum(axis=1) * [length / h, (length / h) ** 2]
        return by_gradient if self.step is None else np.array([np.inf, 0.0])

    def _terms(self, j: int, offset: float) -> Vector:
        """Those of the Lagrangian, with variable j moved."""
        x = self.here.point.x.copy()
        x[j] += offset
        point = Evaluation.at(self.here.problem, x)
        return np.append(point.f, self.prices * point.c)
