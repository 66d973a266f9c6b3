"""A table as a picture: its values, their deviation from the published ones, and their spread."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from lpx.parameters import Value, show
from lpx.report.results import spoken
from lpx.report.style import COLUMN, Drawing, new_figure, plain
from lpx.report.summary import BLANK, Sheet, deviation, label
from lpx.report.tables import DAGGER, DASH, mean_text, published_text

# A larger table is drawn without its numbers, and with only so many labels on a side.
MOST_ROWS, MOST_COLUMNS = 40, 12
SMALL = 7
"""Points: the size of numbers in cells, and of the labels beside them."""
CHARACTER = 0.062
"""Inches: about the width of one at that size."""
_HATCHED: dict[str, Any] = {"facecolor": "0.92", "edgecolor": "0.7", "hatch": "////", "lw": 0}


def value_map(sheet: Sheet) -> Drawing:
    def text(cell: Any) -> str:
        if cell.wrong and cell.wrong == cell.runs:
            return "wrong"
        count = f"\n{cell.converged}/{cell.runs}" * (
            cell.converged < cell.runs and not math.isnan(cell.mean)
        )
        return _entry(cell) + DAGGER * bool(cell.roundoff) + count

    cells, quantity = sheet.cells, spoken(sheet.quantity)
    norm = LogNorm() if _spans_decades(cells["mean"]) else Normalize()
    figure = _heat_map(sheet, lambda cell: cell.mean, text, "viridis", norm, f"mean {quantity}")
    caption = f"Mean {quantity} in each cell.{_hatching(cells)}"
    if (cells["mean"].notna() & (cells["converged"] < cells["runs"])).any():
        caption += " k/n: k of n runs converged."
    if cells["roundoff"].any():
        caption += f" {DAGGER}: roundoff held up some runs."
    return Drawing(
        sheet.quantity, caption, figure, _with_places(cells[["mean", "converged", "runs"]])
    )


def deviation_map(sheet: Sheet) -> Drawing | None:
    cells = sheet.cells[sheet.cells["compared"]]
    if cells.empty:
        return None

    def percent(cell: Any) -> float:
        return 100 * (cell.mean / cell.published - 1)

    def text(cell: Any) -> str:
        if not cell.compared:
            return ""
        if not math.isnan(percent(cell)):
            return f"{round(percent(cell)):+d}%"
        published = published_text(cell)
        return DASH if published == _entry(cell) else f"{_entry(cell)}\nvs {published}"

    quantity = "deviation from the published value, %"
    figure = _heat_map(sheet, percent, text, "PuOr_r", CenteredNorm(halfrange=100), quantity)
    caption = f"Deviation of our means from the published table.{_hatching(cells)}"
    if cells[["mean", "published"]].isna().any(axis=None):
        caption += " A dash alone is in both tables; where one has a number, ours comes first."
    data = cells[["mean", "published"]].assign(deviation=deviation(cells))
    return Drawing("deviation", caption, figure, _with_places(data))


def _entry(cell: Any) -> str:
    if not cell.runs:
        return "?"
    if math.isnan(cell.mean):
        return DASH if _failed(cell) else "n/a"
    return f"{cell.mean:.2g}" if abs(cell.mean) < 0.1 else mean_text(cell)


def _failed(cell: Any) -> Any:
    return cell.dash & (cell.unsuitable < cell.runs)


def _hatching(cells: pd.DataFrame) -> str:
    return " Hatched: fewer than half of our runs converged." * bool(_failed(cells).any())


def _spans_decades(values: pd.Series) -> bool:
    return bool(0 < 20 * values.min() < values.max())


def _with_places(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index(allow_duplicates=True)


class _Side:
    """The rows or the columns of a sheet, as the labels of an axis."""

    def __init__(self, axes: Sequence[str], places: Sequence[tuple[Value, ...]]) -> None:
        named = any(BLANK in place for place in places)
        self.title = "" if named or {*axes} <= {"method", "problem"} else plain(", ".join(axes), 45)
        texts = (label(axes, place) if named else ", ".join(map(show, place)) for place in places)
        self.labels = [plain(text, 38) for text in texts]
        self.longest = max(map(len, self.labels))

    def put_on(self, axis: Axis, most: int) -> None:
        ticks = range(0, len(self.labels), math.ceil(len(self.labels) / most))
        axis.set_ticks(ticks, [self.labels[tick] for tick in ticks], size=SMALL)
        axis.set_label_text(self.title)

    @property
    def width(self) -> float:
        """Beside the rows, in inches."""
        return 0.15 + 0.15 * bool(self.title) + 0.9 * CHARACTER * self.longest


def _heat_map(
    sheet: Sheet,
    value: Callable[[Any], float],
    text: Callable[[Any], str],
    colours: str,
    norm: Normalize,
    quantity: str,
) -> Figure:
    down, across = _Side(sheet.row_axes, sheet.rows), _Side(sheet.column_axes, sheet.columns)
    values = np.array(sheet.grid(value, math.nan), dtype=float)
    texts, failed = np.array(sheet.grid(text)), np.array(sheet.grid(_failed, False))
    lines = [entry.split("\n") for entry in texts.flat]
    needed = 0.03 + CHARACTER * max(len(line) for each in lines for line in each)

    def room(side: _Side, top: _Side) -> float:
        """The width of a cell."""
        return (COLUMN - side.width) / len(top.labels)

    if (
        room(down, across) < max(needed, CHARACTER * across.longest)
        and room(across, down) >= needed
    ):
        down, across, values, texts, failed = across, down, values.T, texts.T, failed.T
    rows, slanted = len(down.labels), room(down, across) < 0.9 * CHARACTER * across.longest
    numbered = rows <= MOST_ROWS and room(down, across) >= needed
    row_height = 0.06 + 0.11 * (max(map(len, lines)) if numbered else 1)
    below = 0.75 + 0.15 * bool(across.title) + slanted * CHARACTER * across.longest
    figure = new_figure(below + min(row_height * max(rows, 2), 7))
    axes = figure.subplots()
    image = axes.imshow(values, cmap=colours, norm=norm, aspect="auto", interpolation="nearest")
    if not np.isnan(values).all():
        bar = figure.colorbar(image, location="top", aspect=35, fraction=0.4, pad=0.03)
        bar.set_label(plain(quantity, 40))
        bar.ax.xaxis.set_minor_formatter(NullFormatter())
        if isinstance(norm, LogNorm):
            bar.ax.xaxis.set_major_formatter("{x:g}")
    for i, j in np.argwhere(failed)[: MOST_ROWS * MOST_COLUMNS]:
        axes.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, **_HATCHED))
    for (i, j), entry in np.ndenumerate(texts) if numbered else ():
        red, green, blue, opacity = image.to_rgba(values[i, j])
        dark = opacity and 0.3 * red + 0.6 * green + 0.1 * blue < 0.5
        backing = {"facecolor": "0.92", "lw": 0, "pad": 0.5} if failed[i, j] else None
        colour = "white" if dark else "black"
        axes.text(j, i, entry, ha="center", va="center", color=colour, bbox=backing, size=SMALL)
    down.put_on(axes.yaxis, MOST_ROWS)
    across.put_on(axes.xaxis, MOST_COLUMNS)
    axes.tick_params("x", labelrotation=90 * slanted)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure


def spread(sheet: Sheet, colours: Mapping[str, str]) -> Drawing | None:
    """A panel for each column of the table, and in it a box for each row."""
    side = _Side(sheet.row_axes, sheet.rows)
    across = min(len(sheet.columns), max(1, int((COLUMN - side.width) / 0.85)))
    down = math.ceil(len(sheet.columns) / across)
    height = 0.45 + down * (0.35 + 0.14 * len(sheet.rows))
    if height > 9 or sheet.cells["runs"].max() < 2 or sheet.cells["mean"].isna().all():
        return None
    solved = sheet.runs["value"].dropna()
    places = solved.index.to_frame(index=False)
    by_cell = dict(iter(solved.groupby([places[axis].to_numpy() for axis in places], sort=False)))
    figure = new_figure(height)
    panels = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False)
    for (i, j), cell in _present(sheet):
        place = cell.Index if isinstance(cell.Index, tuple) else (cell.Index,)
        axes = panels.flat[j]
        if place in by_cell:
            _box(axes, i, by_cell[place], colours[place[0]])
        if failures := cell.runs - cell.converged - cell.unsuitable:
            at_edge = axes.get_yaxis_transform()
            axes.text(1, i, f"✕{failures}", ha="right", va="center", size=SMALL, transform=at_edge)
    for j, axes in enumerate(panels.flat):
        axes.set_visible(j < len(sheet.columns))
        axes.tick_params("x", labelsize=SMALL, labelbottom=j + across >= len(sheet.columns))
        axes.grid(axis="x")
        if j < len(sheet.columns) and sheet.column_axes:
            axes.set_title(plain(sheet.headings[j], 48 // across), size=SMALL)
        if j % across == 0:
            side.put_on(axes.yaxis, len(sheet.rows))
    first = panels[0, 0]
    first.set_ylim(len(sheet.rows) - 0.5, -0.5)
    if _spans_decades(solved):
        first.set_xscale("log")
        first.xaxis.set_major_locator(LogLocator(numticks=3))
        first.xaxis.set_major_formatter("{x:g}")
        first.xaxis.set_minor_formatter(NullFormatter())
    else:
        first.xaxis.set_major_locator(MaxNLocator(3))
    first.margins(x=0.2)  # room for the counts
    figure.supxlabel(plain(spoken(sheet.quantity), 40), size="medium")
    caption = (
        f"Spread of {spoken(sheet.quantity)}: the least, the quartiles and the most of the "
        "converged runs. ✕ counts the runs that did not converge."
    )
    return Drawing("spread", caption, figure, _with_places(solved.to_frame(sheet.quantity)))


def _present(sheet: Sheet) -> list[tuple[tuple[int, int], Any]]:
    grid = sheet.grid(lambda cell: cell, None)
    return [((i, j), cell) for i, row in enumerate(grid) for j, cell in enumerate(row) if cell]


def _box(axes: Any, position: int, values: pd.Series, colour: str) -> None:
    least, lower, median, upper, most = np.percentile(values, [0, 25, 50, 75, 100])
    axes.hlines(position, least, most, color=colour, lw=0.8)
    axes.hlines(position, lower, upper, color=colour, lw=5)
    axes.scatter(median, position, marker="|", color="black", s=45, lw=0.8, zorder=3)
