"""The record of a run, and the journals that hold the records.

A journal is a file of JSON lines. Each process that ever wrote to a folder has its own. No file has
two writers and none is appended to after its writer ends, so there are no locks, and a crash can
tear nothing but a last line.
"""

import contextlib
import json
import os
import re
import secrets
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

from lpx.disk import MB
from lpx.experiment.definition import Component, Experiment, Instance
from lpx.files.packing import PACKINGS, lines_of
from lpx.methods.base import Status

MOST_DIGITS = 16
OWN = "own_"
"""In a record, it goes before the name of a method's column if lpx has a column of that name."""
LPX = "lpx_"
"""For the user, it goes before lpx's measure instead, and the method's column keeps its name."""
_FIXED = re.compile(r"experiment|problem|method|status|steps|seconds|message|key|problem_key")
_MEASURES = re.compile(r"error|violation|(objective|relative)_error|(steps|seconds)_to_\d+_digits")

# A killed process loses nothing that it has written. A power cut may lose this many seconds.
SYNC_SECONDS = 1.0
LONGEST_LINE = 50 * MB


def with_own_columns(
    measured: Mapping[str, float], own: Mapping[str, float], taken: Collection[str] = ()
) -> dict[str, float]:
    """What lpx has measured, and a method's own columns under names that clash with nothing."""
    columns = dict(measured)
    for name, value in own.items():
        if name in measured or name in taken or _FIXED.fullmatch(name) or _MEASURES.fullmatch(name):
            name = OWN + name
            while name in own:
                name = OWN + name
        columns[name] = value
    return columns


def shared_names(columns: Collection[str], taken: Collection[str] = ()) -> set[str]:
    """The names under which both lpx and the method give a measure. Those `taken` stay lpx's."""
    names = {name.removeprefix(OWN) for name in columns if name.startswith(OWN)}
    measures = (name for name in names if name in columns or _MEASURES.fullmatch(name))
    return {name for name in measures if name not in taken and not _FIXED.fullmatch(name)}


def as_shown(columns: Mapping[str, float], shared: Iterable[str]) -> dict[str, float]:
    """For the user, whose script must find the method's column under the name that it was given."""
    shown = dict(columns)
    for name in sorted(shared):
        if name in columns:
            shown[LPX + name] = columns[name]
        if OWN + name in columns:
            shown[name] = shown.pop(OWN + name)
    return shown


def digit_columns(digits: Iterable[int]) -> list[str]:
    return [f"{cost}_to_{count}_digits" for count in digits for cost in ("steps", "seconds")]


class TracePoint(NamedTuple):
    step: int
    error: float | None
    violation: float | None
    penalty: float | None
    relative_error: float | None = None
    seconds: float | None = None


@dataclass(frozen=True, slots=True)
class Record:
    key: str
    status: Status
    steps: int
    seconds: float
    figures: dict[str, float] = field(default_factory=dict)
    message: str = ""
    time_limit: float | None = None
    """The limit that ended the run, if one did."""
    trace: list[TracePoint] = field(default_factory=list)
    reached: list[tuple[int, float]] | None = None
    """The steps and seconds at which it first had 1, 2, ... digits; None if nobody measured it."""
    release: str | None = field(default=None, compare=False)
    """The version of lpx that made it. The header of its journal tells this, and the next."""
    outdated: bool = False
    """Whether a fault that is now mended may have decided it."""

    def columns(self, digits: Iterable[int] = (), axes: Collection[str] = ()) -> dict[str, float]:
        """Its figures for runs.csv, in an experiment with these digits and these axes."""
        own = {name: value for name, value in self.figures.items() if name in axes}
        rest = {name: value for name, value in self.figures.items() if name not in own}
        columns = with_own_columns(rest, own, axes)
        for count in digits:
            if self.reached and count <= len(self.reached):
                columns.update(zip(digit_columns([count]), self.reached[count - 1], strict=True))
        return columns

    @property
    def is_final(self) -> bool:
        """Whether running it again would give the same."""
        return not self.outdated and self.status not in (Status.CRASHED, Status.TIME_LIMIT)

    def settles(self, time_limit: float) -> bool:
        """Whether a sweep with this time limit can do no better."""
        return self.is_final or (not self.outdated and time_limit <= (self.time_limit or 0))

    def contradicts(self, other: "Record") -> bool:
        """Timings and last digits may differ between machines; statuses and steps should not."""
        differ = (self.status, self.steps) != (other.status, other.steps)
        return self.is_final and other.is_final and differ

    def supersedes(self, other: "Record | None") -> bool:
        if other is None:
            return True
        return self._rank > other._rank

    @property
    def _rank(self) -> tuple[bool, bool, bool, float]:
        return self.status != Status.CRASHED, not self.outdated, self.is_final, self.time_limit or 0


class Journal:
    """The file is made at the first record, and begins with `header`."""

    def __init__(self, folder: Path, header: dict[str, Any]) -> None:
        self._path = folder / f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(4)}.jsonl"
        self._header = header
        self._file: IO[bytes] | None = None
        self._synced = -SYNC_SECONDS

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._file:
            with self._file:
                os.fsync(self._file.fileno())

    def append(self, runs: Iterable[tuple[str, Record]]) -> None:
        """Store records, each with a description of its run for whoever reads the file."""
        lines = [{"run": description, **_entries(record)} for description, record in runs]
        try:
            if self._file is None:
                self._path.parent.mkdir(exist_ok=True)
                self._file = self._path.open("xb", buffering=0)
                lines.insert(0, self._header)
            data = "".join(
                json.dumps(line, separators=(",", ":")) + "\n" for line in lines
            ).encode()
            while data:
                data = data[self._file.write(data) :]
            if time.monotonic() - self._synced >= SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise OSError(f"cannot write {self._path}: {error.strerror}") from error


_FIELDS = [field.name for field in fields(Record) if field.name not in ("release", "outdated")]


def _entries(record: Record) -> dict[str, Any]:
    entries = {name: getattr(record, name) for name in _FIELDS}
    entries["trace"] = entries["trace"] or None  # but an empty `reached` says something
    return {name: value for name, value in entries.items() if value not in (None, "", {})}


def journals(folder: Path) -> list[Path]:
    """Oldest first. A finished journal may have been compressed."""
    return sorted(path for end in ("", *PACKINGS) for path in folder.glob(f"[!.]*.jsonl{end}"))


def read_journal(path: Path) -> Iterator[tuple[str, Record]]:
    """The descriptions and records. A damaged one is passed over, and its run is made again."""
    outdated: set[str] = set()
    release = None
    for entries in _objects(path):
        with contextlib.suppress(KeyError, ValueError, TypeError):
            if "config" in entries:
                outdated, release = outdated_keys(entries), _release(entries)
            description = entries.pop("run")
            entries["status"] = Status(entries["status"])
            entries["trace"] = [TracePoint(*point) for point in entries.get("trace", [])]
            figures = entries.get("figures", {})
            if release == _FIRST_RELEASE and "relative_error" in figures:  # it measured none
                figures[OWN + "relative_error"] = figures.pop("relative_error")
            record = Record(**entries, release=release, outdated=entries["key"] in outdated)
            yield description, record


def read_header(path: Path) -> dict[str, Any]:
    return next(_objects(path), {})


def _objects(path: Path) -> Iterator[dict[str, Any]]:
    for line in lines_of(path, LONGEST_LINE):
        try:
            entries = json.loads(line) if line.lstrip().startswith(b"{") else None
        except (ValueError, RecursionError):
            continue
        if entries is not None:
            yield entries


_FIRST_RELEASE = "0.1.0"
# That release solved their Newton systems through the reduced system alone.
_METHODS = ("barrier-lagrangian", "barrier-lagrangian-extended")
# Shapes and kinds of the family popov whose reduced system has no mirrored pair, and was sound.
_SOUND = {("tall", 0), ("tall", 1), ("wide", 0), ("wide", 2)}


def _release(header: dict[str, Any]) -> str | None:
    return header.get("environment", {}).get("versions", {}).get("lpx")


def outdated_keys(header: dict[str, Any]) -> set[str]:
    """The runs under this header that a fault, since mended, may have miscounted.

    A new `revision` would discard all the runs of a method. These open and count as before, until
    a sweep has made them again.
    """
    if _release(header) != _FIRST_RELEASE:
        return set()
    experiment = Experiment.from_json(header["config"])
    if not any(method.name in _METHODS for method in experiment.methods):
        return set()
    return {
        key
        for key, instance, cell in experiment.runs()
        if cell.method.name in _METHODS and not _was_sound(experiment.family, instance)
    }


def _was_sound(family: Component | None, instance: Instance) -> bool:
    if family is None or family.name != "popov":
        return False
    values = family.values(instance.point)
    return (values["shape"], values["kind"]) in _SOUND
