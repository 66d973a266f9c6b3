"""The arguments of `scipy.optimize.minimize`, checked and made into a nonlinear program."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from lpx.api.scipy_compat import reals
from lpx.arrays import Matrix, Vector
from lpx.errors import InputError, unknown
from lpx.methods.nonlinear.phase_one import ROUNDOFF
from lpx.methods.nonlinear.user_functions import STEP, Guard, UserFunction
from lpx.problems.nonlinear import Curves, NonlinearProblem, Objective, Rows


class UserObjective:
    """`fun` and `jac`, with the counts that a result reports."""

    def __init__(self, fun: Any, jac: Any, args: tuple[Any, ...], guard: Guard) -> None:
        self._fun, self._jac, self._args = function("fun", fun), jac, args
        self._n = len(guard.box[0])
        by_differences = jac is not True and _wants_differences("jac", jac)
        self.differences = guard.differences_of(self.value) if by_differences else None
        undefined = np.full(self._n, np.nan)
        self.evaluate = UserFunction(self._evaluate, guard, (np.nan, undefined))
        self.gradient = self.differences or UserFunction(self._gradient, guard, undefined)
        self._functions = [f for f in (self.evaluate, self.gradient) if isinstance(f, UserFunction)]

    def excuse_outside(self, problem: NonlinearProblem) -> None:
        """Let the functions be undefined wherever an inequality does not hold strictly."""
        for part in self._functions:
            part.owes_value = lambda x: problem.depth(x) > ROUNDOFF

    def value(self, x: Vector) -> float:
        return self.evaluate(x)[0]

    def slope_of_fixed(self, x: Vector, j: int) -> float:
        """By the only two calls that leave the bounds. NaN if `fun` has no value there."""
        step = np.where(np.arange(len(x)) == j, STEP * (abs(x[j]) or 1.0), 0.0)

        def at(point: Vector) -> float:
            self.evaluate.calls += 1
            try:
                return self._evaluate(point)[0]
            except Exception:
                return np.nan

        ahead, here, behind = at(x + step), self.value(x), at(x - step)
        slopes = np.array([(ahead - behind) / 2, ahead - here, here - behind]) / step[j]
        return next(iter(slopes[np.isfinite(slopes)]), np.nan)

    def _evaluate(self, x: Vector) -> tuple[float, Any]:
        """The value, and the gradient if `fun` returns that too."""
        given, gradient = self._fun(x, *self._args), None
        if self._jac is True:
            if not (isinstance(given, tuple | list) and len(given) == 2):
                raise InputError("with jac=True, fun must return the value and the gradient")
            given, gradient = given[0], self._checked(given[1])
        value = reals("the value of fun", given)
        if value.size != 1:
            raise InputError(f"fun must return one number, not an array of shape {value.shape}")
        return value.item(), gradient

    def _gradient(self, x: Vector) -> Vector:
        if self._jac is True:
            return self.evaluate(x)[1]
        return self._checked(self._jac(x, *self._args))

    def _checked(self, gradient: Any) -> Vector:
        return _derivative("the gradient of fun", gradient, (1, self._n))[0]


def user_curves(name: str, fun: Any, jac: Any, args: Any, start: Vector, guard: Guard) -> Curves:
    """The functions of a constraint. Its value at `start` tells how many rows it has."""
    fun = function(f"the fun of {name}", fun)
    by_differences = _wants_differences(f"the jac of {name}", jac)
    values = UserFunction(lambda x: reals(f"the value of {name}", fun(x, *args)).ravel(), guard)
    shape = len(values(start)), len(start)
    values.undefined = np.full(shape[0], np.nan)

    def jacobian(x: Vector) -> Matrix:
        return _derivative(f"the Jacobian of {name}", jac(x, *args), shape)

    if by_differences:
        return Curves(values, guard.differences_of(values))
    return Curves(values, UserFunction(jacobian, guard, np.full(shape, np.nan), memory=4))


def function(name: str, given: Any) -> Callable[..., Any]:
    if not callable(given):
        raise InputError(f"{name} must be a function, not {given!r:.60}")
    return given


def _derivative(name: str, given: Any, shape: tuple[int, int]) -> Matrix:
    J = reals(name, given)
    if J.shape != shape and not (1 in shape and J.size == max(shape)):
        wanted = shape[1:] if shape[0] == 1 else shape
        raise InputError(f"{name} must have shape {wanted}, not {J.shape}")
    return J.reshape(shape)


def _wants_differences(name: str, jac: Any) -> bool:
    if not is_jac(jac) or jac is True:
        function(name, jac)
    return not callable(jac)


def is_jac(given: Any) -> bool:
    if isinstance(given, str):
        return given in ("2-point", "3-point", "cs")
    return given is None or isinstance(given, bool) or callable(given)


def start_of(x0: Any, name: str = "x0") -> Vector:
    x = np.atleast_1d(reals(name, x0))
    if x.ndim != 1 or not x.size or not np.isfinite(x).all():
        raise InputError(f"{name} must be a one-dimensional array of finite numbers")
    return x


def box_of(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if bounds is None:
        return _sides(-np.inf, np.inf, n, "bounds")
    if isinstance(bounds, Bounds):
        return _sides(bounds.lb, bounds.ub, n, "bounds")
    try:
        lower = [-np.inf if low is None else low for low, _ in bounds]
        upper = [np.inf if high is None else high for _, high in bounds]
    except (TypeError, ValueError):
        raise InputError("bounds must be a Bounds or a sequence of (min, max) pairs") from None
    return _sides(lower, upper, n, "bounds")


def problem_of(
    objective: UserObjective, x0: Vector, guard: Guard, constraints: Any, base_point: Any
) -> NonlinearProblem:
    if constraints is None:
        constraints = ()
    if isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    start = np.clip(x0, *guard.box)
    linear, nonlinear = [], []
    for i, constraint in enumerate(constraints):
        if isinstance(constraint, LinearConstraint):
            linear.append(_linear(constraint, len(x0), f"constraints[{i}]"))
        else:
            nonlinear.append(_nonlinear(constraint, start, guard, f"constraints[{i}]"))
    problem = NonlinearProblem(
        Objective(objective.value, objective.gradient),
        start,
        _rows([(A, sides.inequalities()) for A, sides in linear]),
        _rows([(A, sides.equalities()) for A, sides in linear]),
        _curves([(c, sides.inequalities()) for c, sides in nonlinear]),
        _curves([(c, sides.equalities()) for c, sides in nonlinear]),
        *guard.box,
        base_point=None if base_point is None else _base_point(base_point, len(x0)),
        hard_bounds=True,
    )
    objective.excuse_outside(problem)
    return problem


def _base_point(given: Any, n: int) -> Vector:
    y = start_of(given, "base_point")
    if len(y) != n:
        raise InputError(f"base_point has {len(y)} entries, but x0 has {n}")
    return y


class _Selection(NamedTuple):
    """The constraints sign * c[index] <= limit, or = limit."""

    indices: np.ndarray
    signs: Vector
    limits: Vector

    def values(self, c: Vector) -> Vector:
        return self.signs * c[self.indices] - self.limits

    def rows(self, J: Matrix) -> Matrix:
        return self.signs[:, None] * J[self.indices]


class _Sides(NamedTuple):
    """Of lower <= c <= upper."""

    lower: Vector
    upper: Vector

    def inequalities(self) -> _Selection:
        limits = np.column_stack([-self.lower, self.upper])
        indices, side = np.nonzero(np.isfinite(limits) & (self.lower != self.upper)[:, None])
        return _Selection(indices, 2.0 * side - 1, limits[indices, side])

    def equalities(self) -> _Selection:
        indices = np.flatnonzero(self.lower == self.upper)
        return _Selection(indices, np.ones(len(indices)), self.upper[indices])


def _rows(parts: list[tuple[Matrix, _Selection]]) -> Rows | None:
    if not parts:
        return None
    return Rows(
        np.vstack([chosen.rows(A) for A, chosen in parts]),
        np.concatenate([chosen.limits for _, chosen in parts]),
    )


def _curves(parts: list[tuple[Curves, _Selection]]) -> Curves | None:
    used = [(c, chosen) for c, chosen in parts if len(chosen.indices)]
    if not used:
        return None
    return Curves(
        lambda x: np.concatenate([chosen.values(c.values(x)) for c, chosen in used]),
        lambda x: np.vstack([chosen.rows(c.jacobian(x)) for c, chosen in used]),
    )


def _linear(constraint: LinearConstraint, n: int, name: str) -> tuple[Matrix, _Sides]:
    A = np.atleast_2d(reals(f"the matrix of {name}", constraint.A))
    if A.shape[1] != n:
        raise InputError(f"{name} has {A.shape[1]} columns, but x0 has {n} entries")
    if not np.isfinite(A).all():
        raise InputError(f"the matrix of {name} must be finite")
    return A, _sides(constraint.lb, constraint.ub, len(A), name)


def _nonlinear(constraint: Any, start: Vector, guard: Guard, name: str) -> tuple[Curves, _Sides]:
    fun, jac, args, lower, upper = _parts(constraint, name)
    curves = user_curves(name, fun, jac, args, start, guard)
    return curves, _sides(lower, upper, len(curves.values(start)), name)


def _parts(constraint: Any, name: str) -> tuple[Any, Any, Any, Any, Any]:
    """The function, its Jacobian, their further arguments, and the two sides."""
    if isinstance(constraint, NonlinearConstraint):
        return constraint.fun, constraint.jac, (), constraint.lb, constraint.ub
    if not isinstance(constraint, Mapping):
        raise InputError(f"{name} must be a LinearConstraint, a NonlinearConstraint or a dict")
    keys = ("type", "fun", "jac", "args")
    for key in constraint:
        if key not in keys:
            raise unknown(f"key of {name}", str(key), keys)
    upper = {"eq": 0.0, "ineq": np.inf}.get(str(constraint.get("type")).lower())
    if upper is None:
        raise InputError(f"the type of {name} must be 'eq' or 'ineq'")
    return constraint.get("fun"), constraint.get("jac"), constraint.get("args", ()), 0.0, upper


def _sides(lower: Any, upper: Any, count: int, name: str) -> _Sides:
    sides = [reals(f"the limits of {name}", side).ravel() for side in (lower, upper)]
    for side in sides:
        if len(side) not in (1, count):
            raise InputError(f"{name} must have {count} limits on each side, not {len(side)}")
    low, high = (side + np.zeros(count) for side in sides)
    if len(empty := np.flatnonzero(~(low <= high) | (low == np.inf) | (high == -np.inf))):
        i = empty[0]
        raise InputError(f"{name}: no number lies between {low[i]:g} and {high[i]:g} (entry {i})")
    return _Sides(low, high)
