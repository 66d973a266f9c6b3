"""Methods, or folders, against each other on the problems that they have in common."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpx.methods.base import Status
from lpx.report.results import MISSING, StoredResults
from lpx.report.summary import half_interval
from lpx.report.tables import DASH, Table, label

# With more contestants than this, each is set against the first alone.
MOST_FOR_ALL_PAIRS = 4


@dataclass(frozen=True)
class Contestant:
    name: str
    runs: pd.DataFrame
    axes: list[str]
    """Those of its grid that do not change the problem."""

    @property
    def problems(self) -> set[str]:
        return set(self.runs["problem_key"])


@dataclass(frozen=True)
class Comparison:
    steps: pd.DataFrame
    """A row for each case, a column for each contestant; infinity where it did not converge."""
    notes: list[str]


def comparisons(all_results: Sequence[StoredResults]) -> list[Comparison]:
    """One for each group of contestants that share problems."""
    groups: list[list[Contestant]] = []
    for contestant in _contestants(all_results):
        home = next((group for group in groups if _common_problems([*group, contestant])), None)
        if home is None:
            groups.append([contestant])
        else:
            home.append(contestant)
    compared = (_compare(group) for group in groups if len(group) > 1)
    return [comparison for comparison in compared if not comparison.steps.empty]


def _contestants(all_results: Sequence[StoredResults]) -> Iterator[Contestant]:
    for results in all_results:
        planned, experiment = results.planned, results.experiment
        finished = planned[~planned["status"].isin([MISSING, Status.CRASHED])]
        for method in experiment.methods:
            name = f"{results.folder}: {method.label}" if len(all_results) > 1 else method.label
            runs = finished[finished["method"] == method.label]
            yield Contestant(name, runs, list(experiment.method_grid))


def _common_problems(group: Sequence[Contestant]) -> set[str]:
    return set.intersection(*(contestant.problems for contestant in group))


def _compare(group: Sequence[Contestant]) -> Comparison:
    """A case is a problem and a place on the axes that all share."""
    problems = _common_problems(group)
    shared = [
        axis
        for axis in group[0].axes
        if all(axis in contestant.axes for contestant in group)
        and set.intersection(*(set(contestant.runs[axis]) for contestant in group))
    ]
    columns, notes = {}, []
    for contestant in group:
        runs = contestant.runs[contestant.runs["problem_key"].isin(problems)]
        runs = runs.assign(steps=runs["steps"].where(runs["status"] == Status.CONVERGED, np.inf))
        if own := [axis for axis in contestant.axes if axis not in shared]:
            place, runs = min(runs.groupby(own), key=lambda cell: _badness(cell[1]["steps"]))
            notes.append(
                f"{contestant.name} stands at its best on these problems: {label(own, place)}."
            )
        columns[contestant.name] = runs.groupby(["problem_key", *shared])["steps"].first()
    steps = pd.concat(columns, axis="columns").dropna()
    cases = f"{len(steps)} cases: {len(problems)} problems" + "".join(f" by {a}" for a in shared)
    return Comparison(steps, [f"{cases}.", *notes])


def _badness(steps: pd.Series) -> tuple[float, float]:
    return -np.isfinite(steps).sum(), steps[np.isfinite(steps)].sum()


def paired_differences(comparison: Comparison) -> Table:
    """Cells on one problem are not independent, so each problem gives one mean difference."""
    steps = comparison.steps
    pairs = list(itertools.combinations(steps.columns, 2))
    if len(steps.columns) > MOST_FOR_ALL_PAIRS:
        pairs = pairs[: len(steps.columns) - 1]
    rows = []
    for a, b in pairs:
        a_solved, b_solved = np.isfinite(steps[a]), np.isfinite(steps[b])
        both = steps[a_solved & b_solved]
        differences = (both[b] - both[a]).groupby(level="problem_key").mean()
        mean, half = differences.mean(), half_interval(differences.std(), len(differences))
        interval = f"{mean - half:+.1f} to {mean + half:+.1f}" if len(differences) > 1 else DASH
        counts = len(both), (a_solved & ~b_solved).sum(), (b_solved & ~a_solved).sum()
        rows.append([a, b, f"{mean:+.1f}" if len(both) else DASH, interval, *map(str, counts)])
    header = ["A", "B", "B - A", "95% interval", "both solve", "only A", "only B"]
    caption = "Paired differences in steps, where both converge"
    return Table(caption, header, rows, stub=2, notes=comparison.notes)


def performance_ratios(comparison: Comparison) -> pd.DataFrame:
    """Dolan and Moré's ratios of steps to the best on the case; infinity for a failure."""
    steps = comparison.steps.clip(lower=1)
    return steps.div(steps.min(axis="columns"), axis="index").fillna(np.inf)
