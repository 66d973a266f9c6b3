"""Statistics of the runs in each cell of a table."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from lpx.experiment.definition import Experiment
from lpx.experiment.published import published_value
from lpx.methods.base import Status
from lpx.report.endings import MISSING, SOLVED, WRONG
from lpx.report.results import Results

CONFIDENCE = 0.95


def table_axes(experiment: Experiment) -> tuple[list[str], list[str]]:
    """The axes of the rows and of the columns. Together they tell all cells apart."""
    layout = experiment.layout
    placed = layout.rows + layout.columns
    axes = ["method", *experiment.axes] if len(experiment.methods) > 1 else list(experiment.axes)
    rows = [axis for axis in axes if axis not in placed] + layout.rows
    spare = "problem" if "method" in layout.columns else "method"
    return rows or [spare], layout.columns


def half_interval(deviation: Any, count: Any) -> Any:
    """Half the width of Student's interval for a mean; NaN for fewer than two values."""
    return stdtrit(count - 1, (1 + CONFIDENCE) / 2) * deviation / np.sqrt(count)


def summarise(results: Results, quantity: str) -> pd.DataFrame:
    """A row for each cell, indexed by its method and its place on the axes, with the columns:

    mean, ci95         over the converged runs; NaN for a dash, when fewer than half converged
    converged          runs that converged, and not at a wrong point
    runs               runs with a result
    lacking            runs that are missing or crashed
    unsuitable         runs whose method does not take the problem
    wrong              runs that say converged at a wrong point
    wrong_mean         the mean over those
    roundoff           runs that roundoff held up
    roundoff_unsolved  those of them that did not converge
    failures           the endings of the runs with a result that did not converge
    compared           whether the cell has a published counterpart
    published          its value; NaN for a dash
    """
    experiment, planned, endings = results.experiment, results.planned, results.endings
    rows, columns = table_axes(experiment)
    axes = list(dict.fromkeys(["method", *rows, *columns]))
    converged, lacking = endings == SOLVED, endings.isin([MISSING, Status.CRASHED])
    flags = {
        "converged": converged,
        "runs": ~lacking,
        "lacking": lacking,
        "unsuitable": endings == Status.UNSUITABLE,
        "wrong": endings == WRONG,
        "roundoff": results.held_by_roundoff,
        "roundoff_unsolved": results.held_by_roundoff & ~converged,
    }
    values = results.figure(quantity)
    counts = pd.DataFrame(
        {**flags, "value": values.where(converged), "wrong_value": values.where(flags["wrong"])}
    ).groupby([planned[axis] for axis in axes])
    cells = counts[list(flags)].sum()
    cells["mean"] = counts["value"].mean().where(2 * cells["converged"] >= cells["runs"])
    cells["wrong_mean"] = counts["wrong_value"].mean()
    failures: list[list[str]] = [[] for _ in range(len(cells))]
    failed = ~(converged | lacking)
    for cell, failure in zip(counts.ngroup()[failed], endings[failed], strict=True):
        failures[cell].append(failure)
    cells["failures"] = failures
    interval = half_interval(counts["value"].std(), counts["value"].count())
    cells["ci95"] = interval.where(cells["mean"].notna())
    figures = _published_figures(experiment, quantity, cells.index.to_frame())
    cells["compared"] = [figure is not None for figure in figures]
    cells["published"] = np.array(figures, dtype=float)
    return cells


def _published_figures(
    experiment: Experiment, quantity: str, places: pd.DataFrame
) -> list[float | None]:
    if experiment.published is None or experiment.published.quantity != quantity:
        return [None] * len(places)
    methods = {method.label: method for method in experiment.methods}
    return [published_value(experiment, methods[p["method"]], p) for p in places.to_dict("records")]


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
