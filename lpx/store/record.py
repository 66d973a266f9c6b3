"""The stored outcome of one run."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lpx.methods.base import Status

MOST_DIGITS = 16
OWN = "own_"
"""It goes before the name of a method's column if lpx has a column of that name."""
_TAKEN = re.compile(
    r"experiment|problem|method|status|steps|seconds|message|key|problem_key"
    r"|error|violation|objective_error|relative_error|(steps|seconds)_to_\d+_digits"
)


def with_own_columns(
    measured: Mapping[str, float], own: Mapping[str, float], taken: Collection[str] = ()
) -> dict[str, float]:
    """What lpx has measured, and a method's own columns under names that clash with nothing."""
    columns = dict(measured)
    for name, value in own.items():
        if name in measured or name in taken or _TAKEN.fullmatch(name):
            name = OWN + name
            while name in own:
                name = OWN + name
        columns[name] = value
    return columns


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
