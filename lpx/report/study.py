"""Results folders seen with a reader's options: what `lpx report` writes and `lpx.load` returns."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from lpx.errors import InputError, counted, unknown
from lpx.experiment.compatibility import on_common_keys
from lpx.experiment.definition import Experiment, axes_in
from lpx.report.comparison import DEFAULT_COSTS, Comparison, comparison_frame
from lpx.report.contestants import Source, alone, contestants, meetings
from lpx.report.findings import comparison_document
from lpx.report.results import MISSING, Results, digits_of
from lpx.report.summary import Sheet, sheets
from lpx.report.tables import Document, document, published_note
from lpx.store.folder import stores_in

if TYPE_CHECKING:
    from lpx.report.style import Drawing


@dataclass(frozen=True)
class ReportOptions:
    """Those of `lpx report`."""

    costs: Sequence[str] = ()
    accuracy: float | None = None
    tune_on: int | None = None
    methods: Sequence[str] = ()
    """Each is a label, or several with commas between them."""
    baseline: str | None = None
    title: str | None = None

    def __post_init__(self) -> None:
        accuracy, count = self.accuracy, self.tune_on
        is_number = isinstance(accuracy, int | float)
        if accuracy is not None and not (is_number and 0 < accuracy < math.inf):
            raise InputError(f"the accuracy must be a positive number, not {accuracy!r}")
        if count is not None and not (pd.api.types.is_integer(count) and count >= 0):
            raise InputError(
                f"the number of problems to tune on must be whole, and not negative: {count!r}"
            )
        for name in "baseline", "title":
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"the {name} must be text, not {getattr(self, name)!r}")


class Part(NamedTuple):
    """One experiment of a study."""

    name: str
    results: Results
    sheets: list[Sheet]
    document: Document
    title: str
    """On a page, where no two may be alike."""


def read_folders(folders: Iterable[Path], accuracy: float | None = None) -> list[Results]:
    stores = {store.folder.resolve(): store for folder in folders for store in stores_in(folder)}
    read = [Results.read(store, accuracy) for store in stores.values()]
    return list(map(_rekeyed, read, on_common_keys([results.experiment for results in read])))


def _rekeyed(results: Results, experiment: Experiment) -> Results:
    """One plug-in or LP may have other keys in another folder, as in that of an earlier release."""
    before = results.experiment
    if (before.components, before.files) == (experiment.components, experiment.files):
        return results
    keys = {old[0]: new[0] for old, new in zip(before.runs(), experiment.runs(), strict=True)}
    records = {keys[k]: replace(r, key=keys[k]) for k, r in results.records.items() if k in keys}
    return replace(results, experiment=experiment, records=records)


class Study:
    """ReportOptions that do not fit the folders are refused when it is made."""

    def __init__(
        self, all_results: Sequence[Results], options: ReportOptions | None = None
    ) -> None:
        self.options = options = options or ReportOptions()
        self.all_results = all_results
        self.results = _with_methods(all_results, options.methods)
        for cost in options.costs:
            _check_cost(cost, self.results)
        self.costs = list(dict.fromkeys(options.costs or DEFAULT_COSTS))
        found = meetings(self.results, options.tune_on or 0)
        if options.tune_on and not found:
            self._check_tuning(options.tune_on)
        baseline = options.baseline
        names = [name for meeting in found for name in meeting.entries]
        if baseline is not None and not names:
            raise InputError(f"there is no method to compare with the baseline {baseline!r}")
        if baseline is not None and baseline not in names:
            raise unknown("baseline", baseline, names)
        self.comparisons = [Comparison(meeting, baseline) for meeting in found]

    def _check_tuning(self, count: int) -> None:
        shared = [len(Comparison(meeting).problems) for meeting in meetings(self.results)]
        most = max(shared or [len(results.experiment.problems()) for results in self.results])
        if most <= count:
            raise InputError(
                f"tuning on {counted(count, 'problem')} leaves none to compare on: there are {most}"
            )

    @property
    def is_whole(self) -> bool:
        """A shard's share ranks nobody."""
        return not any(results.count(MISSING) for results in self.results)

    @property
    def title(self) -> str:
        return self.options.title or (self.parts[0].title if len(self.parts) == 1 else "lpx report")

    @cached_property
    def parts(self) -> list[Part]:
        folders = [results.folder for results in self.results]
        names = [folder.resolve().name for folder in folders]
        if len(set(names)) < len(names):
            names = list(map(str, folders))
        titles = [_title(results) for results in self.results]
        parts = []
        for name, title, results in zip(names, titles, self.results, strict=True):
            quantities = sheets(results, self.options.costs)
            distinct = title if titles.count(title) == 1 else f"{title} ({results.folder})"
            tables = document(results, quantities)
            if self.options.title and len(titles) == 1:
                tables, distinct = replace(tables, title=self.options.title), self.options.title
            parts.append(Part(name, results, quantities, tables, distinct))
        return parts

    @cached_property
    def comparison_documents(self) -> list[Document]:
        several = len(self.comparisons) > 1
        order = list(self._names(self.results).values())
        return [
            comparison_document(comparison, self.costs, order, number if several else None)
            for number, comparison in enumerate(self.comparisons, 1)
        ]

    @cached_property
    def comparison_frame(self) -> pd.DataFrame:
        return comparison_frame(self.comparisons, self.options.costs)

    def drawings_of_part(self, part: Part) -> list["Drawing"]:
        """Call this and the next inside `style.styled()`."""
        from lpx.report import curves, heat_maps

        results, experiment = part.results, part.results.experiment
        names = self._names([results])
        styles = {label: self._styles[name] for (_, label), name in names.items()}
        tune_on = self.options.tune_on or 0
        best = {m.label: alone(Source(results, m), tune_on) for m in experiment.methods}
        entries = {label: entry for label, entry in best.items() if entry}
        found = []
        for sheet in part.sheets:
            note = "".join(f" {text}" for text in published_note(results, sheet))
            maps = filter(None, [heat_maps.deviation_map(sheet), heat_maps.value_map(sheet)])
            found += [each._replace(caption=each.caption + note) for each in maps]
        colours = {label: look["color"] for label, look in styles.items()}
        further = [
            heat_maps.spread(part.sheets[0], colours),
            curves.convergence(results, entries, styles),
        ]
        if len(axes_in(experiment.family_grid).get("size", [])) > 1:
            further += [
                curves.cost_against_size(entries, costs, styles, name)
                for name, costs in self._figures_of_costs("size")
            ]
        return found + [drawing for drawing in further if drawing]

    def drawings_of_comparison(self, index: int) -> list["Drawing"]:
        from lpx.report import curves

        stem = f"profile-{index + 1}" if index else "profile"
        found = (
            curves.profiles(self.comparisons[index], costs, self._styles, name)
            for name, costs in self._figures_of_costs(stem)
        )
        return [drawing for drawing in found if drawing]

    def _figures_of_costs(self, stem: str) -> Iterator[tuple[str, Sequence[str]]]:
        """Each chosen cost has one of its own; the steps and the seconds share one."""
        yield from ((f"{stem}-{cost}", [cost]) for cost in dict.fromkeys(self.options.costs))
        yield stem, DEFAULT_COSTS

    def _names(self, all_results: Sequence[Results]) -> dict[tuple[Path, str], str]:
        """The name under which each method of each folder competes, in the order of the configs."""
        entered = [entry.contestant for each in self.comparisons for entry in each.entries.values()]
        known = {
            (source.results.folder, source.method.label): contestant.name
            for contestant in [*contestants(self.all_results), *entered]
            for source in contestant.sources
        }
        places = [(r.folder, method.label) for r in all_results for method in r.experiment.methods]
        return {place: known.get(place, place[1]) for place in places}

    @cached_property
    def _styles(self) -> Mapping[str, Mapping[str, Any]]:
        """Methods that the reader leaves out keep their turn, so the others keep their colours."""
        from lpx.report.style import line_style

        entered = [name for comparison in self.comparisons for name in comparison.entries]
        names = dict.fromkeys([*self._names(self.all_results).values(), *entered])
        return {name: line_style(index) for index, name in enumerate(names)}


def file_name(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name)


def _title(results: Results) -> str:
    """A sweep without a config has no title but "sweep", and is named by what it ran."""
    experiment = results.experiment
    if experiment.title != "sweep":
        return experiment.title
    problems = f"{experiment.family.name} problems" if experiment.family else "problem files"
    return f"{', '.join(method.label for method in experiment.methods)} on {problems}"


def _with_methods(all_results: Sequence[Results], asked: Sequence[str]) -> list[Results]:
    if not asked:
        return list(all_results)
    known = [method.label for results in all_results for method in results.experiment.methods]
    chosen = [name for text in asked for name in _labels_in(text, known)]
    kept = []
    for results in all_results:
        if methods := [method for method in results.experiment.methods if method.label in chosen]:
            kept.append(replace(results, experiment=replace(results.experiment, methods=methods)))
    return kept


def _labels_in(text: str, known: Sequence[str]) -> Iterator[str]:
    """A label may hold commas itself, so the longest that fits is taken."""
    pieces = text.split(",")
    while pieces:
        starts = [",".join(pieces[:count]).strip() for count in range(len(pieces), 0, -1)]
        name = next((start for start in starts if start in known), None)
        if name is None:
            raise unknown("method", starts[-1], known)
        yield name
        pieces = pieces[1 + name.count(",") :]


def _check_cost(cost: str, all_results: Sequence[Results]) -> None:
    runs = [run for results in all_results for run in results.stored]
    if (digits := digits_of(cost)) is not None:
        if not any(digits in run.digits for run in runs):
            raise InputError(f"the runs have no column {cost}: sweep again with --digits {digits}")
        return
    if any(cost in results.experiment.axes for results in all_results):
        raise InputError(f"{cost} is an axis of the sweep, and no cost of a run")
    columns = dict.fromkeys([*DEFAULT_COSTS, *(name for run in runs for name in run.figures)])
    if cost not in columns:
        raise unknown("numeric column of runs.csv", cost, columns)
    if any(run.solves(cost) and run.cost(cost) < 0 for run in runs):
        raise InputError(f"{cost} is negative in some runs, so it has no ratios and is no cost")
