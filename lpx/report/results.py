"""The stored runs of one experiment, as a data frame."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from lpx.experiment.definition import Experiment
from lpx.methods.base import Status
from lpx.report.endings import MISSING, ROUNDOFF_STEPS, ending, message
from lpx.store.folder import Manifest, Store
from lpx.store.record import Record, digit_columns

_ALWAYS = ["error", "violation", "objective_error"]


@dataclass(frozen=True)
class Results:
    experiment: Experiment
    records: dict[str, Record]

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
                **_outcome(self.records.get(key), self.experiment),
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

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The content of runs.csv."""
        stored = self.planned[self.planned["status"] != MISSING].reset_index(drop=True)
        return stored.drop(columns=["key", "problem_key"]).astype({"steps": int})

    @cached_property
    def endings(self) -> pd.Series:
        """How each row of `planned` counts."""
        return self.planned["key"].map(lambda key: ending(self.records.get(key)))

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


@dataclass(frozen=True)
class StoredResults(Results):
    """Results with the folder that they came from."""

    folder: Path
    manifest: Manifest

    @classmethod
    def read(cls, store: Store) -> Self:
        manifest = store.manifest()
        records = store.records(digits=bool(manifest.experiment.digits))
        return cls(manifest.experiment, records, store.folder, manifest)

    @cached_property
    def environments(self) -> list[dict[str, Any]]:
        """From the journals, which know where each run was really made."""
        found = [environment for environment, _ in Store(self.folder).batches() if environment]
        return found or [self.manifest.environment]


def _outcome(record: Record | None, experiment: Experiment) -> dict[str, Any]:
    if record is None:
        return {"status": MISSING}
    return record.columns(experiment.digits, experiment.grid) | {
        "status": record.status.value,
        "steps": record.steps,
        "seconds": record.seconds,
        "message": message(record),
    }


def _sort_key(column: pd.Series) -> pd.Series:
    """Digits in text count as numbers: 20x10 comes before 100x10."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    padded = {text: re.sub(r"\d+", lambda digits: digits[0].zfill(20), text) for text in {*column}}
    return column.map(padded)
