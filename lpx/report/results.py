"""The stored runs of one experiment, and how each of them counts.

A run counts by its status, unless its figures show that it has converged at a wrong point.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import pandas as pd

from lpx.errors import counted
from lpx.experiment.definition import Cell, Experiment, Instance, Point
from lpx.methods.base import Status
from lpx.parameters import show
from lpx.runner.plan import describe
from lpx.runner.request import with_folder
from lpx.store.folder import Manifest, Store
from lpx.store.journal import Record, as_shown, digit_columns, shared_names

SOLVED = "solved"
WRONG = "wrong point"
MISSING = "missing"
ROUNDOFF_STEPS = "roundoff_steps"

ACCURACY = 1e-4
"""A hundred times the tolerance on which the built-in methods stop."""
# Where the scale of a problem is not known, only a gross error proves anything.
ABSOLUTE_FACTOR = 100
# In this release a plug-in's own column `relative_error` took the place of lpx's.
_OVERWRITING_RELEASE = "0.2.0"

MOST_SHOWN = 10
_ALWAYS = ["error", "violation", "objective_error"]
_TO_DIGITS = re.compile(r"(?:steps|seconds)_to_(\d+)_digits")


def meanings(accuracy: float | None = None) -> dict[str, str]:
    relative = accuracy or ACCURACY
    return {
        WRONG: "the method said converged, but the objective or the constraints are off by more "
        f"than {relative:g} relative ({ABSOLUTE_FACTOR * relative:g} absolute in runs without a "
        "relative_error); such a run counts as not converged, and lpx report --accuracy moves "
        "the limit",
        Status.STEP_LIMIT: "ITMAX was reached",
        Status.TIME_LIMIT: "the time limit was reached",
        Status.STALLED: "the method came to rest at a point that fails its test",
        Status.NUMERICAL_ERROR: "the iterate is no longer finite, or a system could not be solved",
        Status.INFEASIBLE: "the method found no feasible point of the kind that it needs",
        Status.UNBOUNDED: "the method found a ray along which the objective improves for ever",
    }


class Tolerance(NamedTuple):
    """How near a converged run must have come, to count as solved."""

    relative: float = ACCURACY
    distance: float = 0.0
    """A run that ends nearer than this to the known solution is solved in any case."""
    of_plug_in: bool = False

    @classmethod
    def asked(cls, values: Point, *, built_in: bool) -> "Tolerance":
        """By a method's parameters. What a plug-in means by `tol` is not known."""
        numbers = {name: value for name, value in values.items() if isinstance(value, float)}
        own = [numbers.get(name, 0.0) for name in ("tolerance", "tol") if built_in]
        return cls(max([ACCURACY, *own]), numbers.get("xFIN", 0.0), not built_in)

    @classmethod
    def of(cls, cell: Cell) -> "Tolerance":
        return cls.asked(cell.values, built_in=cell.method.is_built_in)

    def at(self, accuracy: float | None) -> "Tolerance":
        """A reader's accuracy holds for all alike, whatever their parameters ask."""
        return self if accuracy is None else self._replace(relative=accuracy, distance=0.0)

    def ending(self, record: Record) -> str:
        """`SOLVED`, `WRONG`, or the status of a run that did not converge."""
        if record.status != Status.CONVERGED:
            return record.status.value
        return WRONG if self._evidence(record) else SOLVED

    def message(self, record: Record) -> str:
        """That of the method, after ours if the point is wrong."""
        ours = f"{WRONG}: {self._evidence(record)}" if self.ending(record) == WRONG else ""
        return "; ".join(filter(None, [ours, record.message]))

    def doubts(self, record: Record) -> bool:
        """Whether a measure in the record may be the plug-in's, and not lpx's."""
        return self.of_plug_in and record.release == _OVERWRITING_RELEASE

    def _evidence(self, record: Record) -> str:
        """The figure which shows that a point is no solution, in words; empty if none does."""
        figures = record.figures
        if figures.get("error", self.distance) < self.distance:
            return ""
        if self.doubts(record) and self._right_by_other_figures(figures):
            return ""
        if "relative_error" in figures:
            error = figures["relative_error"]
            return f"relative_error is {error:.2g}" if error > self.relative else ""
        # The distance to the known solution proves nothing alone: there may be other solutions.
        gross = ABSOLUTE_FACTOR * self.relative
        if figures.get("error", 0) > gross:
            for name in "objective_error", "violation":
                if figures.get(name, 0) > gross:
                    return f"{name} is {figures[name]:.2g}"
        return ""

    def _right_by_other_figures(self, figures: Mapping[str, float]) -> bool:
        if "error" in figures and figures["error"] <= self.relative:
            return True
        return (
            {"objective_error", "violation"} <= figures.keys()
            and figures["objective_error"] <= self.relative * abs(figures.get("objective", 1))
            and figures["violation"] <= self.relative
        )


def accuracy_notes(accuracy: float | None) -> list[str]:
    return [f"Converged means to a relative error of at most {accuracy:g}."] if accuracy else []


def tally(endings: Iterable[str]) -> str:
    """Such as "3 stalled, 1 step_limit"."""
    counts = sorted(Counter(endings).items(), key=lambda item: (-item[1], item[0]))
    return ", ".join(f"{count} {name}" for name, count in counts)


def roundoff_note(runs: int, unsolved: int) -> str:
    return (
        f"In {counted(runs, 'run')} roundoff alone kept t from shrinking at some step "
        f"({ROUNDOFF_STEPS} in runs.csv), and {unsolved} of these did not converge. Such counts "
        "and failures may be the arithmetic's and not the method's: "
        'try barrier-lagrangian with precision = "extended".'
    )


def outdated_note(runs: int) -> str:
    return (
        f"From lpx 0.1.0, whose linear algebra could change a count: {counted(runs, 'run')}. "
        "Sweep again to renew them."
    )


def digits_of(quantity: str) -> int | None:
    """4 for steps_to_4_digits; None for a column of another kind."""
    match = _TO_DIGITS.fullmatch(quantity)
    return int(match[1]) if match else None


def spoken(quantity: str) -> str:
    """For captions and axes: "steps to 4 digits". A user's column keeps its name."""
    return quantity.replace("_", " ") if digits_of(quantity) else quantity


class StoredRun(NamedTuple):
    instance: Instance
    cell: Cell
    record: Record
    ending: str
    message: str
    """For runs.csv, which never depends on the accuracy that a reader chooses."""
    figures: dict[str, float]
    """Its numbers in runs.csv, with the steps and the seconds."""
    digits: list[int]
    """Those at which its cost was measured."""

    def cost(self, quantity: str) -> float:
        return self.figures.get(quantity, math.nan)

    def solves(self, quantity: str) -> bool | None:
        """Whether it counts as solved when this is the cost; None if nobody measured that."""
        if (digits := digits_of(quantity)) is None:
            return self.ending == SOLVED
        return quantity in self.figures if digits in self.digits else None


@dataclass(frozen=True)
class Results:
    experiment: Experiment
    """That of the manifest, or the part of it that a reader has asked for."""
    records: dict[str, Record]
    folder: Path
    manifest: Manifest
    accuracy: float | None = None
    """The largest relative error that counts as solved, if the reader has chosen one."""

    @classmethod
    def read(cls, store: Store, accuracy: float | None = None) -> Self:
        manifest = store.manifest()
        records = store.records(digits=bool(manifest.experiment.digits))
        return cls(manifest.experiment, records, store.folder, manifest, accuracy)

    @cached_property
    def environments(self) -> list[dict[str, Any]]:
        """From the journals, which know where each run was really made."""
        found = [environment for environment, _ in Store(self.folder).batches() if environment]
        return found or [self.manifest.environment]

    @cached_property
    def stored(self) -> list[StoredRun]:
        """In the order of the experiment."""
        experiment, digits, runs = self.experiment, self.experiment.digits, []
        asked = {cell.key: Tolerance.of(cell) for cell in experiment.cells()}
        found = [
            (i, c, self.records[key]) for key, i, c in experiment.runs() if key in self.records
        ]
        taken = [*experiment.axes, *digit_columns(digits)]
        shared = {name for *_, record in found for name in shared_names(record.figures, taken)}
        for instance, cell, record in found:
            tolerance = asked[cell.key]
            figures = record.columns(digits, experiment.axes)
            if not tolerance.doubts(record):
                figures = as_shown(figures, shared)
            figures |= {"steps": record.steps, "seconds": record.seconds}
            verdict = tolerance.at(self.accuracy).ending(record), tolerance.message(record)
            runs.append(StoredRun(instance, cell, record, *verdict, figures, digits))
        return runs

    @cached_property
    def by_key(self) -> dict[str, StoredRun]:
        return {run.record.key: run for run in self.stored}

    @cached_property
    def planned(self) -> pd.DataFrame:
        """A row for every run, sorted; one that is not stored has the status `MISSING`.

        Beside the columns of runs.csv it has `key` and `problem_key`.
        """
        axes = list(self.experiment.axes)
        frame = pd.DataFrame(
            {
                "problem": instance.name,
                "method": cell.method.label,
                **instance.point,
                **cell.point,
                **self._outcome(key),
                "key": key,
                "problem_key": instance.key,
            }
            for key, instance, cell in self.experiment.runs()
        )
        first = ["problem", "method", *axes, "status", "steps", *_ALWAYS]
        first += digit_columns(self.experiment.digits)
        last = ["seconds", "message", "key", "problem_key"]
        frame = frame.reindex(columns=[*first, *sorted({*frame} - {*first, *last}), *last])
        return frame.sort_values(["problem", "method", *axes], key=_sort_key, ignore_index=True)

    def _outcome(self, key: str) -> dict[str, Any]:
        if (run := self.by_key.get(key)) is None:
            return {"status": MISSING}
        return run.figures | {"status": run.record.status.value, "message": run.message}

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The content of runs.csv."""
        stored = self.planned[self.planned["status"] != MISSING].reset_index(drop=True)
        return stored.drop(columns=["key", "problem_key"]).astype({"steps": int})

    @cached_property
    def endings(self) -> pd.Series:
        """How each row of `planned` counts."""
        endings = {key: run.ending for key, run in self.by_key.items()}
        return self.planned["key"].map(lambda key: endings.get(key, MISSING))

    @cached_property
    def distinct(self) -> pd.Series:
        """One row of each run: an axis that a method does not declare repeats its runs."""
        return ~self.planned["key"].duplicated()

    @property
    def held_by_roundoff(self) -> pd.Series:
        return self.figure(ROUNDOFF_STEPS) > 0

    def figure(self, name: str) -> pd.Series:
        """A column of `planned` as numbers; NaN for the runs that lack it."""
        absent = pd.Series(float("nan"), self.planned.index)
        return pd.to_numeric(self.planned.get(name, absent), errors="coerce")

    def count(self, status: str) -> int:
        return int((self.planned["status"] == status).sum())

    @property
    def shortfall(self) -> str:
        """What keeps the experiment from being complete, in words; empty if nothing does."""
        lacking = [f"{n} {kind}" for kind in (MISSING, Status.CRASHED) if (n := self.count(kind))]
        return f"of {len(self.planned)} runs, {' and '.join(lacking)}" if lacking else ""


def natural(text: str) -> str:
    """A key by which digits in text sort as numbers: 20x10 comes before 100x10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text)


def _sort_key(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        return column
    return column.map({value: natural(show(value)) for value in column.dropna().unique()})


def status_text(results: Results) -> str:
    """How far a folder has come."""
    experiment, planned = results.experiment, results.planned
    done = {s: n for s in Status if s != Status.CRASHED and (n := results.count(s))}
    by_status = ", ".join(f"{count} {status}" for status, count in done.items())
    if wrong := (results.endings == WRONG).sum():
        by_status += f"; {wrong} of the converged at a {WRONG}"
    missing = planned[planned["status"] == MISSING].groupby("problem", sort=False).size()
    failed = [
        f"{describe(run.instance, run.cell)}: {run.message}"
        for run in results.stored
        if run.ending == Status.CRASHED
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
