"""Who is compared with whom: the runs of all folders, pooled by method."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from lpx.experiment.definition import Component, Point
from lpx.parameters import Value
from lpx.report.endings import SOLVED, ending
from lpx.report.results import StoredResults
from lpx.report.tables import label
from lpx.store.record import Record


class Run(NamedTuple):
    problem: str
    values: Point
    """Of the method's parameters, whether they were fixed or on an axis."""
    record: Record


@dataclass(frozen=True, eq=False)
class Source:
    """One method in one folder."""

    results: StoredResults
    method: Component
    runs: list[Run]

    @property
    def name(self) -> str:
        return f"{self.results.folder}: {self.method.label}"

    @cached_property
    def problems(self) -> frozenset[str]:
        return frozenset(run.problem for run in self.runs)

    @property
    def settings(self) -> list[Point]:
        """All that the sweep asks for, stored yet or not."""
        return [self.method.values(c.point) for c in self.results.experiment.cells_of(self.method)]


@dataclass(frozen=True, eq=False)
class Contestant:
    name: str
    sources: list[Source]

    @property
    def method(self) -> Component:
        return self.sources[0].method

    @cached_property
    def problems(self) -> frozenset[str]:
        return frozenset(problem for source in self.sources for problem in source.problems)

    @cached_property
    def defaults(self) -> dict[str, Value]:
        """A folder of an earlier release may not know a parameter: it ran at the default."""
        return {name: v for source in self.sources for name, v in source.method.defaults.items()}

    @cached_property
    def axes(self) -> dict[str, set[Value]]:
        """The parameters that take several values, within a folder or from one to the next."""
        settings = [{**self.defaults, **s} for source in self.sources for s in source.settings]
        values = {name: {each[name] for each in settings} for name in sorted(self.defaults)}
        return {name: taken for name, taken in values.items() if len(taken) > 1}

    @cached_property
    def copies(self) -> list[list[Run]]:
        """Each run as often as it is stored, the copy that counts first."""
        by_key = defaultdict(list)
        for source in self.sources:
            for run in source.runs:
                by_key[run.record.key].append(run)
        return [_preferred(copies) for copies in by_key.values()]

    def place(self, run: Run, axes: Iterable[str]) -> tuple[Value, ...]:
        return tuple(run.values.get(axis, self.defaults[axis]) for axis in axes)

    def on(self, problems: frozenset[str]) -> "Contestant":
        """Without the folders that hold none of these problems."""
        return Contestant(self.name, [s for s in self.sources if s.problems & problems])


def _preferred(copies: Sequence[Run]) -> list[Run]:
    """Those that no other would supersede in one folder, the quickest first."""
    best = [run for run in copies if not any(c.record.supersedes(run.record) for c in copies)]
    return sorted(best, key=lambda run: (run.record.seconds, run.record.steps, run.record.status))


def groups(all_results: Sequence[StoredResults]) -> list[list[Contestant]]:
    """The contestants of each comparison, in the order of their names.

    On problems where a method meets no other, its folders meet each other.
    """
    sources = [source for results in all_results for source in _sources(results) if source.runs]
    methods = _pooled(sources)
    rivals = Counter(problem for method in methods for problem in method.problems)
    alone = [source for source in sources if all(rivals[p] == 1 for p in source.problems)]
    found = [*_meetings(methods), *_meetings([Contestant(s.name, [s]) for s in alone])]
    return sorted(found, key=lambda group: [contestant.name for contestant in group])


def common_problems(group: Iterable[Contestant]) -> frozenset[str]:
    return frozenset.intersection(*(contestant.problems for contestant in group))


def _sources(results: StoredResults) -> list[Source]:
    experiment = results.experiment
    runs = defaultdict(list)
    values = {cell.key: cell.method.values(cell.point) for cell in experiment.cells()}
    for key, instance, cell in experiment.runs():
        if record := results.records.get(key):
            runs[cell.method.label].append(Run(instance.key, values[cell.key], record))
    return [Source(results, method, runs[method.label]) for method in experiment.methods]


def _pooled(sources: Sequence[Source]) -> list[Contestant]:
    """One label is one contestant, unless it stands for different code in different folders."""
    pools = defaultdict(list)
    for source in sorted(sources, key=lambda source: source.name):
        pools[source.method.label, source.method.name, source.method.revision].append(source)
    namesakes = Counter(label for label, _, _ in pools)
    return [
        Contestant(label if namesakes[label] == 1 else pool[0].name, pool)
        for (label, _, _), pool in pools.items()
    ]


def _meetings(contestants: Sequence[Contestant]) -> Iterator[list[Contestant]]:
    """Each set of several that have a problem in common, unless it lies within a larger one."""
    by_problem = defaultdict(set)
    for contestant in contestants:
        for problem in contestant.problems:
            by_problem[problem].add(contestant)
    sets = {frozenset(met) for met in by_problem.values() if len(met) > 1}
    for met in sets:
        if not any(met < other for other in sets):
            yield sorted(met, key=lambda contestant: contestant.name)


QUANTITIES = ("steps", "seconds")

Place: TypeAlias = tuple[Value, ...]
Case: TypeAlias = tuple[str, Place]
"""A problem, and a place on the axes that all contestants share."""


@dataclass(frozen=True)
class Entry:
    """A contestant at its best place on the axes that are its own."""

    contestant: Contestant
    place: str
    """In words; empty if it has no such axis."""
    records: dict[Case, Record]


@dataclass(frozen=True)
class Comparison:
    entries: dict[str, Entry]
    cases: list[Case]
    shared_axes: list[str]
    problems_left_out: int = 0
    """Those on which some contestants have runs, but not all."""

    @property
    def problems(self) -> set[str]:
        return {problem for problem, _ in self.cases}

    def frame(self, read: Callable[[Record], Any]) -> pd.DataFrame:
        """A row for each case, indexed by its problem, and a column for each contestant."""
        columns = {
            name: [read(entry.records[case]) for case in self.cases]
            for name, entry in self.entries.items()
        }
        return pd.DataFrame(columns, index=[problem for problem, _ in self.cases])

    @cached_property
    def endings(self) -> pd.DataFrame:
        return self.frame(ending)

    def costs(self, quantity: str) -> pd.DataFrame:
        """Steps or seconds; NaN where a case is not solved."""
        return self.frame(lambda r: getattr(r, quantity) if ending(r) == SOLVED else np.nan)


def comparisons(all_results: Sequence[StoredResults]) -> list[Comparison]:
    """One for each group of contestants that share cases, as a rule."""
    return [comparison for group in groups(all_results) for comparison in _of_group(group)]


def _of_group(group: Sequence[Contestant]) -> list[Comparison]:
    """Problems that were run only at other settings than the best get a comparison of their own."""
    found: list[Comparison] = []
    rest = common_problems(group)
    while rest and (comparison := _compare(group, rest)):
        found.append(comparison)
        rest -= comparison.problems
    known = {problem for contestant in group for problem in contestant.problems}
    left_out = len(known) - sum(len(comparison.problems) for comparison in found)
    return [replace(comparison, problems_left_out=left_out) for comparison in found]


def _compare(group: Sequence[Contestant], problems: frozenset[str]) -> Comparison | None:
    group = [contestant.on(problems) for contestant in group]
    shared = [
        axis
        for axis in group[0].axes
        if set.intersection(*(contestant.axes.get(axis, set()) for contestant in group))
    ]
    choices = [_choices(contestant, shared) for contestant in group]
    reached = ({case for entry in entries for case in entry.records} for entries in choices)
    possible = {case for case in set.intersection(*reached) if case[0] in problems}
    best = [min(entries, key=lambda entry: _badness(entry, possible)) for entries in choices]
    cases = sorted(possible.intersection(*(entry.records for entry in best)))
    entries = {entry.contestant.name: entry for entry in best}
    return Comparison(entries, cases, shared) if cases else None


def _choices(contestant: Contestant, shared: list[str]) -> list[Entry]:
    """Sorted by place, so that a tie is not decided by the order of a config."""
    own = [axis for axis in contestant.axes if axis not in shared]
    by_place: dict[Place, dict[Case, Record]] = defaultdict(dict)
    for run, *_ in contestant.copies:
        case = run.problem, contestant.place(run, shared)
        by_place[contestant.place(run, own)][case] = run.record
    return [Entry(contestant, label(own, place), by_place[place]) for place in sorted(by_place)]


def _badness(entry: Entry, cases: set[Case]) -> tuple[int, int]:
    """The best solves the most cases, and then in the fewest steps. Timings would be a lottery."""
    steps = [r.steps for case, r in entry.records.items() if case in cases and ending(r) == SOLVED]
    return -len(steps), sum(steps)
