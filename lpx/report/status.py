"""How far a results folder has come, in words."""

from collections.abc import Sequence

from lpx.methods.base import Status
from lpx.report.endings import MISSING, WRONG
from lpx.report.results import StoredResults
from lpx.runner.plan import describe
from lpx.runner.request import with_folder

MOST_SHOWN = 10


def status_text(results: StoredResults) -> str:
    experiment, planned = results.experiment, results.planned
    done = {s: n for s in Status if s != Status.CRASHED and (n := results.count(s))}
    by_status = ", ".join(f"{count} {status}" for status, count in done.items())
    if wrong := (results.endings == WRONG).sum():
        by_status += f"; {wrong} of the converged at a {WRONG}"
    missing = planned[planned["status"] == MISSING].groupby("problem", sort=False).size()
    failed = [
        f"{describe(instance, cell)}: {record.message}"
        for key, instance, cell in experiment.runs()
        if (record := results.records.get(key)) and record.status == Status.CRASHED
    ]
    state = "incomplete" if results.shortfall else "complete"
    lines = [
        f"{results.folder}: {experiment.name}, {len(planned)} runs, {state}",
        f"  done     {sum(done.values())}" + (f" ({by_status})" if done else ""),
        f"  missing  {missing.sum()}",
        *_some([f"{problem}: {count} runs" for problem, count in missing.items()]),
        f"  failed   {len(failed)}",
        *_some(failed),
    ]
    if results.shortfall:
        lines.append(f"To finish: {with_folder(results.manifest.command, results.folder)}")
    return "\n".join(lines)


def _some(lines: Sequence[str]) -> list[str]:
    rest = [f"and {len(lines) - MOST_SHOWN} more"] if len(lines) > MOST_SHOWN else []
    return [f"    {line}" for line in [*lines[:MOST_SHOWN], *rest]]
