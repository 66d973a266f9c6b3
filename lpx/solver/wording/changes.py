"""Tables of sides, bounds and costs before and after a repair."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lpx.solver.wording.figures import digits_apart, number, span, table
from lpx.solver.wording.folding import Fold, folded

_MOST_UNFOLDED = 12
_MOST_LINES = 40


class Change(NamedTuple):
    name: str
    noun: str
    """Such as "row" or "upper bound"."""
    relation: str
    """Such as "<="; empty for a cost, or for a range, which has two values."""
    old: tuple[float, ...]
    size: float

    @classmethod
    def of_row(cls, name: str, lower: float, upper: float, size: float) -> "Change":
        if lower == upper:
            return cls(name, "row", "=", (upper,), size)
        if np.isinf(lower):
            return cls(name, "row", "<=", (upper,), size)
        if np.isinf(upper):
            return cls(name, "row", ">=", (lower,), size)
        return cls(name, "row", "", (lower, upper), size)


def changes_table(heading: str, changes: Sequence[Change]) -> str:
    """Largest first. In a long list, names that differ only in their indices share a line."""
    changes = sorted(changes, key=lambda change: -float(f"{abs(change.size):.5e}"))
    if len(changes) <= _MOST_UNFOLDED:
        folds = [Fold(change.name, [change]) for change in changes]
    else:
        folds = folded(changes, lambda change: change.name, _kind, _MOST_LINES)
    text = table([heading, "old", "new", "change"], [_line(fold) for fold in folds[:_MOST_LINES]])
    if rest := sum(len(fold.entries) for fold in folds[_MOST_LINES:]):
        return f"{text}\nand {rest} more; --json lists all"
    return text + "\n--json lists each." * (len(folds) < len(changes))


def _kind(change: Change) -> tuple[str, str, bool]:
    return change.noun, change.relation, change.size > 0


def _line(fold: Fold[Change]) -> list[str]:
    changes, first = fold.entries, fold.entries[0]
    pairs = [(old, old + change.size) for change in changes for old in change.old]
    olds, news = zip(*pairs, strict=True)
    digits = digits_apart((min(olds), min(news)), (max(olds), max(news)))
    old, new = (f"{first.relation} {span(side, f'.{digits}g')}".strip() for side in (olds, news))
    if old == new:  # the change is below the last digit, or lies inside the span
        new = f"old {'+' if first.size > 0 else '-'} " + (
            number(abs(first.size), 3) if len(changes) == 1 else "change"
        )
    name = fold.pattern + f" ({len(changes)} {first.noun}s)" * (len(changes) > 1)
    return [name, old, new, span((change.size for change in changes), "+.7g")]
