"""Members of conflicts that are far tighter than their namesakes. A typing mistake is often one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.problems.general import GeneralLP
from lpx.solver.explain.explanation import Conflict
from lpx.solver.wording import stem

_LEAST_FAMILY = 8
_MAJORITY = 0.7


class Oddity(NamedTuple):
    kind: str
    side: str
    names: list[str]
    """All of the family that have the odd value, in a conflict or not."""
    value: float
    family: str
    usual: tuple[float, float]
    """Most of the family lie in this range."""


def oddities(lp: GeneralLP, conflicts: Sequence[Conflict]) -> Iterator[Oddity]:
    suspects: dict[tuple[str, str, str], set[float]] = defaultdict(set)
    for member in (member for conflict in conflicts for member in conflict.members):
        suspects[member.kind, member.side, stem(member.name)].add(member.value)
    families: dict[tuple[str, str], list[int]] = defaultdict(list)
    names = {"row": lp.row_names, "bound": lp.column_names}
    for kind in names:
        for position, name in enumerate(names[kind]):
            families[kind, stem(name)].append(position)
    sides = {"row": (lp.row_lower, lp.row_upper), "bound": (lp.lower, lp.upper)}
    for (kind, side, family), suspected in suspects.items():
        positions = np.array(families[kind, family])
        values = sides[kind][side == "upper"][positions]
        # Names such as R1, R2 and C17 number the rows, and make no family.
        if sum(map(str.isalpha, family)) < 3 or not (usual := _usual_range(values)):
            continue
        for value in sorted(suspected):
            if _is_far_tighter(value, side, *usual):
                odd = [names[kind][position] for position in positions[values == value]]
                yield Oddity(kind, side, odd, value, family, usual)


def _usual_range(values: Vector) -> tuple[float, float] | None:
    """The value of a large majority, or else the middle nine tenths. Zeros and infinities are
    structure rather than data, and set no example."""
    if len(values) < _LEAST_FAMILY:
        return None
    distinct, counts = np.unique(values, return_counts=True)
    if counts.max() >= _MAJORITY * len(values):
        least = most = distinct[counts.argmax()]
    else:
        ordered, tail = np.sort(values), max(1, len(values) // 20)
        least, most = ordered[tail], ordered[-1 - tail]
    is_data = np.isfinite([least, most]).all() and least * most > 0
    return (float(least), float(most)) if is_data else None


def _is_far_tighter(value: float, side: str, least: float, most: float) -> bool:
    if side == "upper":
        return value <= (least / 2 if least > 0 else least * 2)
    return value >= (most * 2 if most > 0 else most / 2)
