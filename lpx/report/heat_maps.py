"""The table as colours: its values, and their deviation from the published ones."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from lpx.parameters import show
from lpx.report.cells import DAGGER, DASH, counts_text, mean_text
from lpx.report.endings import SOLVED
from lpx.report.results import Results
from lpx.report.style import COLOURS, FAILURE, new_figure, plain
from lpx.report.tables import Sheet

# A larger table is drawn without its numbers, and with only so many labels on a side.
MOST_ROWS, MOST_COLUMNS = 70, 16
_HATCHED: dict[str, Any] = {"facecolor": "0.92", "edgecolor": "0.65", "hatch": "////", "lw": 0}


def value_map(sheet: Sheet) -> Figure:
    means = sheet.cells["mean"].dropna()
    spans_decades = not means.empty and 0 < 30 * means.min() < means.max()

    def text(cell: Any) -> str:
        if cell.wrong and cell.wrong == cell.runs:
            return "wrong"
        return _entry(cell) + counts_text(cell) + DAGGER * bool(cell.roundoff)

    norm = LogNorm() if spans_decades else Normalize()
    return _heat_map(sheet, lambda cell: cell.mean, text, "viridis", norm, f"mean {sheet.quantity}")


def deviation_map(sheet: Sheet) -> Figure | None:
    if not sheet.cells["compared"].any():
        return None

    def percent(cell: Any) -> float:
        return 100 * (cell.mean / cell.published - 1)

    def text(cell: Any) -> str:
        if not cell.compared:
            return ""
        if not math.isnan(percent(cell)):
            return f"{round(percent(cell)):+d}%"
        published = DASH if math.isnan(cell.published) else f"{cell.published:g}"
        return f"both {DASH}" if published == _entry(cell) else f"{_entry(cell)} vs {published}"

    quantity = "deviation from the published value, %"
    return _heat_map(sheet, percent, text, "PuOr_r", CenteredNorm(halfrange=100), quantity)


def _entry(cell: Any) -> str:
    if not cell.runs:
        return "?"
    if cell.unsuitable == cell.runs:
        return "n/a"
    return DASH if math.isnan(cell.mean) else mean_text(cell)


def _heat_map(
    sheet: Sheet,
    value: Callable[[Any], float],
    text: Callable[[Any], str],
    colours: str,
    norm: Normalize,
    quantity: str,
) -> Figure:
    values = np.array(sheet.grid(value, math.nan), dtype=float)
    rows, columns = values.shape
    figure = new_figure(
        1.2 + 0.27 * min(rows, MOST_ROWS), max(7, 2.5 + 0.55 * min(columns, MOST_COLUMNS))
    )
    axes = figure.subplots()
    image = axes.imshow(values, cmap=colours, norm=norm, aspect="auto", interpolation="nearest")
    if not np.isnan(values).all():
        figure.colorbar(image, label=plain(quantity), aspect=8 + rows)
    failed = np.array(
        sheet.grid(lambda cell: 2 * cell.converged < cell.runs - cell.unsuitable, False)
    )
    for i, j in np.argwhere(failed)[: MOST_ROWS * MOST_COLUMNS]:
        axes.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, **_HATCHED))
    keys = [Patch(label="fewer than half of our runs converged", **_HATCHED)] * bool(failed.any())
    if any(DAGGER in entry for row in sheet.grid(text) for entry in row):
        keys.append(Patch(label=f"{DAGGER} roundoff held up some runs", visible=False))
    if keys:
        figure.legend(handles=keys, loc="outside lower right", ncols=len(keys))
    if rows <= MOST_ROWS and columns <= MOST_COLUMNS:
        for (i, j), entry in np.ndenumerate(np.array(sheet.grid(text))):
            red, green, blue, opacity = image.to_rgba(values[i, j])
            dark = opacity and 0.3 * red + 0.6 * green + 0.1 * blue < 0.5
            backing = {"facecolor": "0.92", "lw": 0, "pad": 1} if failed[i, j] else None
            colour = "white" if dark else "black"
            axes.text(j, i, entry, ha="center", va="center", color=colour, bbox=backing)
    label_axis(axes.yaxis, sheet.row_axes, sheet.rows, MOST_ROWS)
    label_axis(axes.xaxis, sheet.column_axes, sheet.columns, MOST_COLUMNS)
    if sum(len(tick.get_text()) + 2 for tick in axes.get_xticklabels()) > 70:
        axes.tick_params("x", labelrotation=90)
    axes.spines[:].set_visible(False)
    return figure


def label_axis(axis: Any, names: list[str], places: list[tuple[Any, ...]], most: int) -> None:
    ticks = range(0, len(places), math.ceil(len(places) / most))
    axis.set_ticks(ticks, [plain(", ".join(map(show, places[tick])), 45) for tick in ticks])
    axis.set_label_text(plain(", ".join(names)))


PANELS_IN_A_ROW = 6


def spread(results: Results, sheet: Sheet) -> Figure | None:
    """A panel for each column of the table, and in it a box for each row."""
    runs = results.planned[results.endings == SOLVED]
    too_many = len(sheet.rows) > MOST_ROWS or len(sheet.columns) > MOST_COLUMNS
    if too_many or sheet.cells["runs"].max() < 2 or sheet.cells["mean"].isna().all():
        return None
    runs = runs.dropna(subset=sheet.quantity)
    by_cell = {
        place: cell[sheet.quantity].to_numpy()
        for place, cell in runs.groupby(sheet.row_axes + sheet.column_axes)
    }
    failures = np.array(sheet.grid(lambda cell: cell.runs - cell.converged - cell.unsuitable, 0))
    across = min(len(sheet.columns), PANELS_IN_A_ROW)
    down = math.ceil(len(sheet.columns) / across)
    figure = new_figure(0.7 + down * (0.4 + 0.22 * len(sheet.rows)))
    panels = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False)
    for j, (axes, column) in enumerate(zip(panels.flat, sheet.columns, strict=False)):
        axes.boxplot(
            [by_cell.get(row + column, []) for row in sheet.rows],
            positions=range(len(sheet.rows)),
            orientation="horizontal",
            manage_ticks=False,
            whis=(0, 100),
            widths=0.6,
            patch_artist=True,
            boxprops={"facecolor": COLOURS[5], "lw": 0.5},
            medianprops={"color": "black"},
            whiskerprops={"lw": 0.6},
            capprops={"lw": 0.6},
        )
        for i in np.flatnonzero(failures[:, j]):
            place = axes.get_yaxis_transform()
            axes.text(
                1, i, f"✕{failures[i, j]}", color=FAILURE, ha="right", va="center", transform=place
            )
        axes.set_title(plain(sheet.headings[j], 24))
        axes.grid(axis="x", color="0.9")
    for axes in panels.flat[len(sheet.columns) :]:
        axes.set_visible(False)
    for axes in panels[:, 0]:
        label_axis(axes.yaxis, sheet.row_axes, sheet.rows, MOST_ROWS)
    panels[0, 0].set_ylim(len(sheet.rows) - 0.5, -0.5)
    if 0 < 30 * runs[sheet.quantity].min() < runs[sheet.quantity].max():
        panels[0, 0].set_xscale("log")
    panels[0, 0].margins(x=0.2)  # room for the counts
    legend = "least, quartiles and most of the converged runs; ✕: runs that did not converge"
    figure.supxlabel(f"{plain(sheet.quantity)} ({legend})", size="medium")
    return figure
