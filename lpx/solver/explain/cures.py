"""The value at which one member ends a conflict, and whether the whole model is then feasible."""

import time
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np
from numpy.typing import NDArray

from lpx.arrays import Vector
from lpx.solver.explain.proof import Proof
from lpx.solver.explain.search import Constraints
from lpx.solver.limits import with_limits
from lpx.solver.simplex import TOLERANCE
from lpx.solver.wording import digits_apart, number

_MOST_TRIALS = 300
_MOST_CPU_SECONDS = 6.0


def cures(proof: Proof, lower: Vector, upper: Vector) -> Vector:
    """Each member takes up the whole gap. The values are short enough to type."""
    sides, equal = proof.sides(lower, upper), (lower == upper)[proof.places]
    values = sides + proof.gap / proof.multipliers
    values[np.abs(values) <= 1e-14 * np.abs(sides)] = 0
    return np.array(list(map(_rounded, sides, values, equal)))


def _rounded(old: float, new: float, is_equality: bool) -> float:
    """Away from the conflict, so that it does end. An equality has no such direction."""
    digits = max(10, digits_apart((old, new)))
    without_roundoff = number(new, max(15 if is_equality else 13, digits))
    if is_equality:
        return float(without_roundoff)
    outward = Context(digits, ROUND_CEILING if new > old else ROUND_FLOOR)
    return float(outward.create_decimal(without_roundoff))


def trials(constraints: Constraints, proof: Proof) -> Iterator[tuple[int, bool]]:
    """Members, and whether the cure of each makes the model feasible, while the effort lasts.

    A trial that fails gives another contradiction. That rules out every cure which it survives.
    """
    given, units = constraints.given, constraints.units
    values = cures(proof.unscaled(units), *(given * units)) / units[proof.places]
    sides = proof.sides(*given)
    is_upper = (proof.multipliers > 0).astype(int)
    open_ = _within_reach(constraints, proof, values)
    yield from ((i, False) for i in np.flatnonzero(~open_).tolist())
    end = time.process_time() + _MOST_CPU_SECONDS
    order = np.argsort(sides == 0, kind="stable").tolist()  # a zero is seldom the mistake
    for count, i in enumerate(i for i in order if open_[i]):
        if count == _MOST_TRIALS or time.process_time() > end:
            return
        cured = given.copy()
        cured[is_upper[i], proof.places[i]] = values[i]
        constraints.set_limits(*cured)
        outcome = constraints.test()
        if outcome is not None:
            yield i, outcome is True
        open_[i] = False
        if isinstance(outcome, Proof):
            weights = np.zeros_like(cured)
            weights[(outcome.multipliers > 0).astype(int), outcome.places] = outcome.multipliers
            relief = weights[is_upper, proof.places] * (values - sides)
            survived = open_ & (relief * (1 + 1e-6) < outcome.gap + relief[i])
            yield from ((j, False) for j in np.flatnonzero(survived).tolist())
            open_ &= ~survived


def _within_reach(constraints: Constraints, proof: Proof, values: Vector) -> NDArray[np.bool_]:
    """A cured row holds as an equality, so the bounds must let it reach its new value."""
    lp = with_limits(constraints.lp, *constraints.given)
    rises, falls = lp.A.maximum(0), lp.A.minimum(0)
    anything = np.full_like(lp.c, np.inf)
    least = np.concatenate([rises @ lp.lower + falls @ lp.upper, -anything])[proof.places]
    most = np.concatenate([rises @ lp.upper + falls @ lp.lower, anything])[proof.places]
    margin = 10 * TOLERANCE * (1 + np.abs(values) + np.abs(proof.sides(*constraints.given)))
    return ~((values < least - margin) | (values > most + margin))
