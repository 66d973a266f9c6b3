"""The value at which one number ends a conflict, and the one at which it mends the whole model.

The second is found by Newton's method. A sum of limits that reads 0 <= -gap shrinks at a known
rate as the number moves, so the number must move by at least gap / rate. There the model is either
feasible, or yields another such sum. Each sum also bounds the move of every other suspect.
"""

import math
import time
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.solver.explain.proof import Proof
from lpx.solver.explain.search import Constraints
from lpx.solver.explain.suspects import CLOSED, DATA, LINK, ODD, Suspect
from lpx.solver.limits import with_limits
from lpx.solver.simplex import TOLERANCE
from lpx.solver.wording import digits_apart, number

_LEAST_TRIALS, _MOST_TRIALS = 12, 300
_MOST_CPU_SECONDS = 2.0
_FIRST_CLOSED = 4


def cure(suspect: Suspect, move: float) -> float:
    """The value after this move away from the conflict, without the digits of roundoff.

    It is rounded outward, so that the conflict does end. An equality has no such direction.
    """
    old = suspect.value
    new = old + (move if suspect.side == "upper" else -move)
    if abs(new) <= 1e-14 * abs(old):
        return 0.0
    digits = max(10, digits_apart((old, new)))
    if suspect.relation == "=":
        return float(number(new, max(15, digits)))
    return _outward(old, float(number(new, max(13, digits))), digits)


def short(old: float, new: float) -> float:
    """As a person would write it: rounded outward, by at most a hundredth of the change."""
    if new in (round(new), float(number(new, 4))):
        return new
    values = (_outward(old, new, digits) for digits in range(3, 18))
    return next(value for value in values if abs(value - new) <= abs(new - old) / 100)


def _outward(old: float, new: float, digits: int) -> float:
    rounding = Context(digits, ROUND_CEILING if new > old else ROUND_FLOOR)
    return float(rounding.create_decimal(repr(float(new))))


class Trials:
    """What is known of the change that each suspect needs. It can be reported at any moment."""

    def __init__(
        self, constraints: Constraints, suspects: Sequence[Suspect], sums: Sequence[Proof]
    ) -> None:
        """The sums are contradictions among the given limits."""
        self._constraints, self._suspects = constraints, list(suspects)
        self._directions = _directions(constraints, suspects)
        self._reach = _reach(constraints, suspects)
        self._least = np.zeros(len(suspects))  # no smaller move is enough
        self._settled = np.zeros(len(suspects), dtype=bool)
        self._count, self._end = 0, math.inf
        for proof in sums:
            self._learn(proof, proof.gap)

    def results(self) -> list[tuple[Suspect, float]]:
        """Each suspect with what was found, and a move below which the model stays infeasible."""
        pairs = zip(self._suspects, self._least.tolist(), strict=True)
        return [(suspect._replace(hopeless=least == math.inf), least) for suspect, least in pairs]

    def run(self) -> None:
        """The likely suspects first, while the effort lasts. A link gets just one trial."""
        self._end, first = time.process_time() + _MOST_CPU_SECONDS, self._least.copy()
        odd, closed, data, links = (
            [i for i, suspect in enumerate(self._suspects) if suspect.nature == nature]
            for nature in (ODD, CLOSED, DATA, LINK)
        )
        for i in *odd, *closed[:_FIRST_CLOSED], *data, *closed[_FIRST_CLOSED:]:
            while self._least[i] < math.inf and self._step(i):
                pass
        for i in links:
            if self._least[i] == first[i] < math.inf:
                self._step(i)

    def _step(self, i: int) -> bool:
        """Try the least move that may be enough, and say whether a larger one is to be tried."""
        if self._count >= (_LEAST_TRIALS if time.process_time() > self._end else _MOST_TRIALS):
            return False
        suspect, move = self._suspects[i], self._least[i]
        enough = cure(suspect, move)
        if not self._mends(i, enough):
            return bool(self._least[i] > move)
        rounded = short(suspect.value, enough)
        if suspect.relation == "=" and rounded != enough and suspect.nature != LINK:
            # An equality can move too far.
            neat = short(suspect.value, float(number(enough, 12)))
            rounded = neat if neat != suspect.value and self._mends(i, neat) else enough
        self._suspects[i] = suspect._replace(enough=enough, rounded=rounded)
        self._least[i], self._settled[i] = move, True
        return False

    def _mends(self, i: int, value: float) -> bool:
        self._count += 1
        constraints, suspect = self._constraints, self._suspects[i]
        sides, moving = constraints.given.copy(), self._directions[[i]].indices
        sides.flat[moving] = value / constraints.units[moving % len(constraints.units)]
        constraints.set_limits(*sides)
        outcome = constraints.test()
        if isinstance(outcome, Proof):
            self._learn(outcome, outcome.gap + self._rates(outcome)[i] * abs(value - suspect.value))
        return outcome is True

    def _learn(self, proof: Proof, sure_gap: float) -> None:
        """`sure_gap` is that of the sum among the given limits, less its error."""
        gap = -math.fsum(proof.multipliers * proof.sides(*self._constraints.given))
        rates, least = self._rates(proof), self._least
        with np.errstate(all="ignore"):
            survives = ~self._settled & (rates * least < sure_gap)
            least[survives] = np.where(rates > 0, np.maximum(gap / rates, least), np.inf)[survives]
        least[least > self._reach] = np.inf

    def _rates(self, proof: Proof) -> Vector:
        """By how much the gap shrinks as each suspect moves by one of the modeller's units."""
        multipliers, sizes = np.zeros_like(self._constraints.given), np.abs(proof.multipliers)
        is_noise = sizes <= (0 if proof.irreducible else 1e-13 * sizes.max())
        is_upper = (proof.multipliers > 0).astype(int)
        multipliers[is_upper, proof.places] = np.where(is_noise, 0, proof.multipliers)
        return np.asarray(self._directions @ multipliers.ravel())


def _directions(constraints: Constraints, suspects: Sequence[Suspect]) -> sparse.csr_array:
    """For each suspect, how the scaled lower and upper limits follow a move of 1."""
    count, units = len(constraints.units), constraints.units
    rows, columns, entries = zip(
        *(
            (i, side * count + place, (1 if suspect.side == "upper" else -1) / units[place])
            for i, suspect in enumerate(suspects)
            for side in {">=": (0,), "<=": (1,), "=": (0, 1)}[suspect.relation]
            for place in suspect.places
        ),
        strict=True,
    )
    return sparse.csr_array((entries, (rows, columns)), shape=(len(suspects), 2 * count))


def _reach(constraints: Constraints, suspects: Sequence[Suspect]) -> Vector:
    """The move beyond which the bounds of its variables keep a row from following."""
    lp, given = with_limits(constraints.lp, *constraints.given), constraints.given
    rises, falls, anything = lp.A.maximum(0), lp.A.minimum(0), np.full_like(lp.c, np.inf)
    least = np.concatenate([rises @ lp.lower + falls @ lp.upper, -anything])
    most = np.concatenate([rises @ lp.upper + falls @ lp.lower, anything])
    with np.errstate(invalid="ignore"):  # where a side is infinite, it is no suspect
        room = np.array([given[0] - least, most - given[1]])
        room = (room + 10 * TOLERANCE * (1 + np.abs(room) + np.abs(given))) * constraints.units
    return np.array([room[int(each.side == "upper"), each.places].max() for each in suspects])
