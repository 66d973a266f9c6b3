"""A comparison as tables: in full, and in the short form that a sweep prints."""

import math
from collections.abc import Sequence

from lpx.methods.base import Status
from lpx.report import caveats
from lpx.report.cells import DASH, like_the_mean, mean_text, outdated_notes, roundoff_notes
from lpx.report.comparison import (
    SHIFTS,
    Pair,
    leader,
    leaders_pairs,
    pairs,
    shifted_geometric_mean,
    solved_by_all,
)
from lpx.report.contestants import QUANTITIES, Comparison
from lpx.report.endings import MISSING, SOLVED, WRONG, counted, tally
from lpx.report.results import Results
from lpx.report.tables import Document, Sheet, Table, agreements, label

# With more contestants than this, the tables set each against the leader alone.
MOST_FOR_ALL_PAIRS = 4


def documents(compared: Sequence[Comparison], *, short: bool = False) -> list[Document]:
    return [
        Document(
            ("Comparison" if len(compared) == 1 else f"Comparison {number}") + _of_whom(comparison),
            [*caveats.shortfalls(comparison), " ".join(caveats.scope(comparison))],
            [standings(comparison), *_differences(comparison, short)],
        )
        for number, comparison in enumerate(compared, 1)
    ]


def _of_whom(comparison: Comparison) -> str:
    names = list(comparison.entries)
    return f" of {' and '.join(names)}" if len(names) == 2 else f" of {len(names)} methods"


def standings(comparison: Comparison) -> Table:
    common = {quantity: solved_by_all(comparison, quantity) for quantity in QUANTITIES}
    header = ["method", "solved", *QUANTITIES, "not solved"]
    rows = [
        [
            str(name),
            f"{(endings == SOLVED).sum()}/{len(endings)}",
            *(_number(shifted_geometric_mean(common[q][name], q)) for q in QUANTITIES),
            tally(endings[endings != SOLVED]),
        ]
        for name, endings in comparison.endings.items()
    ]
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    notes = [_about_means(comparison), *caveats.about_endings(comparison)]
    return Table("Cases solved, and shifted geometric means", header, rows, 1, notes)


def _about_means(comparison: Comparison) -> str:
    count = len(solved_by_all(comparison, "steps"))
    if not count:
        return "No case is solved by all, so there are no means."
    solves_some = (comparison.endings == SOLVED).any()
    who = "all" if solves_some.all() else "all that solve any"
    return (
        f"The means are over the {counted(count, 'case')} solved by {who}, "
        f"with shifts of {SHIFTS['steps']} steps and {SHIFTS['seconds']} s."
    )


def _differences(comparison: Comparison, short: bool) -> list[Table]:
    many = len(comparison.entries) > MOST_FOR_ALL_PAIRS
    shown = {q: (leaders_pairs if many else pairs)(comparison, q) for q in QUANTITIES}
    notes = {
        "steps": list(filter(None, [caveats.unlike_steps(comparison.entries.values())])),
        "seconds": caveats.about_seconds(comparison),
    }
    if many:
        notes["seconds"].append(
            f"Each is set against {leader(comparison)}; comparison.csv has every pair."
        )
    if short:
        rows = [
            [both[0].a, both[0].b, str(both[0].cases), *map(_with_interval, both)]
            for both in zip(*shown.values(), strict=True)
        ]
        caption = "Mean of B - A where both solve, with its 95% interval"
        header = ["A", "B", "cases", *QUANTITIES]
        return [Table(caption, header, rows, 2, notes["steps"] + notes["seconds"])]
    header = ["A", "B", "B - A", "95% interval", "both solve", "only A", "only B"]
    return [
        Table(f"Paired differences in {q}, where both solve", header, _rows(shown[q]), 2, notes[q])
        for q in QUANTITIES
    ]


def _rows(shown: Sequence[Pair]) -> list[list[str]]:
    rows = []
    for pair in shown:
        counts = pair.cases, pair.solved_a - pair.cases, pair.solved_b - pair.cases
        difference = signed(pair.mean_difference, pair.quantity)
        rows.append([pair.a, pair.b, difference, interval(pair) or DASH, *map(str, counts)])
    return rows


def _with_interval(pair: Pair) -> str:
    mean = signed(pair.mean_difference, pair.quantity)
    return f"{mean} ({interval(pair)})" if interval(pair) else mean


def interval(pair: Pair) -> str:
    """Empty with fewer than two problems."""
    if math.isnan(pair.ci95_low):
        return ""
    return f"{signed(pair.ci95_low, pair.quantity)} to {signed(pair.ci95_high, pair.quantity)}"


def signed(value: float, quantity: str) -> str:
    if math.isnan(value):
        return DASH
    return f"{value:+.1f}" if quantity == "steps" or abs(value) >= 10 else f"{value:+.3g}"


def _number(value: float) -> str:
    return DASH if math.isnan(value) else like_the_mean(value, value, digits=3)


MOST_AGREEMENTS = 4


def of_experiment(results: Results, quantities: Sequence[Sheet]) -> list[str]:
    endings = results.endings[results.distinct]
    tried = endings[~endings.isin([MISSING, Status.CRASHED, Status.UNSUITABLE])]
    failures = tally(tried[tried != SOLVED])
    findings = [f"INCOMPLETE: {results.shortfall}."] * bool(results.shortfall)
    findings.append(
        f"{(tried == SOLVED).sum()} of {counted(len(tried), 'run')} converged"
        + (f"; the others: {failures}." if failures else ".")
    )
    methods = results.planned["method"][results.distinct]
    for method, count in methods[endings == WRONG].value_counts().items():
        findings.append(f"{method} says converged at a wrong point in {counted(count, 'run')}.")
    findings += roundoff_notes(results) + outdated_notes(results)
    for sheet in quantities:
        findings += _range_of_steps(results, sheet)
        if len(lines := agreements(results, sheet)) <= MOST_AGREEMENTS:
            findings += [
                line.replace("Agreement", "Against the published table", 1) for line in lines
            ]
    return findings


def _range_of_steps(results: Results, sheet: Sheet) -> list[str]:
    """Only for one method on the same problems in every cell: unlike things are not ranked."""
    experiment, cells = results.experiment, sheet.cells
    axes = [axis for axis, values in experiment.axes.items() if len(values) > 1]
    alike = len(experiment.methods) == 1 and set(axes) <= experiment.methods[0].defaults.keys()
    if sheet.quantity != "steps" or not alike or "problem" in cells.index.names:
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


def of_comparison(comparison: Comparison) -> list[str]:
    solved = (comparison.endings == SOLVED).sum().sort_values(ascending=False, kind="stable")
    wrong = (comparison.endings == WRONG).sum()
    counts = ", ".join(
        f"{count} by {name}"
        + f" (which ends {wrong[name]} more at a wrong point)" * bool(wrong[name])
        for name, count in solved.items()
    )
    findings = [
        *caveats.shortfalls(comparison),
        " ".join(caveats.scope(comparison)),
        f"Cases solved: {counts}.",
    ]
    in_steps, in_seconds = (leaders_pairs(comparison, quantity) for quantity in QUANTITIES)
    findings += [
        f"{steps.b} against {steps.a}, on the {counted(steps.cases, 'case')} that both solve: "
        f"{_verdict(steps)}, and {_verdict(seconds)}."
        for steps, seconds in zip(in_steps, in_seconds, strict=True)
        if steps.cases
    ]
    findings += [caveats.unlike_steps(comparison.entries.values()), caveats.machines(comparison)]
    return [finding for finding in findings if finding]


def _verdict(pair: Pair) -> str:
    """A difference is stated as one only if its interval leaves out zero."""
    mean = signed(pair.mean_difference, pair.quantity)
    if pair.problems < 2:
        return f"{mean} {pair.quantity} (one problem proves nothing)"
    if pair.ci95_low <= 0 <= pair.ci95_high:
        return f"no clear difference in {pair.quantity} ({mean})"
    return (
        f"{mean[1:]} {pair.quantity} {'fewer' if pair.mean_difference < 0 else 'more'} on average"
    )
