"""An experiment in words and tables, laid out as in the papers but not yet in any format.

A `cell` here is a row of `Sheet.cells`.
"""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import pandas as pd

from lpx.errors import counted, listed
from lpx.experiment.definition import Component, Experiment
from lpx.experiment.published import departures
from lpx.methods.base import Status
from lpx.methods.registry import METHODS, PEERS
from lpx.parameters import Value, show
from lpx.report.results import (
    MISSING,
    SOLVED,
    WRONG,
    Results,
    accuracy_notes,
    digits_of,
    meanings,
    outdated_note,
    roundoff_note,
    spoken,
    tally,
)
from lpx.report.summary import Sheet, agreement, label

MOST_AGREEMENTS = 4

DASH = "—"
DAGGER = "†"
MOST_MESSAGES = 3
SHARED_SECONDS = (
    "Where cells share iterates, a run's seconds are the sum over its steps, and a shared step "
    "counts in full for each cell. Cells that have parted still form their matrices in one pass "
    "and divide its time evenly, so a run would take somewhat longer alone."
)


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
        return [self.bold_note, *self.notes] if self.bold else list(self.notes)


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
    warnings += accuracy_notes(results.accuracy)
    remarks, tables = [*warnings, _setting(results)], []
    for sheet in quantities:
        remarks += _why_not_compared(results, sheet)
        warnings += published_note(results, sheet)
        tables += [_our_table(results, sheet), *_published_tables(results, sheet)]
    caveats = _caveats(results, quantities)
    if any(map(_hides_failures, quantities[0].cells.itertuples())):
        tables.append(_failure_table(quantities[0], _failure_notes(results)))
    else:
        caveats += _failure_notes(results)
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
    if outdated := sum(run.record.outdated for run in results.by_key.values()):
        notes.append(outdated_note(outdated))
    return list(filter(None, notes))


def _table(
    sheet: Sheet, name: str, caption: str, entry: Callable[[Any], str], notes: list[str]
) -> Table:
    """Rows without any entry are left out."""
    pairs = zip(sheet.rows, sheet.grid(entry), strict=True)
    rows = [[*map(show, row), *entries] for row, entries in pairs if any(entries)]
    return Table(name, caption, sheet.row_axes + sheet.headings, rows, len(sheet.row_axes), notes)


def _our_table(results: Results, sheet: Sheet) -> Table:
    digits = digits_of(sheet.quantity)
    notes = _legend(sheet.cells, f"reached {digits} digits" if digits else "converged")
    if len(held := results.endings[results.distinct & results.held_by_roundoff]):
        notes.append(f"{DAGGER} {roundoff_note(len(held), (held != SOLVED).sum())}")
    notes += peer_notes({m.label: m for m in results.experiment.methods}, [sheet.quantity])
    if sheet.quantity not in results.planned and not results.runs.empty:
        notes = [f"The runs have no column {sheet.quantity}: see runs.csv for those they have."]
    runs = "runs that get there" if digits else "converged runs"
    caption = f"Mean {spoken(sheet.quantity)} of the {runs}"
    table = _table(
        sheet, sheet.quantity, caption, _cell_text, notes + published_note(results, sheet)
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
    table = _table(sheet, "failures", caption, lambda c: _failure_text(c, sheet.quantity), notes)
    return table if sheet.column_axes else replace(table, header=[*sheet.row_axes, "runs"])


def published_note(results: Results, sheet: Sheet) -> list[str]:
    """It goes wherever our figures go: it may say that they are a fit."""
    published = results.experiment.published
    return [published.note] if published and published.note and sheet.is_published else []


def _why_not_compared(results: Results, sheet: Sheet) -> list[str]:
    experiment, published = results.experiment, results.experiment.published
    if published is None or published.quantity != sheet.quantity or sheet.is_published:
        return []
    _, instance, cell = next(experiment.runs())
    apart = ", ".join(departures(experiment, cell.method, {**instance.point, **cell.point}))
    return [f"Not compared with the published table: the set-up differs in {apart}."]


def _published_tables(results: Results, sheet: Sheet) -> list[Table]:
    published = results.experiment.published
    if published is None or not sheet.is_published:
        return []
    caption = f"Published: {published.source}"
    return [_table(sheet, "published", caption, published_text, _agreements(results, sheet))]


def published_text(cell: Any) -> str:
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


def mean_text(cell: Any) -> str:
    """Three digits or more. The count of a single run stays an integer."""
    return _mean(cell.mean, cell.converged)


def _mean(mean: float, count: int) -> str:
    if not mean or (count == 1 and mean.is_integer() and abs(mean) < 1e5):
        return f"{mean:.0f}"
    return like_the_mean(mean, mean, digits=3)


def like_the_mean(mean: float, value: float, digits: int) -> str:
    """One decimal where step counts lie."""
    return f"{value:.1f}" if 10 <= abs(mean) < 1e5 else f"{value:#.{digits}g}".rstrip(".")


def _cell_text(cell: Any) -> str:
    marks = DAGGER * bool(cell.roundoff) + "*" * bool(cell.lacking)
    if not cell.runs:
        return marks or "n/a"
    if cell.unsuitable == cell.runs:
        return "n/a" + marks
    if cause := _cause(cell):
        return f"{DASH} ({cause}){marks}"
    if cell.dash:
        text = DASH
    elif math.isnan(cell.mean):
        return "n/a" + marks  # the runs do not have this quantity
    else:
        text = mean_text(cell)
    if not math.isnan(cell.ci95):
        text += f" ± {like_the_mean(cell.mean, cell.ci95, digits=2)}"
    return text + _counts_text(cell) + marks


def _counts_text(cell: Any) -> str:
    """Such as " (3/5, 1 wrong)"; empty where it would tell nothing."""
    counts = [f"{cell.converged}/{cell.runs}"] * (0 < cell.converged < cell.runs)
    counts += [f"{cell.wrong} wrong"] * bool(cell.wrong)
    return f" ({', '.join(counts)})" if counts else ""


def _cause(cell: Any) -> str:
    """The ending of all its runs, if they fail alike and not at the step limit."""
    alike = not cell.converged and len(set(cell.failures)) == 1
    return cell.failures[0] if alike and cell.failures[0] != Status.STEP_LIMIT else ""


def _hides_failures(cell: Any) -> bool:
    """Whether `_cell_text` leaves more untold than that runs met the step limit."""
    return bool(cell.wrong or (set(cell.failures) - {Status.STEP_LIMIT} and not _cause(cell)))


def _failure_text(cell: Any, quantity: str) -> str:
    """With the mean of the wrong runs: a study of loose stopping tests is about them."""
    text = tally(cell.failures) if _hides_failures(cell) else ""
    if math.isnan(cell.wrong_mean):
        return text
    return text.replace(WRONG, f"{WRONG} ({_mean(cell.wrong_mean, cell.wrong)} {quantity})")


def _legend(cells: pd.DataFrame, verb: str) -> list[str]:
    dashes = cells["dash"]
    absent = ~dashes & cells["mean"].isna() & (cells["lacking"] == 0)
    wrong = "wrong: runs that say converged at a wrong point, left out of the mean"
    signs = {
        "± is the 95% interval of the mean": cells["ci95"].notna().any(),
        f"(k/n): k of n runs {verb}": cells["converged"].between(1, cells["runs"] - 1).any(),
        f"{DASH}: fewer than half {verb}": (dashes & (cells["unsuitable"] < cells["runs"])).any(),
        "n/a: the method does not take the problem": cells["unsuitable"].any(),
        "n/a: the runs do not have this column": absent.any(),
        wrong: cells["wrong"].any(),
    }
    text = " ".join(f"{sign}." for sign, needed in signs.items() if needed)
    return [text] if text else []


def _failure_notes(results: Results) -> list[str]:
    """For each way in which runs failed: how many, what it means, and what the methods said."""
    notes = []
    for ending, meaning in meanings(results.accuracy).items():
        messages = results.planned["message"][results.distinct & (results.endings == ending)]
        if messages.empty:
            continue
        note = f"{ending} ({counted(len(messages), 'run')}): {meaning}."
        if ending == Status.STEP_LIMIT:
            note += " A failure with no other cause beside it is of this kind."
        notes.append(note if ending == WRONG else note + _commonest(messages))
    return notes


def _commonest(messages: pd.Series) -> str:
    counts = messages[messages != ""].value_counts()
    shown = [
        f"{textwrap.shorten(text, 160)} ({count})" for text, count in counts[:MOST_MESSAGES].items()
    ]
    rest = ["others in runs.csv"] * (len(counts) > MOST_MESSAGES)
    return f" Messages: {'; '.join(shown + rest)}." if shown else ""


def may_share_steps(experiment: Experiment, method: Component) -> bool:
    return len({cell.key for cell in experiment.cells() if cell.method.name == method.name}) > 1


def steps_note(methods: Mapping[str, Component]) -> str:
    """A warning where the steps of these methods, given by name, may differ in kind."""
    if len({method.name for method in methods.values()}) == 1:
        return ""
    by_kind = defaultdict(list)
    for name, method in methods.items():
        by_kind[_step_kind(method)].append(name)
    if len(by_kind) == 1 and "" not in by_kind:
        return ""
    verb = "are not" if len(by_kind.keys() - {""}) > 1 else "may not be"
    kinds = "; ".join(
        f"{f'{kind} steps' if kind else 'kind not known'}: {', '.join(names)}"
        for kind, names in by_kind.items()
    )
    detail = f" ({kinds})" if any(by_kind) else ""
    return f"The methods' steps {verb} alike{detail}, so fewer steps need not mean less work."


def peer_notes(methods: Mapping[str, Component], quantities: Iterable[str]) -> list[str]:
    """A warning where a cost to some digits is in truth a final cost."""
    peers = [name for name, m in methods.items() if m.is_built_in and m.name in PEERS]
    if not (peers and any(map(digits_of, quantities))):
        return []
    return [
        f"Only the final answer of {listed(peers)} can be measured, so the cost of the whole run "
        "stands for that of reaching the digits, which may be less."
    ]


def _step_kind(method: Component) -> str:
    """That of a plug-in is stored, since a report runs no code of the user's."""
    built_in = method.is_built_in and method.name in METHODS.built_in
    return METHODS[method.name].step_kind if built_in else method.step_kind
