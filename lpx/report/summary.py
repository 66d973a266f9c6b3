"""Statistics of the runs in each cell of a table, and the cells' rows and columns."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from lpx.experiment.definition import Component, Experiment, axes_in
from lpx.experiment.published import published_value
from lpx.methods.base import Status
from lpx.parameters import Value, show
from lpx.report.results import MISSING, SOLVED, WRONG, Results, digits_of

CONFIDENCE = 0.95
BLANK = ""
"""A method's place on an axis that it does not have."""


def half_interval(deviation: Any, count: Any) -> Any:
    """Half the width of Student's interval for a mean; NaN for fewer than two values."""
    return stdtrit(count - 1, (1 + CONFIDENCE) / 2) * deviation / np.sqrt(count)


def label(axes: Sequence[str], place: Sequence[Value]) -> str:
    """Such as "xEPS=10". The name of a method or a problem speaks for itself."""
    pairs = ((axis, show(value)) for axis, value in zip(axes, place, strict=True) if value != BLANK)
    return ", ".join(
        text if axis in ("method", "problem") else f"{axis}={text}" for axis, text in pairs
    )


def _owners(experiment: Experiment, *, own_only: bool = True) -> dict[str, list[str]]:
    """The axes, each with the methods that have a place on it. Repetitions are no axis."""
    family, in_grid = experiment.family, axes_in(experiment.grid)

    def has(method: Component, axis: str) -> bool:
        owner = family if family and axis in family.defaults else method
        if axis in owner.defaults:
            return axis not in owner.repeats
        repeats = any(axis in other.repeats for other in experiment.methods)
        return not own_only and axis in in_grid and not repeats

    labels = [method.label for method in experiment.methods]
    found = {a: [m.label for m in experiment.methods if has(m, a)] for a in experiment.axes}
    return {"problem": labels, "method": labels} | {a: found[a] for a in found if found[a]}


def _common_axes(experiment: Experiment, owners: dict[str, list[str]]) -> list[str]:
    """Those of [grid] on which every method has a place."""
    return [axis for axis in axes_in(experiment.grid) if owners.get(axis) == owners["method"]]


def _table_axes(
    experiment: Experiment, owners: dict[str, list[str]]
) -> tuple[list[str], list[str]]:
    """Those of the rows and of the columns. Together they tell all cells apart.

    An axis that the config does not place goes beside the methods if only some of them have it,
    and else outside the rows.
    """
    layout, several = experiment.layout, len(experiment.methods) > 1
    rows, columns = ([a for a in side if a in owners] for side in (layout.rows, layout.columns))
    unneeded = ["problem"] if several else ["problem", "method"]
    free = [axis for axis in owners if axis not in [*unneeded, *rows, *columns]]
    common = ["method", *_common_axes(experiment, owners)]
    rows = [axis for axis in free if axis in common or not several] + rows
    if partial := [axis for axis in free if axis not in rows]:
        side = rows if "method" in rows else columns
        after = side.index("method") + 1
        side[after:after] = partial
    return rows or ["problem" if "method" in columns else "method"], columns


class Sheet:
    """The cells of one quantity, arranged in rows and columns in the order of the config.

    `runs` has each run once, indexed by its cell, with its `value` if it converged. `cells` has a
    row for each cell, indexed by its method and its place on the axes, with the columns:

    mean, ci95         over the converged runs; NaN for a dash
    dash               whether fewer than half of the runs converged
    converged          runs that converged, and not at a wrong point; or that reached the digits
    runs               runs with a result
    lacking            runs that are missing or crashed
    unsuitable         runs whose method does not take the problem
    wrong              runs that say converged at a wrong point
    wrong_mean         the mean over those
    roundoff           runs that roundoff held up
    roundoff_unsolved  those of them that did not converge
    failures           the endings of the runs with a result that did not converge
    best               whether no other method does better on the same problems
    compared           whether the cell has a published counterpart
    published          its value; NaN for a dash
    """

    def __init__(self, results: Results, quantity: str, *, own_only: bool = True) -> None:
        """Unless `own_only`, a method is repeated along the axes of [grid] that it lacks."""
        experiment = results.experiment
        owners = _owners(experiment, own_only=own_only)
        self.quantity = quantity
        self.row_axes, self.column_axes = _table_axes(experiment, owners)
        axes = self.row_axes + self.column_axes
        self.runs = _runs(results, quantity, {axis: owners[axis] for axis in ["method", *axes]})
        self.cells = _summarise(experiment, quantity, self.runs)
        places = self.cells.index.to_frame()[axes].itertuples(index=False, name=None)
        self._by_place = dict(zip(places, self.cells.itertuples(), strict=True))
        order: dict[str, Sequence[Value]] = {
            "problem": list(results.planned["problem"].unique()),
            "method": [method.label for method in experiment.methods],
            **experiment.axes,
        }
        split = len(self.row_axes)
        self.rows = _ordered([place[:split] for place in self._by_place], self.row_axes, order)
        self.columns = _ordered([p[split:] for p in self._by_place], self.column_axes, order)

    @property
    def is_published(self) -> bool:
        return bool(self.cells["compared"].any())

    @property
    def headings(self) -> list[str]:
        spare = f"no {', '.join(self.column_axes)}" if self.column_axes else self.quantity
        return [label(self.column_axes, column) or spare for column in self.columns]

    def grid(self, entry: Callable[[Any], Any], absent: Any = "") -> list[list[Any]]:
        """`entry` of each cell, which is a row of `cells`."""
        places = (
            [self._by_place.get(row + column) for column in self.columns] for row in self.rows
        )
        return [[absent if cell is None else entry(cell) for cell in row] for row in places]


def sheets(results: Results, further: Sequence[str] = ()) -> list[Sheet]:
    """Of the quantities that the config names, and of `further` ones that the runs have."""
    names = [*results.experiment.layout.quantities, *(q for q in further if q in results.planned)]
    return [Sheet(results, quantity) for quantity in dict.fromkeys(names)]


def _ordered(
    places: list[tuple[Value, ...]], axes: list[str], order: dict[str, Sequence[Value]]
) -> list[tuple[Value, ...]]:
    """A blank comes last."""
    ranks = [{value: rank for rank, value in enumerate(order[axis])} for axis in axes]
    return sorted(
        dict.fromkeys(places),
        key=lambda place: [r.get(v, len(r)) for r, v in zip(ranks, place, strict=True)],
    )


def _runs(results: Results, quantity: str, owners: dict[str, list[str]]) -> pd.DataFrame:
    planned, endings = results.planned, results.endings
    lacking = endings.isin([MISSING, Status.CRASHED])
    converged, counts = endings == SOLVED, ~lacking
    if digits_of(quantity):
        verdicts = {key: run.solves(quantity) for key, run in results.by_key.items()}
        counts &= planned["key"].map(lambda key: verdicts.get(key) is not None)
        converged = counts & results.figure(quantity).notna()
        endings = endings.replace([SOLVED, WRONG], "stopped short")
    failed, values = counts & ~converged, results.figure(quantity)
    runs = pd.DataFrame(
        {
            "converged": converged,
            "runs": counts,
            "lacking": lacking,
            "unsuitable": endings == Status.UNSUITABLE,
            "wrong": endings == WRONG,
            "roundoff": results.held_by_roundoff,
            "roundoff_unsolved": results.held_by_roundoff & ~converged,
            "failure": endings.where(failed),
            "value": values.where(converged),
            "wrong_value": values.where(endings == WRONG),
            "problem_key": planned["problem_key"],
        }
    )
    places = {}
    for axis, methods in owners.items():
        own = planned["method"].isin(methods) & planned[axis].notna()
        places[axis] = (
            planned[axis] if own.all() else planned[axis].astype(object).where(own, BLANK)
        )
    once = ~pd.DataFrame({**places, "key": planned["key"]}).duplicated()
    return runs[once].set_index([place[once] for place in places.values()])


def _summarise(experiment: Experiment, quantity: str, runs: pd.DataFrame) -> pd.DataFrame:
    by_cell = runs.groupby(level=runs.index.names, sort=False)
    cells = by_cell[list(runs.select_dtypes(bool))].sum()
    numbers = by_cell.ngroup().to_numpy()
    # Repetitions on one problem are not independent. They give the interval only for that problem.
    means = runs["value"].groupby([numbers, runs["problem_key"].to_numpy()]).mean().groupby(level=0)
    of_runs, of_problems = (half_interval(g.std(), g.count()) for g in (by_cell["value"], means))
    cells["dash"] = 2 * cells["converged"] < cells["runs"]
    shown = ~cells["dash"]
    cells["mean"] = np.where(shown, means.mean(), np.nan)
    cells["ci95"] = np.where(shown, np.where(means.size() > 1, of_problems, of_runs), np.nan)
    cells["wrong_mean"] = by_cell["wrong_value"].mean().to_numpy()
    failures: list[list[str]] = [[] for _ in range(len(cells))]
    for number, failure in zip(numbers, runs["failure"], strict=True):
        if isinstance(failure, str):
            failures[number].append(failure)
    cells["failures"] = failures
    cells["best"] = _best(experiment, cells) & (quantity != "objective")  # an LP may maximise
    figures = _published_figures(experiment, quantity, cells.index.to_frame())
    cells["compared"] = [figure is not None for figure in figures]
    cells["published"] = np.array(figures, dtype=float)
    return cells


def _best(experiment: Experiment, cells: pd.DataFrame) -> np.ndarray:
    """The least mean among the cells that are alike on the axes of all, and have no failure."""
    places = cells.index.to_frame(index=False)
    axes = ["problem", *_common_axes(experiment, _owners(experiment))]
    common = [axis for axis in axes if axis in places]
    rivals = [places[axis] for axis in common] or [pd.Series(0, places.index)]
    means = cells["mean"].where(cells["converged"] == cells["runs"]).reset_index(drop=True)
    contested = places["method"].groupby(rivals).transform("nunique") > 1
    return np.array(contested & (means == means.groupby(rivals).transform("min")))


def _published_figures(
    experiment: Experiment, quantity: str, places: pd.DataFrame
) -> list[float | None]:
    if experiment.published is None or experiment.published.quantity != quantity:
        return [None] * len(places)
    methods = {method.label: method for method in experiment.methods}
    points = ({a: v for a, v in row.items() if v != BLANK} for row in places.to_dict("records"))
    return [published_value(experiment, methods[point["method"]], point) for point in points]


def deviation(cells: pd.DataFrame) -> pd.Series:
    """Of our mean from the published one, relative to that."""
    return cells["mean"] / cells["published"] - 1


def agreement(cells: pd.DataFrame) -> str:
    """One line on the cells that have both a result and a published counterpart."""
    both = cells[cells["compared"] & (cells["runs"] > 0)]
    alike = (both["mean"].isna() == both["published"].isna()).sum()
    dashes = f"{alike} of {len(both)} cells agree on dash or number"
    relative = deviation(both).dropna()
    if relative.empty:
        return dashes
    return (
        f"median deviation {relative.abs().median():.0%} over {len(relative)} cells "
        f"(ours lower in {(relative < 0).sum()}); {dashes}"
    )
