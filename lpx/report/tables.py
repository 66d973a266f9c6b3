"""The tables of an experiment, laid out as in the papers but not yet in any format."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lpx.experiment.published import departures
from lpx.parameters import Value, show
from lpx.report.cells import (
    DAGGER,
    DASH,
    SHARED_SECONDS,
    cell_text,
    failure_notes,
    failure_text,
    hides_failures,
    legend,
    outdated_notes,
    roundoff_notes,
    steps_note,
)
from lpx.report.endings import counted
from lpx.report.results import Results
from lpx.report.summary import agreement, summarise, table_axes


@dataclass(frozen=True)
class Table:
    """Plain text in rows and columns."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    stub: int
    """How many leading columns name the row."""
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Document:
    title: str
    remarks: list[str]
    tables: list[Table]


class Sheet:
    """The cells of one quantity, arranged in rows and columns in the order of the config."""

    def __init__(self, results: Results, quantity: str) -> None:
        self.quantity = quantity
        self.cells = summarise(results, quantity)
        self.row_axes, self.column_axes = table_axes(results.experiment)
        places = self.cells.index.to_frame()[self.row_axes + self.column_axes]
        self._by_place = dict(
            zip(places.itertuples(index=False, name=None), self.cells.itertuples(), strict=True)
        )
        order: dict[str, Sequence[Value]] = {
            "problem": list(results.planned["problem"].unique()),
            "method": [method.label for method in results.experiment.methods],
            **results.experiment.axes,
        }
        split = len(self.row_axes)
        self.rows = _ordered({place[:split] for place in self._by_place}, self.row_axes, order)
        self.columns = _ordered(
            {place[split:] for place in self._by_place}, self.column_axes, order
        )

    @property
    def headings(self) -> list[str]:
        return [label(self.column_axes, column) or self.quantity for column in self.columns]

    def grid(self, entry: Callable[[Any], Any], absent: Any = "") -> list[list[Any]]:
        """`entry` of each cell, which is a row of `summarise`."""
        places = (
            [self._by_place.get(row + column) for column in self.columns] for row in self.rows
        )
        return [[absent if cell is None else entry(cell) for cell in row] for row in places]

    def table(self, caption: str, entry: Callable[[Any], str], notes: Sequence[str]) -> Table:
        """Rows without any entry are left out."""
        pairs = zip(self.rows, self.grid(entry), strict=True)
        rows = [[*map(show, row), *entries] for row, entries in pairs if any(entries)]
        return Table(caption, self.row_axes + self.headings, rows, len(self.row_axes), notes)


def _ordered(
    places: set[tuple[Value, ...]], axes: list[str], order: dict[str, Sequence[Value]]
) -> list[tuple[Value, ...]]:
    ranks = [{value: rank for rank, value in enumerate(order[axis])} for axis in axes]
    return sorted(places, key=lambda place: [r[v] for r, v in zip(ranks, place, strict=True)])


def label(axes: Sequence[str], place: Sequence[Value]) -> str:
    """Such as "xEPS=10". The name of a method or a problem speaks for itself."""
    pairs = zip(axes, place, strict=True)
    return ", ".join(show(v) if a in ("method", "problem") else f"{a}={show(v)}" for a, v in pairs)


def sheets(results: Results) -> list[Sheet]:
    return [Sheet(results, quantity) for quantity in results.experiment.layout.quantities]


def document(results: Results, quantities: Sequence[Sheet]) -> Document:
    remarks = [setting(results)]
    if results.shortfall:
        remarks.insert(
            0, f"INCOMPLETE: {results.shortfall}. A star marks the cells that lack runs."
        )
    tables = []
    for sheet in quantities:
        tables += [_our_table(results, sheet), *_published_tables(results, sheet)]
    if any(map(hides_failures, quantities[0].cells.itertuples())):
        tables.append(_failure_table(quantities[0], failure_notes(results)))
    else:
        tables[0] = replace(tables[0], notes=[*tables[0].notes, *failure_notes(results)])
    return Document(results.experiment.title, remarks, tables)


def setting(results: Results) -> str:
    """The problems and methods in one line."""
    experiment = results.experiment
    count = counted(experiment.instances, "problem")
    source = "from files"
    if family := experiment.family:
        source = (
            f"of family {_with_settings(family.name, {**family.settings, 'seed': experiment.seed})}"
        )
    methods = ", ".join(_with_settings(m.label, m.settings) for m in experiment.methods)
    each = "" if "problem" in experiment.layout.rows + experiment.layout.columns else " a cell,"
    return f"{count}{each} {source}; {methods}."


def _with_settings(name: str, settings: dict[str, Value]) -> str:
    return f"{name} ({label(list(settings), list(settings.values()))})" if settings else name


def _our_table(results: Results, sheet: Sheet) -> Table:
    notes = legend(sheet.cells) + [f"{DAGGER} {note}" for note in roundoff_notes(results)]
    if sheet.quantity not in results.planned and not results.runs.empty:
        notes = [f"The runs have no column {sheet.quantity}: see runs.csv for those they have."]
    elif sheet.quantity == "seconds" and len(results.experiment.cells()) > 1:
        notes.append(SHARED_SECONDS)
    elif sheet.quantity == "steps":
        notes += filter(None, [steps_note({m.label: m for m in results.experiment.methods})])
    notes += outdated_notes(results)
    return sheet.table(f"Mean {sheet.quantity} of the converged runs", cell_text, notes)


def _failure_table(sheet: Sheet, notes: list[str]) -> Table:
    caption = "How runs failed, where the cells above do not tell"
    table = sheet.table(caption, lambda cell: failure_text(cell, sheet.quantity), notes)
    return table if sheet.column_axes else replace(table, header=[*sheet.row_axes, "runs"])


def _published_tables(results: Results, sheet: Sheet) -> list[Table]:
    experiment, published = results.experiment, results.experiment.published
    if published is None or published.quantity != sheet.quantity:
        return []
    if not sheet.cells["compared"].any():
        _, instance, cell = next(experiment.runs())
        apart = ", ".join(departures(experiment, cell.method, {**instance.point, **cell.point}))
        note = f"Not compared with the published table: the set-up differs in {apart}."
        return [Table("", [], [], 0, [note])]
    notes = [*agreements(results, sheet), published.note]
    return [sheet.table(f"Published: {published.source}", _published_text, [n for n in notes if n])]


def _published_text(cell: Any) -> str:
    if not cell.compared:
        return ""
    return DASH if math.isnan(cell.published) else f"{cell.published:g}"


def agreements(results: Results, sheet: Sheet) -> list[str]:
    """One line; in a study with further axes, one for each of its variants."""
    cells, published = sheet.cells[sheet.cells["compared"]], results.experiment.published
    if published is None or cells.empty:
        return []
    places = cells.index.to_frame()
    further = [
        a for a in places if a not in [*published.axes, "problem"] and places[a].nunique() > 1
    ]
    if not further:
        return [f"Agreement: {agreement(cells)}."]
    variants = cells.groupby([places[axis] for axis in further])
    return [f"Agreement at {label(further, place)}: {agreement(v)}." for place, v in variants]
