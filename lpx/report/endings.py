"""How a run counts: by its status, unless the problem contradicts it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lpx.experiment.definition import Cell, Point
from lpx.methods.base import Status
from lpx.store.record import Record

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
    def of(cls, cell: Cell, accuracy: float | None = None) -> "Tolerance":
        """A reader's `accuracy` holds for all alike, whatever their parameters ask."""
        asked = cls.asked(cell.method.values(cell.point), built_in=cell.method.is_built_in)
        return asked if accuracy is None else cls(accuracy, 0.0, asked.of_plug_in)

    def ending(self, record: Record | None) -> str:
        """`SOLVED`, `WRONG`, `MISSING`, or the status of a run that did not converge."""
        if record is None:
            return MISSING
        if record.status != Status.CONVERGED:
            return record.status.value
        return WRONG if self._evidence(record) else SOLVED

    def message(self, record: Record) -> str:
        """That of the method, after ours if the point is wrong."""
        ours = f"{WRONG}: {self._evidence(record)}" if self.ending(record) == WRONG else ""
        return "; ".join(filter(None, [ours, record.message]))

    def _evidence(self, record: Record) -> str:
        """The figure which shows that a point is no solution, in words; empty if none does."""
        figures = record.figures
        doubtful = self.of_plug_in and record.release == _OVERWRITING_RELEASE
        if figures.get("error", self.distance) < self.distance:
            return ""
        if doubtful and self._right_by_other_figures(figures):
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


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last
