"""Numbers, names and tables as a modeller reads them.

Names that differ only in their indices are *folded* into one line: make_p17_w* for 52 weeks.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from lpx.problems.general import GeneralLP

DIGITS = 8


def number(value: float, digits: int = DIGITS) -> str:
    return f"{value + 0.0:.{digits}g}"


def plain(value: float, digits: int = 17) -> str:
    """With no exponent where a person would use none, and no more digits than it takes."""
    if value and not 1e-6 <= abs(value) < 1e15:
        return repr(float(number(value, digits)))
    digits = max(digits, len(f"{abs(value):.0f}"))
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")


def digits_apart(*pairs: tuple[float, float], digits: int = DIGITS) -> int:
    """Enough digits that each pair differs in print, and by about its true difference."""
    for old, new in pairs:
        while digits < 17 and old != new:
            shown = float(number(new, digits)) - float(number(old, digits))
            if abs(shown - (new - old)) <= 0.01 * abs(new - old):
                break
            digits += 1
    return digits


def span(values: Iterable[float], style: str = f".{DIGITS}g") -> str:
    """The one value, or the least and the greatest."""
    values = [value + 0.0 for value in values]
    return " to ".join(dict.fromkeys(format(end, style) for end in (min(values), max(values))))


def aligned(lines: Sequence[Sequence[str]], alignment: str) -> list[str]:
    """Columns set to the left (<) or right (>). A line of one cell runs across them."""
    full = [line for line in lines if len(line) > 1]
    widths = [max(map(len, column)) for column in zip(*full, strict=True)]
    return [
        "  ".join(map("{:{}{}}".format, line, alignment, widths)).rstrip()
        if len(line) > 1
        else line[0]
        for line in lines
    ]


def table(headings: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    """Names on the left, figures on the right, and a rule under the headings."""
    rules = [
        "-" * max([len(heading) + 2, *(len(line[i]) for line in lines)])
        for i, heading in enumerate(headings)
    ]
    return "\n".join(aligned([headings, rules, *lines], "<" + ">" * (len(headings) - 1)))


T = TypeVar("T")

_NUMBER = re.compile(r"(\d{4}-\d\d-\d\d[\d:.T]*|\d+)")  # a date and its time count as one
_IN_BRACKETS = re.compile(r"(?<=[\[(]).*(?=[\])])")
_AFTER_THE_FIRST_WORD = re.compile(r"(?<=[^\W_][_.#]).+")
_WORD = re.compile(r"([_.#\[\](),]+)")
_LEAST_FOLDED = 3


class Fold(NamedTuple, Generic[T]):
    pattern: str
    """The name, with * for each index that varies."""
    entries: list[T]
    indices: str = ""
    """What a single * stands for, if that is quickly said."""

    def label(self, noun: str, names: Iterable[str]) -> str:
        """The pattern and its count. If it fits more of the model's names, which part is meant."""
        if (count := len(self.entries)) == 1:
            return self.pattern
        if (fitting := len(matching(self.pattern, names))) <= count:
            return f"{self.pattern} ({count} {noun}s)"
        which = f", * = {self.indices}" * bool(self.indices)
        return f"{self.pattern} ({count} of {fitting} {noun}s{which})"


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    return list(filter(re.compile(".*".join(map(re.escape, pattern.split("*")))).fullmatch, names))


@lru_cache(maxsize=1 << 16)
def stems(name: str) -> tuple[str, str, str]:
    """The name with * for its numbers; for all in brackets too; and for all its indices.

    In a name without brackets, any word but the first may be an index, as in ship_Oslo_Bergen.
    """
    numbered = _NUMBER.sub("*", name)
    indexed, brackets = _IN_BRACKETS.subn("*", numbered)
    return numbered, indexed, indexed if brackets else _AFTER_THE_FIRST_WORD.sub("*", numbered)


def stem(name: str) -> str:
    """The name with * for its indices."""
    return stems(name)[1]


def folded(
    entries: Sequence[T],
    name: Callable[[T], str],
    kind: Callable[[T], Hashable],
    most: int,
) -> list[Fold[T]]:
    """In the order of their first entries. Only entries of one kind share a line.

    Numbers are folded first, and words only if there would be more than `most` lines otherwise.
    """
    keys = [(kind(entry), stems(name(entry))) for entry in entries]
    ways = []
    for level in range(3):
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for i, (its_kind, its_stems) in enumerate(keys):
            groups[its_kind, its_stems[level]].append(i)
        lines = [group for group in groups.values() if len(group) >= _LEAST_FOLDED]
        lines += [[i] for group in groups.values() if len(group) < _LEAST_FOLDED for i in group]
        ways.append(sorted(lines))
    chosen = ([entries[i] for i in line] for line in min(ways, key=lambda w: max(len(w), most)))
    return [fold(line, name) for line in chosen]


def fold(entries: Sequence[T], name: Callable[[T], str]) -> Fold[T]:
    """These entries on one line. Only the parts of their names that vary become *."""
    columns = _columns([name(entry) for entry in entries])
    pattern = "".join("*" if len(column) > 1 else min(column) for column in columns)
    varying = [column for column in columns if len(column) > 1]
    indices = _values(varying[0]) if len(varying) == 1 else ""
    return Fold(re.sub(r"\*+", "*", pattern), list(entries), indices)


def _columns(names: Sequence[str]) -> list[set[str]]:
    """What the names have in each position. Extra words go where the names first differ."""
    parts = [_NUMBER.split(name) for name in names]
    if any(each[::2] != parts[0][::2] for each in parts):
        parts = [_WORD.split(name) for name in names]
    differ = [len(set(column)) > 1 for column in zip(*parts, strict=False)]
    head = [*differ, True].index(True)
    tail = max(len(differ) - head - 1, 0)
    even = ([*p[:head], "".join(p[head : len(p) - tail]), *p[len(p) - tail :]] for p in parts)
    return [set(column) for column in zip(*even, strict=True)]


def _values(indices: set[str]) -> str:
    ordered = sorted(indices, key=lambda index: (len(index), index))
    if all(index.isdecimal() for index in ordered):
        consecutive = groupby(enumerate(ordered), lambda pair: int(pair[1]) - pair[0])
        runs = ([index for _, index in run] for _, run in consecutive)
        ordered = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs]
    return text if len(text := ", ".join(ordered)) <= 24 else ""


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


def changes_table(lp: GeneralLP, heading: str, changes: Sequence[Change]) -> str:
    """Largest first. In a long list, names that differ only in their indices share a line."""
    changes = sorted(changes, key=lambda change: -float(f"{abs(change.size):.5e}"))
    if len(changes) <= _MOST_UNFOLDED:
        folds = [Fold(change.name, [change]) for change in changes]
    else:
        folds = folded(changes, lambda change: change.name, _kind, _MOST_LINES)
    lines = [_line(lp, fold) for fold in folds[:_MOST_LINES]]
    text = table([heading, "old", "new", "change"], lines)
    if rest := sum(len(fold.entries) for fold in folds[_MOST_LINES:]):
        return f"{text}\nand {rest} more; --json lists all"
    return text + "\n--json lists each." * (len(folds) < len(changes))


def _kind(change: Change) -> tuple[str, str, bool]:
    return change.noun, change.relation, change.size > 0


def _line(lp: GeneralLP, fold: Fold[Change]) -> list[str]:
    changes, first = fold.entries, fold.entries[0]
    pairs = [(old, old + change.size) for change in changes for old in change.old]
    olds, news = zip(*pairs, strict=True)
    digits = digits_apart((min(olds), min(news)), (max(olds), max(news)))
    old, new = (f"{first.relation} {span(side, f'.{digits}g')}".strip() for side in (olds, news))
    if old == new:  # the change is below the last digit, or lies inside the span
        new = f"old {'+' if first.size > 0 else '-'} " + (
            number(abs(first.size), 3) if len(changes) == 1 else "change"
        )
    name = fold.label(first.noun, lp.row_names if first.noun == "row" else lp.column_names)
    return [name, old, new, span((change.size for change in changes), "+.7g")]
