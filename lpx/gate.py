"""The regression gate: a suite's runs, made afresh, against a CSV of statuses and step counts."""

import csv
import io
import logging
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from lpx.disk import read_text
from lpx.errors import InputError
from lpx.experiment.definition import Cell, Instance
from lpx.methods.base import Status
from lpx.parameters import show
from lpx.report.formats import as_text
from lpx.runner.plan import TaskMaker, describe, plan
from lpx.runner.pools import Finished, InlinePool, Pool
from lpx.runner.request import Sweep
from lpx.runner.work import Execution, progress

# A few repeats do not show all that roundoff can do, so a loose run gets this much more room.
LOOSE_MARGIN = 0.25
LEAST_LOOSE_MARGIN = 3
REPEATS = 8
log = logging.getLogger(__name__)


class RunName(NamedTuple):
    experiment: str
    problem: str
    method: str
    cell: str

    def __str__(self) -> str:
        return " ".join(filter(None, self))


class Result(NamedTuple):
    status: str
    steps: int

    def __str__(self) -> str:
        return f"{self.status} {self.steps}"


@dataclass(frozen=True)
class Expectation:
    result: Result
    roundoff: str = ""
    """Empty if exact; "any" if roundoff decides the status; else the steps seen, as "61..64"."""

    @classmethod
    def from_repeats(cls, result: Result, repeats: Sequence[Result]) -> Self:
        if any(repeat.status != result.status for repeat in repeats):
            return cls(result, "any")
        steps = {result.steps, *(repeat.steps for repeat in repeats)}
        return cls(result, f"{min(steps)}..{max(steps)}" if len(steps) > 1 else "")

    def admits(self, found: Result) -> bool:
        if found.status == Status.CRASHED:
            return False
        if not self.roundoff:
            return found == self.result
        if self.roundoff == "any":
            return True
        least, most = map(int, self.roundoff.split(".."))
        margin = max(LEAST_LOOSE_MARGIN, LOOSE_MARGIN * most, most - least)
        return found.status == self.result.status and least - margin <= found.steps <= most + margin


class Deviation(NamedTuple):
    case: RunName
    expected: Result | None
    found: Result | None

    @property
    def summary(self) -> str:
        if self.expected is None:
            return "extra"
        if self.found is None:
            return "missing"
        steps = f"{self.found.steps - self.expected.steps:+d}"
        return steps if self.found.status == self.expected.status else f"status, {steps}"


def changes(
    baseline: Mapping[RunName, Expectation], found: Mapping[RunName, Result]
) -> list[Deviation]:
    return [
        Deviation(case, baseline[case].result if case in baseline else None, found.get(case))
        for case in {**found, **baseline}
        if case not in baseline or case not in found or not baseline[case].admits(found[case])
    ]


def case_of(names: Iterable[str]) -> RunName:
    """Names are held as the file holds them."""
    return RunName(*map(as_text, names))


def baseline_text(baseline: Mapping[RunName, Expectation]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*RunName._fields, *Result._fields, "roundoff"])
    writer.writerows([*case, *entry.result, entry.roundoff] for case, entry in baseline.items())
    return text.getvalue()


def read_baseline(path: Path) -> dict[RunName, Expectation]:
    if not path.exists():
        raise InputError(f"there is no baseline {path}; make one with `lpx check --update`")
    text = read_text(path)
    delimiter = max(",;\t", key=text.strip().partition("\n")[0].count)  # as a spreadsheet saves it
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [entry.strip() for entry in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    rows = [(line, row) for line, row in rows if any(row)]
    header = [name.lower() for name in rows[0][1]] if rows else []
    if lacking := [name for name in (*RunName._fields, *Result._fields) if name not in header]:
        raise InputError(f"{path} is no baseline: its first line lacks {', '.join(lacking)}")
    if len(rows) == 1:
        raise InputError(f"the baseline {path} is empty: it has no runs")
    baseline: dict[RunName, Expectation] = {}
    for line, row in rows[1:]:
        entries = dict(zip(header, row + [""] * len(header), strict=False))
        case = case_of(entries[name] for name in RunName._fields)
        if case in baseline:
            raise InputError(f"{path}, line {line}: {case} comes twice")
        baseline[case] = _expectation(entries, f"{path}, line {line}")
    return baseline


def _expectation(entries: dict[str, str], place: str) -> Expectation:
    status, steps, roundoff = entries["status"], entries["steps"], entries.get("roundoff", "")
    least, _, most = roundoff.partition("..")
    if status not in list(Status):
        raise InputError(f"{place}: {status!r} is no status")
    if not steps.removesuffix(".0").isdecimal():
        raise InputError(f"{place}: steps must be a count, not {steps!r}")
    if roundoff not in ("", "any") and not (least.isdecimal() and most.isdecimal()):
        raise InputError(f"{place}: roundoff must be empty, any, or like 61..64, not {roundoff!r}")
    return Expectation(Result(status, int(float(steps))), roundoff)


@dataclass(frozen=True)
class _Planned:
    sweep: Sweep
    key: str
    instance: Instance
    cell: Cell

    @property
    def settings(self) -> list[str]:
        """Its place on the axes that bear on it."""
        point = {**self.instance.point, **self.cell.own_point}
        return [f"{axis}={show(value)}" for axis, value in sorted(point.items())]

    @property
    def case(self) -> RunName:
        names = self.sweep.experiment.name, self.instance.name, self.cell.method.label
        return case_of([*names, " ".join(self.settings)])


def known_parts(sweeps: list[Sweep], baseline: Iterable[RunName]) -> list[Sweep]:
    """A built-in suite gains parts, and the baseline of an earlier release cannot know them."""
    names = {case.experiment for case in baseline}
    new = [sweep.experiment.name for sweep in sweeps if sweep.experiment.name not in names]
    if len(new) in (0, len(sweeps)):
        return sweeps
    log.warning(
        "not checked, since the baseline lacks them: %s; --update adds them", ", ".join(new)
    )
    return [sweep for sweep in sweeps if sweep.experiment.name in names]


class Suite:
    """Nothing stored is ever read: a gate must compute what it judges."""

    def __init__(self, sweeps: Sequence[Sweep], execution: Execution) -> None:
        self._plans = [(sweep, plan(sweep.experiment, sweep.catalog)) for sweep in sweeps]
        self._execution = execution
        runs = (_Planned(sweep, *run) for sweep in sweeps for run in sweep.experiment.runs())
        self._runs = {run.case: run for run in runs}

    def results(self) -> dict[RunName, Result]:
        return self._rounds(1)[0]

    def expectations(self) -> dict[RunName, Expectation]:
        """Each run is repeated with its data changed in the last bits."""
        exact, *repeats = self._rounds(1 + REPEATS)
        return {c: Expectation.from_repeats(exact[c], [r[c] for r in repeats]) for c in exact}

    def rerun_command(self, case: RunName) -> str | None:
        """It ends with this case, in a fresh folder."""
        run = self._runs.get(case)
        if run is None:
            return None
        settings = run.settings
        if len(run.sweep.experiment.methods) > 1:
            settings.append(f"method={run.cell.method.label}")
        words = ["--instances", str(run.instance.index + 1)]
        words += [word for setting in settings for word in ("--set", setting)]
        return f'{run.sweep.command} {shlex.join(words)} --out "$(mktemp -d)"'

    def _rounds(self, count: int) -> list[dict[RunName, Result]]:
        pieces = [piece for _, pieces in self._plans for piece in pieces]
        rounds = []
        with (
            self._execution.open_pool(pieces) as pool,
            progress("check", count * len(self._runs)) as advance,
        ):
            for perturbation in range(count):
                by_key = self._compute(pool, perturbation)
                rounds.append({case: by_key[run.key] for case, run in self._runs.items()})
                advance(len(self._runs))
        return rounds

    def _compute(self, pool: Pool | InlinePool, perturbation: int) -> dict[str, Result]:
        results = {}

        def keep(finished: list[Finished]) -> None:
            for instance, cell, record in finished:
                results[record.key] = Result(record.status.value, record.steps)
                if record.status == Status.CRASHED:
                    log.error("crashed: %s: %s", describe(instance, cell), record.message)

        for sweep, pieces in self._plans:
            tasks = TaskMaker(
                sweep.experiment, sweep.catalog, perturbation=perturbation, traces=False
            )
            pool.run(pieces, tasks, keep)
        return results
