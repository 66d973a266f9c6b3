"""One line for names that differ only in their indices, such as make_p17_w* for 52 weeks."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")

# An index is a run of digits, or an entry between brackets.
_INDEX = re.compile(r"((?<=[\[(,])[^\[\](),]+(?=[\]),])|\d+)")
# Some modelling tools join indices of any kind to the name, as in ship_Oslo_Bergen.
_WORD = re.compile(r"(?<=[_.#\[(,])([^_.#\[\](),]+)")
_LEAST_FOLDED = 3


class Fold(NamedTuple, Generic[T]):
    pattern: str
    """The name, with * for each index that varies."""
    entries: list[T]
    indices: str = ""
    """What a single * stands for, if that is quickly said."""


def stem(name: str) -> str:
    """The name with * for every index."""
    return _INDEX.sub("*", name)


def folded(
    entries: Sequence[T],
    name: Callable[[T], str],
    kind: Callable[[T], Hashable],
    most: int,
) -> list[Fold[T]]:
    """In the order of their first entries. Only entries of one kind share a line.

    Words count as indices too if there would be more than `most` lines otherwise.
    """
    folds = _folded(entries, name, kind, _INDEX)
    if len(folds) <= most:
        return folds
    return min(folds, _folded(entries, name, kind, _WORD), key=len)


def _folded(
    entries: Sequence[T],
    name: Callable[[T], str],
    kind: Callable[[T], Hashable],
    index: re.Pattern[str],
) -> list[Fold[T]]:
    parts = [index.split(name(entry)) for entry in entries]  # text, index, text, ...
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for i, entry in enumerate(entries):
        groups[kind(entry), *parts[i][::2]].append(i)
    folds: dict[int, Fold[T]] = {}
    for group in groups.values():
        if len(group) < _LEAST_FOLDED:
            folds |= {i: Fold(name(entries[i]), [entries[i]]) for i in group}
            continue
        columns = [set(column) for column in zip(*(parts[i] for i in group), strict=True)]
        pattern = "".join("*" if len(column) > 1 else min(column) for column in columns)
        varying = [column for column in columns if len(column) > 1]
        indices = _values(varying[0]) if len(varying) == 1 else ""
        folds[group[0]] = Fold(pattern, [entries[i] for i in group], indices)
    return [folds[i] for i in sorted(folds)]


def _values(indices: set[str]) -> str:
    ordered = sorted(indices, key=lambda index: (len(index), index))
    if all(index.isdecimal() for index in ordered):
        first = int(ordered[0])
        if list(map(int, ordered)) == list(range(first, first + len(ordered))):
            return f"{ordered[0]} to {ordered[-1]}"
    return text if len(text := ", ".join(ordered)) <= 24 else ""
