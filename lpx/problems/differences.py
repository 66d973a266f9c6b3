"""Derivatives by second-order finite differences that stay within the bounds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lpx.arrays import Vector

STEP = float(np.finfo(float).eps) ** (1 / 3)
"""Balances truncation against roundoff. Forward differences are too rough to test optimality."""


def differences(function: Callable[[Vector], Any], x: Vector, lower: Vector, upper: Vector) -> Any:
    """The gradient of a scalar function, or the Jacobian of a vector function."""
    columns = [_partial(function, x, j, x[j] - lower[j], upper[j] - x[j]) for j in range(len(x))]
    return np.array(columns).T


def _partial(
    function: Callable[[Vector], Any], x: Vector, j: int, below: float, above: float
) -> Any:
    """`below` and `above` are the room on either side of x[j]."""

    def at(offset: float) -> Any:
        point = x.copy()
        point[j] += offset
        return function(point)

    h = STEP * max(1.0, abs(x[j]))
    if below + above > 0:  # a fixed variable has no room, and is stepped over
        h = min(h, (below + above) / 4)
        if min(below, above) < h:
            return _one_sided(at, h if above > below else -h)
    ahead, behind = at(h), at(-h)
    if np.isfinite(ahead).all() == np.isfinite(behind).all():
        return (ahead - behind) / (2 * h)
    return _one_sided(at, h if np.isfinite(ahead).all() else -h)  # the function's domain ends here


def _one_sided(at: Callable[[float], Any], h: float) -> Any:
    return (4 * at(h) - 3 * at(0.0) - at(2 * h)) / (2 * h)
