"""One run with its whole trace: what `lpx.run` returns and `lpx run` prints."""

import base64
import html
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from lpx.arrays import Vector
from lpx.errors import InputError, counted
from lpx.experiment.definition import Cell, Experiment, run_key
from lpx.methods.base import Method, Status
from lpx.methods.registry import METHODS
from lpx.parameters import show
from lpx.problems.general import some_names
from lpx.report.results import ROUNDOFF_STEPS, SOLVED, WRONG, Tolerance, meanings
from lpx.runner.request import Sweep
from lpx.runner.single import Recorder
from lpx.store.folder import MANIFEST, Store
from lpx.store.journal import Record, as_shown, shared_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALWAYS = ["step", "error", "violation", "objective_error", "penalty", "move"]
_OF_A_STEP = ["step", "penalty", "move"]


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """One method's run on one problem, with every step: what `lpx.run` returns.

    Printed, it says how the run ended and, if it failed, what the trace shows.

    Attributes:
        method: The method, with its parameters as attributes.
        status: How the run ended, by the method's own test.
        steps: The number of steps.
        seconds: The wall time of the method's own code.
        message: Why it failed, or that it converged at a wrong point; else empty.
        x: The last finite point; None if the method could not start.
        y: The multipliers of the rows, if the method has them.
        db: The correction of the right-hand side, if the method makes one.
        dc: The correction of the costs, if the method makes one.
        measures: The further columns of runs.csv, such as `relative_error` and `violation`.
        trace: A data frame with a row for the start and one for each step.

    Example:
        >>> import lpx
        >>> run = lpx.run("smooth-penalty", lpx.generate("popov", size=20))
        >>> run.status == "converged", len(run.trace) == run.steps + 1
        (True, True)
    """

    method: Method[Any, Any]
    status: Status
    steps: int
    seconds: float
    message: str
    x: Vector | None
    y: Vector | None
    db: Vector | None
    dc: Vector | None
    measures: dict[str, float]
    trace: pd.DataFrame
    _ending: str
    """As the tables count it."""
    _measured: pd.DataFrame
    """The trace, with lpx's measures under their names even if the method has namesakes."""

    @classmethod
    def recorded(cls, recorder: Recorder) -> Self:
        """Make the run. For lpx's own use: call `lpx.run`."""
        outcome, figures = recorder.run()
        end = outcome.status, outcome.steps, outcome.seconds
        record, tolerance = Record("", *end, figures, outcome.message), _tolerance(recorder.method)
        x, y, db, dc = (getattr(outcome.answer, part, None) for part in ("x", "y", "db", "dc"))
        rows = [as_shown(row, shared_names(row, _OF_A_STEP)) for row in recorder.rows]
        return cls(
            recorder.method,
            *end,
            tolerance.message(record),
            *(x, y, db, dc),
            measures=as_shown(figures, shared_names(figures)),
            trace=trace_frame(rows),
            _ending=tolerance.ending(record),
            _measured=trace_frame(recorder.rows),
        )

    def plot(self) -> "Figure":
        """Draw the error against steps and against seconds, and the penalty parameter."""
        from lpx.report import curves, style

        title = f"{self._title}: {self._verdict}"
        with style.styled():
            return style.showable(curves.run_figure(self._measured, title))

    def __repr__(self) -> str:
        return "\n".join(self._account())

    def _repr_html_(self) -> str:
        ending, *rest = map(html.escape, self._account())
        text = f"<p><b>{ending}</b></p><p>{'<br>'.join(rest)}</p>"
        if self._measured["violation"].count() < 2:
            return text
        png, size = vars(self.plot())["_repr_png_"]()
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        return f'{text}<img src="{source}" width="{size["width"]}" alt="The trace of the run">'

    @property
    def _verdict(self) -> str:
        return self.status + f" at a {WRONG}" * (self._ending == WRONG)

    @property
    def _title(self) -> str:
        method = self.method
        changed = [
            f"{name}={show(getattr(method, name))}"
            for name, declared in method.parameters().items()
            if getattr(method, name) != declared.default
        ]
        return " ".join([method.name, *changed])

    def _account(self) -> list[str]:
        steps = counted(self.steps, "step")
        lines = [f"{self._title}: {self._verdict} after {steps}, in {self.seconds:.2g} s"]
        lines += [self.message, ", ".join(f"{k} {v:.6g}" for k, v in self.measures.items())]
        if self._ending != SOLVED:
            lines += _findings(self.method, self._ending, self._measured)
        return [line for line in lines if line]


def _tolerance(method: Method[Any, Any]) -> Tolerance:
    values = {name: getattr(method, name) for name in method.parameters()}
    built_in = method.name in METHODS.built_in and METHODS[method.name] is type(method)
    return Tolerance.asked(values, built_in=built_in)


def trace_frame(rows: Sequence[Mapping[str, float]]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, dtype=float)
    columns = [*_ALWAYS, *(name for name in frame if name not in _ALWAYS)]
    return frame.reindex(columns=columns).astype({"step": int})


def trace_text(trace: pd.DataFrame) -> str:
    """Without the columns that the run does not have."""
    known = trace.dropna(axis="columns", how="all")
    columns = [_column(str(name), values) for name, values in known.items()]
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _column(name: str, values: pd.Series) -> list[str]:
    counts = values.dropna().map(lambda value: float(value).is_integer() and abs(value) < 1e9).all()
    style = ".0f" if counts else ".9e" if name == "objective" else ".3e"
    entries = [name, *("" if math.isnan(value) else format(value, style) for value in values)]
    width = max(map(len, entries))
    return [entry.rjust(width) for entry in entries]


_MEASURES = {
    "error": "The distance to the solution",
    "relative_error": "The relative error",
    "violation": "The violation",
}


def _findings(method: Method[Any, Any], ending: str, trace: pd.DataFrame) -> Iterator[str]:
    if ending == Status.STEP_LIMIT:
        yield f"It used all its steps, ITMAX={method.ITMAX}, without passing the method's test."
    elif meaning := meanings().get(ending):
        yield f"{meaning[0].upper()}{meaning[1:]}."
    columns = trace.set_index("step").replace([np.inf, -np.inf], np.nan)
    known = {name: series.dropna() for name, series in columns.items() if series.count() > 1}
    measures = ["error"] if "error" in known else [name for name in _MEASURES if name in known]
    for name in measures:
        yield f"{_MEASURES[name]} {_course(known[name])}."
    if "penalty" in known:
        yield f"The penalty parameter {_schedule(known['penalty'], method)}."
    if "move" in known:
        yield _motion(known["move"])
    if ROUNDOFF_STEPS in known and (count := int(known[ROUNDOFF_STEPS].iloc[-1])):
        yield (
            f"In {counted(count, 'step')} roundoff alone kept t from shrinking, "
            "so the failure may be the arithmetic's and not the method's."
        )


def _late(series: pd.Series) -> pd.Series:
    """The last fifth, but at least three values."""
    return series.tail(max(3, math.ceil(len(series) / 5)))


def _course(series: pd.Series) -> str:
    first, least, last, late = series.iloc[0], series.min(), series.iloc[-1], _late(series)
    if least == series.max():
        return f"was {first:.3g} throughout"
    if last == least and late.is_monotonic_decreasing and 0 < last < 0.9 * late.iloc[0]:
        return (
            f"fell from {first:.3g} to {last:.3g}, and was still falling: "
            f"it was {late.iloc[0]:.3g} at step {late.index[0]}"
        )
    if least == first:
        best = f"never fell below its first value, {first:.3g}"
    else:  # not the very least, which roundoff may set long after the fall has ended
        step = series.index[series <= 1.01 * least][0]
        best = f"went from {first:.3g} to its least, {least:.3g}, by step {step}"
    return f"{best}; from step {late.index[0]} on it was {_span(late, 3)}"


def _schedule(penalty: pd.Series, method: Method[Any, Any]) -> str:
    first, last = penalty.iloc[0], penalty.iloc[-1]
    other = penalty[penalty != last]
    if other.empty:
        return f"never left its starting value, {first:.3g}{_gate(method)}"
    since = penalty.index[penalty.index > other.index[-1]][0]
    if last == getattr(method, "xEPSmin", None):
        return f"went from {first:.3g} to its floor, xEPSmin={show(float(last))}, by step {since}"
    standing = f", and has stood there since step {since}{_gate(method)}"
    return f"went from {first:.3g} to {last:.3g}" + standing * bool(
        since <= _late(penalty).index[0]
    )


def _gate(method: Method[Any, Any]) -> str:
    """The parameter that holds the penalty back, in the words of its declaration."""
    declared = method.parameters()
    return "".join(
        f" ({name}={show(getattr(method, name))}: {declared[name].description})"
        for name in ("xTOL", "xDLT")
        if name in declared
    )


def _motion(moves: pd.Series) -> str:
    late = _late(moves)
    if late.max() == 0:
        return f"From step {late.index[0]} on, x did not move."
    return f"From step {late.index[0]} on, each step moved x by {_span(late, 2)}."


def _span(values: pd.Series, digits: int) -> str:
    return " to ".join(dict.fromkeys(f"{end:.{digits}g}" for end in (values.min(), values.max())))


def store_of(sweep: Sweep, *, required: bool) -> Store | None:
    """The sweep's folder, if it holds results. A part of a suite has its own inside."""
    folder = sweep.store.folder
    for place in (folder, folder / sweep.experiment.name):
        if (place / MANIFEST).is_file():
            return Store(place)
    if required:
        raise InputError(f"--out {folder} holds no results of a sweep; lpx run only reads them")
    return None


def among_stored(
    run: Run, index: int, cell: Cell, experiment: Experiment, store: Store
) -> Iterator[str]:
    """`experiment` has this cell alone. The folder may hold more problems than it names."""
    if experiment.family:
        experiment = replace(experiment, instances=store.manifest().experiment.instances)
    records = store.records()
    keys = {instance.index: run_key(instance, cell) for instance in experiment.problems()}
    stored = {i: records[key] for i, key in keys.items() if key in records}
    if not stored:
        yield f"{store.folder} holds no run with these parameters."
        return
    by_ending = defaultdict(list)
    for i, record in stored.items():
        by_ending[Tolerance.of(cell).ending(record)].append(str(i))
    converged = len(by_ending.pop(SOLVED, []))
    yield f"In {store.folder}, {converged} of {len(stored)} runs with these parameters converged."
    for name, indices in by_ending.items():
        yield f"  {name}: --index {some_names(indices, 10)}"
    if 2 * converged < len(stored) - len(by_ending[Status.CRASHED]):
        yield "A table shows a dash where fewer than half of a cell's runs converge."
    twin = stored.get(index)
    if twin and (twin.status, twin.steps) != (run.status, run.steps):
        yield f"The stored run of this problem differs: {twin.status} after {twin.steps} steps."
