"""The one door to a user's functions, which keeps the deadline and the bounds."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Generic, TypeVar

import numpy as np

from lpx.arrays import Vector
from lpx.errors import InputError
from lpx.methods.base import Status, Stop
from lpx.problems.differences import Differences

T = TypeVar("T")
UNDEFINED = (ValueError, ArithmeticError)
"""What math.log and its like raise outside their domains."""


@dataclass
class Guard:
    """The rules for all the functions of one problem."""

    box: tuple[Vector, Vector]
    confined: bool
    """No function is called outside the box."""
    deadline: float = math.inf
    """On the clock of `time.perf_counter`."""
    differences: list[Differences] = field(default_factory=list)
    """Those that stand in for derivatives."""
    calibrated: bool = False

    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def admits(self, x: Vector) -> bool:
        return bool(np.all((self.box[0] <= x) & (x <= self.box[1])))

    def inside(self, x: Vector) -> bool:
        """A confined method steps right onto the bounds, which may be where a domain ends."""
        lower, upper = self.box
        on_a_bound = np.any(((x == lower) | (x == upper)) & (lower < upper))
        return self.admits(x) and not (self.confined and on_a_bound)

    def differences_of(self, function: Callable[[Vector], Any]) -> Differences:
        self.differences.append(Differences(function, *self.box))
        return self.differences[-1]

    def calibrate(self, x: Vector, tol: float) -> bool:
        """Fit the steps of the differences that miss `tol` at x, once. Whether any did."""
        if self.calibrated:
            return False
        for rough in [each for each in self.differences if each.too_rough(x, tol)]:
            rough.calibrate(x)
            self.calibrated = True
        return self.calibrated


class Guarded(Generic[T]):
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
        """Where an error that the function raises is its own fault, and reaches the user."""
        self._remembered = lru_cache(memory)(self._call)

    def __call__(self, x: Vector) -> T:
        return self._remembered(x.tobytes(), self.guard.calibrated)

    def _call(self, key: bytes, calibrated: bool) -> T:
        """`calibrated` is part of the key, since it changes derivatives."""
        x = np.frombuffer(key)
        if self.guard.confined and self.undefined is not None and not self.guard.admits(x):
            return self.undefined
        if self.guard.seconds_left() <= 0:
            raise Stop(Status.TIME_LIMIT)
        self.calls += 1
        try:
            return self.function(x.copy())  # it may change x
        except UNDEFINED as error:
            if self.undefined is None or isinstance(error, InputError) or self.owes_value(x):
                raise
            return self.undefined
