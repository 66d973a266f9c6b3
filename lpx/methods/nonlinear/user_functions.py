"""How lpx calls a user's functions: within the bounds and the deadline, and once at a point.

A derivative that the user does not give is found by finite differences.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np

from lpx.arrays import Vector
from lpx.errors import InputError
from lpx.methods.base import Status, Stop

T = TypeVar("T")
STEP = float(np.finfo(float).eps) ** (1 / 3)
"""Balances truncation against roundoff. Forward differences are too rough to test optimality."""
CANDIDATES = STEP * np.geomspace(1e-5, 1e4, 10)


class Guard:
    """The rules for all the functions of one problem."""

    def __init__(self, box: tuple[Vector, Vector], confined: bool) -> None:
        self.box = box
        self.confined = confined
        """No function is called outside the box."""
        self.deadline = math.inf
        """On the clock of `time.perf_counter`."""
        self._excused: Exception | None = None
        self._exploring = False
        self._differences: list[Differences] = []

    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def admits(self, x: Vector) -> bool:
        return bool(np.all((self.box[0] <= x) & (x <= self.box[1])))

    def inside(self, x: Vector) -> bool:
        """A confined method steps right onto the bounds, which may be where a domain ends."""
        lower, upper = self.box
        on_a_bound = np.any(((x == lower) | (x == upper)) & (lower < upper))
        return self.admits(x) and not (self.confined and on_a_bound)

    @contextmanager
    def exploring(self) -> Iterator[None]:
        """While lpx checks an answer, it goes where no function has promised a value."""
        before, self._exploring = self._exploring, True
        try:
            yield
        finally:
            self._exploring = before

    def excuse(self, error: Exception, owed: bool) -> None:
        """Raise the error unless it may count as NaN. `owed` is true where a value is due.

        An error that could be either a fault or the edge of a domain is kept for `raise_excused`.
        """
        of_domain = isinstance(error, ValueError | ArithmeticError)  # as math.log raises
        of_domain = of_domain and not isinstance(error, InputError)
        if self._exploring or (of_domain and not owed):
            return
        if owed and not of_domain:
            raise error
        self._excused = self._excused or error

    def raise_excused(self, has_value: bool) -> None:
        """After a failure, which it may explain. An overflow on the way has a status instead."""
        if self._excused and not (has_value and isinstance(self._excused, ArithmeticError)):
            raise self._excused

    def differences_of(self, function: Callable[[Vector], Any]) -> "Differences":
        self._differences.append(Differences(function, *self.box))
        return self._differences[-1]

    def use_units(self, units: Vector) -> None:
        """Make the steps of all differences suit variables in these units."""
        for each in self._differences:
            each.reset(units)

    def calibrate(self, x: Vector, tol: float, f_unit: float) -> bool:
        """Fit the steps of the differences that miss `tol` at x, once. Whether any did."""
        if any(each.steps is not None for each in self._differences):
            return False
        rough = [each for each in self._differences if each.too_rough(x, tol, f_unit)]
        for each in rough:
            each.calibrate(x)
        return bool(rough)


class UserFunction(Generic[T]):
    """A function that counts its calls, and is not called again at a recent point."""

    def __init__(
        self,
        function: Callable[[Vector], T],
        guard: Guard,
        undefined: T | None = None,
        memory: int = 256,
    ) -> None:
        self.function, self.guard, self.calls = function, guard, 0
        self.undefined = undefined
        """Stands for the value where there is none."""
        self.owes_value: Callable[[Vector], bool] = guard.inside
        """Where an error that the function raises is its own fault."""
        self._remembered = lru_cache(memory)(self._call)

    def __call__(self, x: Vector) -> T:
        return self._remembered(x.tobytes())

    def _call(self, key: bytes) -> T:
        x = np.frombuffer(key)
        if self.guard.confined and self.undefined is not None and not self.guard.admits(x):
            return self.undefined
        if self.guard.seconds_left() <= 0:
            raise Stop(Status.TIME_LIMIT)
        self.calls += 1
        try:
            return self.function(x.copy())  # it may change x
        except Exception as error:
            if self.undefined is None or isinstance(error, Stop):
                raise
            self.guard.excuse(error, self.owes_value(x))
            return self.undefined


class Differences:
    """The gradient of a scalar function, or the Jacobian of a vector function.

    They are of second order and stay within the bounds. The step is STEP times the variable's size,
    max(unit, |x_j|). A function that is large, or turns sharply, needs `calibrate`.
    """

    def __init__(self, function: Callable[[Vector], Any], lower: Vector, upper: Vector) -> None:
        self.function, self.lower, self.upper, self.calls = function, lower, upper, 0
        self._remembered = lru_cache(8)(self._call)
        self.reset(np.ones(len(lower)))

    def reset(self, units: Vector, steps: Vector | None = None) -> None:
        """With `steps` of their own the differences are extrapolated, at twice the cost."""
        self.units, self.steps = units, steps
        self._remembered.cache_clear()

    def __call__(self, x: Vector) -> Any:
        return self._remembered(x.tobytes())

    def _call(self, key: bytes) -> Any:
        x, self.calls = np.frombuffer(key), self.calls + 1
        if self.steps is None:
            return self._plain(x, STEP)
        return np.array([self._extrapolated(x, j, step) for j, step in enumerate(self.steps)]).T

    def roundoff(self, x: Vector) -> Any:
        """What the last digit of the function's values does to its slopes, per unit."""
        steps = (STEP if self.steps is None else self.steps) * np.maximum(1, np.abs(x) / self.units)
        return np.spacing(np.abs(self.function(x))) / steps.min()

    def too_rough(self, x: Vector, tol: float, least_slope: float) -> bool:
        """Whether a doubled step, or roundoff, changes them by more than `tol`, relative."""
        near, far = (self._plain(x, step) * self.units for step in (STEP, 2 * STEP))
        error = np.abs(near - far).max(axis=-1) / 3 + self.roundoff(x)
        rough = np.any(error > tol * np.abs(near).max(axis=-1, initial=least_slope))
        return bool(rough) or any(self._steps_out_of_a_well(x, j) for j in range(len(x)))

    def _steps_out_of_a_well(self, x: Vector, j: int) -> bool:
        """Then one step changes the function, and a second does not."""
        step = np.where(np.arange(len(x)) == j, STEP * np.maximum(self.units, np.abs(x)), 0.0)
        if x[j] + 2 * step[j] > self.upper[j]:
            return False
        here, near, far = (self.function(x + k * step) for k in range(3))
        return bool(np.any(np.abs(near - here) > 100 * np.abs(far - near) + 1e-6 * np.abs(here)))

    def calibrate(self, x: Vector) -> None:
        self.reset(self.units, np.array([self._best_step(x, j) for j in range(len(x))]))

    def _best_step(self, x: Vector, j: int) -> float:
        """Lengthen the step while the estimates agree ever better."""
        noise = np.spacing(np.abs(self.function(x)).max()) / max(self.units[j], abs(x[j]))
        best, least = STEP, np.inf
        estimates = (self._extrapolated(x, j, step) for step in CANDIDATES)
        for k, (this, following) in enumerate(pairwise(estimates)):
            step, change = CANDIDATES[k], np.abs(this - following).max()
            if k < 2:  # with steps so short, all of it is noise
                noise = max(noise, change * step)
            if not (error := change + noise / step) <= 100 * least:
                break
            if error < least:
                best, least = step, error
        return best

    def _plain(self, x: Vector, step: float) -> Any:
        return np.array([self._partial(x, j, step) for j in range(len(x))]).T

    def _extrapolated(self, x: Vector, j: int, step: float) -> Any:
        return (4 * self._partial(x, j, step) - self._partial(x, j, 2 * step)) / 3

    def _partial(self, x: Vector, j: int, step: float) -> Any:
        lower, upper = self.lower[j], self.upper[j]
        below, above = x[j] - lower, upper - x[j]

        def at(offset: float) -> Any:
            point = x.copy()
            point[j] += offset
            if lower < upper and lower <= x[j] <= upper:  # roundoff must not cross a bound
                point[j] = min(max(point[j], lower), upper)
            return self.function(point)

        h = step * max(self.units[j], abs(x[j]))
        if lower < upper:  # a fixed variable has no room, and is stepped over
            h = min(h, (upper - lower) / 4)
            if min(below, above) < h:
                return _one_sided(at, h if above > below else -h)
        ahead, behind = at(h), at(-h)
        if lower == upper == x[j] and np.isnan(ahead).all() and np.isnan(behind).all():
            return np.zeros(np.shape(ahead))  # it cannot move, so any slope will do
        if np.isfinite(ahead).all() == np.isfinite(behind).all():
            return (ahead - behind) / (2 * h)
        return _one_sided(at, h if np.isfinite(ahead).all() else -h)  # the domain ends here


def _one_sided(at: Callable[[float], Any], h: float) -> Any:
    return (4 * at(h) - 3 * at(0.0) - at(2 * h)) / (2 * h)
