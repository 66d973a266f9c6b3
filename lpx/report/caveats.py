"""What a reader must know before trusting the figures of a comparison."""

from collections.abc import Iterable

from lpx.report.cells import SHARED_SECONDS, steps_note
from lpx.report.contestants import Comparison, Entry, Source
from lpx.report.endings import (
    MEANINGS,
    ROUNDOFF_STEPS,
    SOLVED,
    WRONG,
    counted,
    outdated_note,
    roundoff_note,
)


def scope(comparison: Comparison) -> list[str]:
    """Which runs are compared."""
    axes = "".join(f" by {axis}" for axis in comparison.shared_axes)
    problems = counted(len(comparison.problems), "problem")
    notes = [f"{counted(len(comparison.cases), 'case')}: {problems}{axes}."]
    if left_out := comparison.problems_left_out:
        notes.append(f"Left out: {counted(left_out, 'problem')} on which not all have runs.")
    for name, entry in comparison.entries.items():
        if entry.place:
            notes.append(f"{name} stands at its best on these problems: {entry.place}.")
        copies = entry.contestant.copies
        if count := sum(any(r.record.contradicts(c[0].record) for r in c) for c in copies):
            runs = counted(count, "run")
            notes.append(f"The folders disagree on {runs} of {name}; the quickest copy counts.")
    return notes


def shortfalls(comparison: Comparison) -> list[str]:
    lacking = {
        f"INCOMPLETE: in {source.results.folder}, {shortfall}."
        for source in sources(comparison)
        if (shortfall := source.results.shortfall)
    }
    return sorted(lacking)


def sources(comparison: Comparison) -> list[Source]:
    return [source for entry in comparison.entries.values() for source in entry.contestant.sources]


def about_endings(comparison: Comparison) -> list[str]:
    notes = []
    if (comparison.endings == WRONG).any(axis=None):
        notes.append(f"{WRONG}: {MEANINGS[WRONG]}.")
    outdated = comparison.frame(lambda record: record.outdated).sum()
    notes += [f"{name}: {outdated_note(count)}" for name, count in outdated.items() if count]
    held = comparison.frame(lambda record: record.figures.get(ROUNDOFF_STEPS, 0) > 0)
    unsolved = (held & (comparison.endings != SOLVED)).sum()
    counts = held.sum().items()
    return notes + [f"{name}: {roundoff_note(n, unsolved[name])}" for name, n in counts if n]


def unlike_steps(entries: Iterable[Entry]) -> str:
    return steps_note({entry.contestant.name: entry.contestant.method for entry in entries})


def about_seconds(comparison: Comparison) -> list[str]:
    shared = SHARED_SECONDS if any(map(_may_share, sources(comparison))) else ""
    return [note for note in (machines(comparison), shared) if note]


def machines(comparison: Comparison) -> str:
    """Empty if all the runs were made on one kind of processor."""
    cpus = {found["cpu"] for source in sources(comparison) for found in source.results.environments}
    if len(cpus) == 1:
        return ""
    return f"The seconds come from different processors: {'; '.join(sorted(cpus))}."


def _may_share(source: Source) -> bool:
    cells = source.results.experiment.cells()
    return len({cell.key for cell in cells if cell.method.name == source.method.name}) > 1
