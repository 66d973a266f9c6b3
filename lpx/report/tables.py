"""An experiment in words and tables, laid out as in the papers but not yet in any format."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

from lpx.experiment.published import departures
from lpx.methods.base import Status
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
    may_share_steps,
    mean_text,
    outdated_notes,
    roundoff_notes,
    steps_note,
)
from lpx.report.endings import MISSING, SOLVED, WRONG, counted, listed, tally
from lpx.report.results import Results, digits_of, spoken
from lpx.report.summary import Sheet, agreement, label

MOST_AGREEMENTS = 4


@dataclass(frozen=True)
class Table:
    """Plain text in rows and columns."""

    name: str
    """Of its file."""
    caption: str
    header: list[str]
    rows: list[list[str]]
    stub: int
    """How many leading columns name the row."""
    notes: Sequence[str] = ()
    bold: Collection[tuple[int, int]] = ()
    bold_note: str = ""
    is_detail: bool = False
    """A page folds it away, and a terminal leaves it out."""

    @property
    def typeset_notes(self) -> list[str]:
        """For a format that has bold type."""
        return [*self.notes, *[self.bold_note] * bool(self.bold)]


@dataclass(frozen=True)
class Document:
    title: str
    remarks: list[str]
    """What the tables are about."""
    tables: list[Table]
    findings: list[str]
    caveats: list[str]
    warnings: list[str]
    """What the remarks or the notes say that must also go with a table that is lifted out."""


def document(results: Results, quantities: Sequence[Sheet]) -> Document:
    warnings = []
    if results.shortfall:
        warnings.append(f"INCOMPLETE: {results.shortfall}. A star marks the cells that lack runs.")
    if results.accuracy:
        warnings.append(f"Converged means to a relative error of at most {results.accuracy:g}.")
    remarks, tables = [*warnings, _setting(results)], []
    for sheet in quantities:
        remarks += _why_not_compared(results, sheet)
        warnings += published_note(results, sheet)
        tables += [_our_table(results, sheet), *_published_tables(results, sheet)]
    caveats = _caveats(results, quantities)
    if any(map(hides_failures, quantities[0].cells.itertuples())):
        tables.append(_failure_table(quantities[0], failure_notes(results)))
    else:
        caveats += failure_notes(results)
    findings = _findings(results, quantities)
    return Document(results.experiment.title, remarks, tables, findings, caveats, warnings)


def _setting(results: Results) -> str:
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
    repeats = sorted({n for c in experiment.components for n in c.repeats if n in experiment.axes})
    averaged = f" Runs that differ only in {listed(repeats)} are averaged." if repeats else ""
    return f"{count}{each} {source}; {methods}.{averaged}"


def _with_settings(name: str, settings: dict[str, Value]) -> str:
    return f"{name} ({label(list(settings), list(settings.values()))})" if settings else name


def _findings(results: Results, quantities: Sequence[Sheet]) -> list[str]:
    findings = []
    for sheet in quantities:
        if len(lines := _agreements(results, sheet)) <= MOST_AGREEMENTS:
            findings += [
                line.replace("Agreement", "Against the published table", 1) for line in lines
            ]
    endings = results.endings[results.distinct]
    tried = endings[~endings.isin([MISSING, Status.CRASHED, Status.UNSUITABLE])]
    failures = tally(tried[tried != SOLVED])
    findings.append(
        f"{(tried == SOLVED).sum()} of {counted(len(tried), 'run')} converged"
        + (f"; the others: {failures}." if failures else ".")
    )
    methods = results.planned["method"][results.distinct]
    for method, count in methods[endings == WRONG].value_counts().items():
        findings.append(f"{method} says converged at a wrong point in {counted(count, 'run')}.")
    return findings + [line for sheet in quantities for line in _range_of_steps(results, sheet)]


def _range_of_steps(results: Results, sheet: Sheet) -> list[str]:
    """Only for one method on the same problems in every cell: unlike things are not ranked."""
    experiment, cells = results.experiment, sheet.cells
    places = cells.index.to_frame()
    axes = [axis for axis in places if places[axis].nunique() > 1]
    if sheet.quantity != "steps" or not set(axes) <= experiment.methods[0].defaults.keys():
        return []
    whole = cells[(cells["converged"] == cells["runs"]) & (cells["lacking"] == 0)]
    if whole["mean"].nunique() < 2:
        return []
    ends = []
    for mean in whole["mean"].min(), whole["mean"].max():
        tied = whole[whole["mean"] == mean]
        place = label(axes, tied.index.to_frame()[axes].astype(object).iloc[0].tolist())
        others = f" and {counted(len(tied) - 1, 'other cell')}" if len(tied) > 1 else ""
        ends.append(f"{mean_text(next(tied.itertuples()))} ({place}{others})")
    return [f"Where every run converges, the mean steps range from {ends[0]} to {ends[1]}."]


def _caveats(results: Results, quantities: Sequence[Sheet]) -> list[str]:
    experiment, names = results.experiment, [sheet.quantity for sheet in quantities]
    notes = []
    if any(name.startswith("steps") for name in names):
        notes.append(steps_note({method.label: method for method in experiment.methods}))
    if any(name.startswith("seconds") for name in names):
        notes.append(
            SHARED_SECONDS * any(may_share_steps(experiment, m) for m in experiment.methods)
        )
    return [*filter(None, notes), *outdated_notes(results)]


def _table(
    sheet: Sheet, name: str, caption: str, entry: Callable[[Any], str], notes: list[str]
) -> Table:
    """Rows without any entry are left out."""
    pairs = zip(sheet.rows, sheet.grid(entry), strict=True)
    rows = [[*map(show, row), *entries] for row, entries in pairs if any(entries)]
    return Table(name, caption, sheet.row_axes + sheet.headings, rows, len(sheet.row_axes), notes)


def _our_table(results: Results, sheet: Sheet) -> Table:
    digits = digits_of(sheet.quantity)
    notes = legend(sheet.cells, f"reached {digits} digits" if digits else "converged")
    notes += [f"{DAGGER} {note}" for note in roundoff_notes(results)]
    if sheet.quantity not in results.planned and not results.runs.empty:
        notes = [f"The runs have no column {sheet.quantity}: see runs.csv for those they have."]
    runs = "runs that get there" if digits else "converged runs"
    caption = f"Mean {spoken(sheet.quantity)} of the {runs}"
    table = _table(
        sheet, sheet.quantity, caption, cell_text, notes + published_note(results, sheet)
    )
    best = sheet.grid(attrgetter("best"), False)
    bold = {
        (i, table.stub + j)
        for i, row in enumerate(best)
        for j, is_best in enumerate(row)
        if is_best
    }
    return replace(
        table, bold=bold, bold_note="Bold: the least among the methods without a failure."
    )


def _failure_table(sheet: Sheet, notes: list[str]) -> Table:
    caption = "How runs failed, where the cells above do not tell"
    table = _table(sheet, "failures", caption, lambda c: failure_text(c, sheet.quantity), notes)
    return table if sheet.column_axes else replace(table, header=[*sheet.row_axes, "runs"])


def is_published(sheet: Sheet) -> bool:
    return bool(sheet.cells["compared"].any())


def published_note(results: Results, sheet: Sheet) -> list[str]:
    """It goes wherever our figures go: it may say that they are a fit."""
    published = results.experiment.published
    return [published.note] if published and published.note and is_published(sheet) else []


def _why_not_compared(results: Results, sheet: Sheet) -> list[str]:
    experiment, published = results.experiment, results.experiment.published
    if published is None or published.quantity != sheet.quantity or is_published(sheet):
        return []
    _, instance, cell = next(experiment.runs())
    apart = ", ".join(departures(experiment, cell.method, {**instance.point, **cell.point}))
    return [f"Not compared with the published table: the set-up differs in {apart}."]


def _published_tables(results: Results, sheet: Sheet) -> list[Table]:
    published = results.experiment.published
    if published is None or not is_published(sheet):
        return []
    caption = f"Published: {published.source}"
    return [_table(sheet, "published", caption, _published_text, _agreements(results, sheet))]


def _published_text(cell: Any) -> str:
    if not cell.compared:
        return ""
    return DASH if math.isnan(cell.published) else f"{cell.published:g}"


def _agreements(results: Results, sheet: Sheet) -> list[str]:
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
    variants = cells.groupby([places[axis] for axis in further], sort=False)
    return [f"Agreement at {label(further, place)}: {agreement(v)}." for place, v in variants]
