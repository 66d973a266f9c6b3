"""Who is compared with whom, on which cases, and at which setting.

All of that is decided for two methods at a time, so what is said of them never depends on the
others in a report. Pairs that turn out to have the same cases are then shown together.
How the runs are filed in folders makes no difference.
"""

import itertools
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from lpx.experiment.definition import Component, Point, axes_in
from lpx.parameters import Value, show
from lpx.report.results import Results, StoredRun, digits_of, natural
from lpx.report.summary import label

Coordinates: TypeAlias = tuple[Value, ...]
Case: TypeAlias = tuple[str, Coordinates]
"""The key of a problem, and a place on the axes that two contestants share."""
Repetitions: TypeAlias = list[StoredRun]
RunsBySetting: TypeAlias = dict[str, dict[Case, Repetitions]]
"""A contestant's runs, by its place on the axes that are its own, in words."""


@dataclass(frozen=True, eq=False)
class Source:
    """One method in one folder."""

    results: Results
    method: Component

    @property
    def name(self) -> str:
        return f"{self.results.folder}: {self.method.label}"

    @cached_property
    def runs(self) -> list[StoredRun]:
        return [run for run in self.results.stored if run.cell.method.label == self.method.label]

    @cached_property
    def problems(self) -> dict[str, list[str]]:
        """For the key of each, what it sorts by: its name, and then its parameters."""
        family, order = self.results.experiment.family, {}
        for problem in {run.instance.key: run.instance for run in self.runs}.values():
            values = family.values(problem.point) if family else {}
            texts = [problem.name, *(show(values[name]) for name in sorted(values))]
            order[problem.key] = [*map(natural, texts), problem.key]
        return order

    @cached_property
    def settings(self) -> list[Point]:
        """All that the sweep asks for, stored yet or not."""
        cells = self.results.experiment.cells_of(self.method)
        return [cell.values for cell in cells]


@dataclass(frozen=True, eq=False)
class Contestant:
    """A method, with its runs from all folders."""

    name: str
    sources: list[Source]

    @property
    def method(self) -> Component:
        return self.sources[0].method

    @cached_property
    def problems(self) -> dict[str, list[str]]:
        return {key: order for source in self.sources for key, order in source.problems.items()}

    @cached_property
    def axes(self) -> dict[str, set[Value]]:
        """The parameters that take several values, within a folder or from one to the next."""
        repeats = {name for source in self.sources for name in source.method.repeats}
        names = sorted(self._defaults.keys() - repeats)
        values = {name: {value for (value,) in self._places([name])} for name in names}
        return {name: taken for name, taken in values.items() if len(taken) > 1}

    @cached_property
    def common_axes(self) -> dict[str, set[Value]]:
        """Those that it may share with another: not the lists in its own [[method]] table."""
        private = {name for source in self.sources for name in axes_in(source.method.grid)}
        return {name: values for name, values in self.axes.items() if name not in private}

    @cached_property
    def copies(self) -> list[list[StoredRun]]:
        """Each run as often as it is stored, the copy that counts first."""
        by_key: dict[str, dict[Source, StoredRun]] = defaultdict(dict)
        for source in self.sources:
            for run in source.runs:
                by_key[run.record.key][source] = run
        return [_preferred(list(copies.values())) for copies in by_key.values()]

    def settings(self, shared: Sequence[str]) -> RunsBySetting:
        """Sorted by place, so that a tie is not decided by the order of a config."""
        # An axis that is paired with a shared one leaves nothing to choose.
        count = len(self._places(shared))
        own = [axis for axis in self.axes if len(self._places([*shared, axis])) > count]
        by_place: dict[Coordinates, dict[Case, Repetitions]] = defaultdict(dict)
        for run, *_ in self.copies:
            case = run.instance.key, self._place(run.cell.values, shared)
            by_place[self._place(run.cell.values, own)].setdefault(case, []).append(run)
        return {label(own, place): by_place[place] for place in sorted(by_place)}

    def on(self, problems: set[str]) -> "Contestant":
        """Without the folders that hold none of these problems."""
        sources = [source for source in self.sources if not problems.isdisjoint(source.problems)]
        return self if sources == self.sources else Contestant(self.name, sources)

    @cached_property
    def _defaults(self) -> dict[str, Value]:
        """A folder of an earlier release may not know a parameter: it ran at the default."""
        return {name: v for source in self.sources for name, v in source.method.defaults.items()}

    def _place(self, values: Point, axes: Iterable[str]) -> Coordinates:
        return tuple(values.get(axis, self._defaults[axis]) for axis in axes)

    def _places(self, axes: Sequence[str]) -> set[Coordinates]:
        return {self._place(values, axes) for source in self.sources for values in source.settings}


def _preferred(copies: Sequence[StoredRun]) -> list[StoredRun]:
    """Those that no other would supersede in one folder: the best measured, then the quickest."""
    best = [run for run in copies if not any(c.record.supersedes(run.record) for c in copies)]
    return sorted(best, key=lambda r: (-len(r.digits), r.record.seconds, r.record.steps, r.ending))


def solves(repetitions: Repetitions, quantity: str) -> bool | None:
    """Whether more than half of them do; None if that was not measured."""
    verdicts = [run.solves(quantity) for run in repetitions]
    return None if None in verdicts else 2 * verdicts.count(True) > len(verdicts)


def mean_cost(repetitions: Repetitions, quantity: str) -> float:
    """Of those that solve the case; NaN if it is not solved, or the runs lack this column."""
    if not solves(repetitions, quantity):
        return math.nan
    return statistics.fmean(run.cost(quantity) for run in repetitions if run.solves(quantity))


def best_setting(settings: RunsBySetting, cases: Sequence[Case], quantity: str) -> str:
    """It solves the most cases, and then at the least total cost."""
    if quantity == "seconds" or digits_of(quantity):  # to choose by timings would be a lottery
        quantity = quantity.replace("seconds", "steps")

    def badness(setting: str) -> tuple[int, int, int, float]:
        found = [settings[setting][case] for case in cases if case in settings[setting]]
        solved = [runs for runs in found if solves(runs, quantity)]
        failed = sum(not run.solves(quantity) for runs in solved for run in runs)
        costs = [mean_cost(runs, quantity) for runs in solved]
        known = [cost for cost in costs if not math.isnan(cost)]
        return -len(solved), failed, -len(known), math.fsum(known)

    return min(settings, key=badness)


class Footing(NamedTuple):
    """The cases on which contestants meet."""

    shared_axes: tuple[str, ...]
    cases: tuple[Case, ...]
    tuning: tuple[Case, ...]
    """Those on which the best settings are chosen, if they are set aside for that."""

    def entry(self, contestant: Contestant) -> "Entry":
        contestant = contestant.on(problems_of(self.cases + self.tuning))
        settings = contestant.settings(self.shared_axes).items()
        whole = {name: runs for name, runs in settings if all(case in runs for case in self.cases)}
        return Entry(contestant, whole, self)


class Entry(NamedTuple):
    """A contestant, with those of its settings that have a run on every case."""

    contestant: Contestant
    settings: RunsBySetting
    footing: Footing

    def at_best(self, quantity: str) -> tuple[str, list[Repetitions]]:
        """The setting, and its runs on each case."""
        _, cases, tuning = self.footing
        best = best_setting(self.settings, tuning or cases, quantity)
        return best, [self.settings[best][case] for case in cases]


@dataclass
class Meeting:
    """Pairs of contestants that have the same cases."""

    footing: Footing
    entries: dict[str, Entry] = field(default_factory=dict)
    pairs: list[tuple[str, str]] = field(default_factory=list)
    left_out: set[str] = field(default_factory=set)
    """The problems on which only one of some pair has runs."""


def problems_of(cases: Iterable[Case]) -> set[str]:
    return {problem for problem, _ in cases}


def meetings(all_results: Sequence[Results], tune_on: int = 0) -> list[Meeting]:
    """Every pair on all that it shares. Those with the most problems come first."""
    found: dict[Footing, Meeting] = {}
    for pair in _pairs(all_results):
        footings = list(_footings(pair, tune_on))
        used = problems_of(case for each in footings for case in each.cases + each.tuning)
        for footing in footings:
            meeting = found.setdefault(footing, Meeting(footing))
            meeting.pairs.append((pair[0].name, pair[1].name))
            for contestant in pair:
                meeting.left_out |= contestant.problems.keys() - used
                if contestant.name not in meeting.entries:
                    meeting.entries[contestant.name] = footing.entry(contestant)
    return sorted(found.values(), key=lambda m: (-len(problems_of(m.footing.cases)), -len(m.pairs)))


def alone(source: Source, tune_on: int = 0) -> Entry | None:
    """One method of one folder, on the problems of its best setting. None if there are none."""
    contestant = Contestant(source.method.label, [source])
    footing = next(_footings([contestant], tune_on), None)
    return footing.entry(contestant) if footing else None


def contestants(all_results: Sequence[Results]) -> list[Contestant]:
    """One label is one contestant, unless it stands for different code in different folders."""
    pools = defaultdict(list)
    sources = (Source(r, method) for r in all_results for method in r.experiment.methods)
    for source in sorted(sources, key=lambda source: source.name):
        if source.runs:
            pools[source.method.label, source.method.name, source.method.revision].append(source)
    namesakes = Counter(name for name, _, _ in pools)
    return [
        Contestant(name if namesakes[name] == 1 else pool[0].name, pool)
        for (name, _, _), pool in pools.items()
    ]


def _pairs(all_results: Sequence[Results]) -> Iterator[tuple[Contestant, Contestant]]:
    """In the order of their names. Where a method meets no other, its folders meet each other."""
    methods = contestants(all_results)
    rivals = Counter(problem for method in methods for problem in method.problems)
    folders = [
        Contestant(source.name, [source])
        for method in methods
        for source in method.sources
        if all(rivals[problem] == 1 for problem in source.problems)
    ]
    for group in methods, folders:
        yield from itertools.combinations(sorted(group, key=lambda each: each.name), 2)


def _footings(group: Sequence[Contestant], tune_on: int) -> Iterator[Footing]:
    """One, as a rule. Problems that were run only at other settings than the best get another."""
    rest = set.intersection(*(set(contestant.problems) for contestant in group))
    while rest:
        present = [contestant.on(rest) for contestant in group]
        shared = tuple(
            axis
            for axis in present[0].common_axes
            if len(present) > 1
            and set.intersection(*(each.common_axes.get(axis, set()) for each in present))
        )
        settings = [contestant.settings(shared) for contestant in present]
        reached = ({case for runs in each.values() for case in runs} for each in settings)
        possible = sorted(case for case in set.intersection(*reached) if case[0] in rest)
        first = set(sorted(problems_of(possible), key=present[0].problems.__getitem__)[:tune_on])
        tuning = tuple(case for case in possible if case[0] in first)
        best = [each[best_setting(each, tuning or possible, "steps")] for each in settings]
        cases = tuple(c for c in possible if c[0] not in first and all(c in runs for runs in best))
        if cases:
            yield Footing(shared, cases, tuning)
        elif not tuning:
            return
        rest -= problems_of(cases + tuning)
