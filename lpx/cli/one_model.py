"""The commands that take one model: `lpx solve` and `lpx explain`."""

import logging
import math
import shlex
import shutil
import sys
import threading
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import click

from lpx.cli.options import (
    INCOMPLETE,
    PATH,
    combined,
    complete_methods,
    complete_settings,
    parse_settings,
    plugin_option,
)
from lpx.errors import InputError

if TYPE_CHECKING:
    from lpx.methods.base import Method
    from lpx.methods.driver import Watch
    from lpx.problems.base import Answer
    from lpx.problems.general import GeneralLP
    from lpx.solver.explain.explanation import Explanation
    from lpx.solver.solution import Solution

log = logging.getLogger(__name__)

QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.25


def _positive(ctx: click.Context, option: click.Parameter, seconds: float) -> float:
    if not seconds > 0:  # NaN too
        raise click.BadParameter(f"{seconds:g} is not a positive number of seconds")
    return seconds


_model_options = combined(
    click.argument("file", type=PATH),
    click.option(
        "--sense", type=click.Choice(["max", "min"], case_sensitive=False),
        help="Maximise or minimise, whatever the file says.",
    ),
    click.option(
        "--time-limit", type=float, default=math.inf, callback=_positive, metavar="SECONDS",
        help="Stop then, and print what is known. So does Ctrl-C.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object."),
)  # fmt: skip


@click.command("solve")
@_model_options
@click.option(
    "--relax", multiple=True, metavar="PATTERN",
    help="Only matching rows and variables may move, bounds included; '*' is all. Repeatable.",
)  # fmt: skip
@click.option(
    "--hard", multiple=True, metavar="PATTERN",
    help="Matching rows and variables never move. Repeatable.",
)  # fmt: skip
@click.option(
    "--norm", type=click.Choice(["l1", "l2"], case_sensitive=False), default="l2",
    show_default=True, help="l1 is the least sum of changes, which moves few things.",
)  # fmt: skip
@click.option("--relative", is_flag=True, help="Weigh each change against the size of its side.")
@click.option(
    "--weights", type=PATH, metavar="FILE",
    help="CSV of name and weight. A heavier row or cost moves less, and one of weight inf never.",
)  # fmt: skip
@click.option(
    "--vertex/--no-vertex", default=True, show_default=True,
    help="End at a vertex, with duals that can be read as prices, or keep the interior answer.",
)  # fmt: skip
@click.option("--write", type=PATH, metavar="FILE", help="Save the corrected model.")
@click.option(
    "--method", "method_name", default="predictor-corrector", show_default=True, metavar="NAME",
    shell_complete=complete_methods, help="See `lpx list`.",
)  # fmt: skip
@click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="A parameter of the method.",
    shell_complete=complete_settings,
)  # fmt: skip
@click.option("--trace", is_flag=True, help="Print a line for each step.")
@plugin_option
def solve_command(
    file: Path,
    sense: str | None,
    time_limit: float,
    as_json: bool,
    weights: Path | None,
    vertex: bool,
    write: Path | None,
    method_name: str,
    assignments: Sequence[str],
    trace: bool,
    plugins: Sequence[Path],
    **rules: Any,
) -> None:
    """Solve an LP, corrected if infeasible or unbounded.

    FILE is .mps or .lp (CPLEX), also as .gz, .bz2 or .xz, or .mat or .npz with A, b and c for
    max c.x subject to A x <= b, x >= 0. By default the right-hand sides and the costs move by the
    least Euclidean norm that makes the LP solvable, and the bounds on x stay. To learn why an LP
    needs that, use `lpx explain`.

    Exit 0 if the status is optimal or corrected, 1 for any other status, 2 for bad input.
    """
    from lpx.files.read_write import read_general
    from lpx.solver.relax import solve_by
    from lpx.solver.rules import Rules
    from lpx.solver.solution import INTERRUPTED

    method = _method(method_name, plugins).from_values(parse_settings(assignments))
    lp = read_general(file, sense)
    if weights is not None:
        from lpx.files.weights import with_weights

        lp = with_weights(lp, weights)
    chosen = Rules(**rules)
    chosen.weights(lp)  # a pattern that matches nothing is refused before anything is printed
    if write is not None:
        _check_output(write, file, lp)
    _introduce(file, lp, as_json)
    with Ticker("solving", wanted=not trace) as ticker:
        solution = solve_by(
            chosen,
            lp,
            method,
            time_limit=time_limit,
            watcher=partial(_tracer, to_stderr=as_json) if trace else None,
            progress=partial(_show_progress, ticker),
            vertex=vertex,
        )
    try:
        click.echo("\n" * (trace and not as_json), nl=False)
        _print(solution, as_json, shlex.join([str(file), *["--sense", sense or ""] * bool(sense)]))
    finally:  # a reader that has seen enough, such as head, must not cost the file
        if write is not None:
            _write_corrected(write, solution)
    if solution.status == INTERRUPTED:
        raise KeyboardInterrupt
    if not solution.verified:
        raise SystemExit(INCOMPLETE)


def _method(name: str, plugins: Sequence[Path]) -> "type[Method[Any, Any]]":
    """The catalog takes time to load, and the default method needs none."""
    from lpx.methods.registry import METHODS
    from lpx.solver.solve import DEFAULT_METHOD

    if name == DEFAULT_METHOD and not plugins:
        return METHODS[name]
    from lpx.experiment.catalog import Catalog

    return Catalog.with_plugins(plugins).method(name)


def _tracer(lp: "GeneralLP", to_stderr: bool) -> "Watch":
    from lpx.solver.output import TRACE_HEADER, trace_line

    def watch(step: int, answer: "Answer") -> None:
        click.echo(trace_line(lp, step, answer) if step else TRACE_HEADER, err=to_stderr)

    return watch


def _show_progress(ticker: "Ticker", step: int, phase: str, error: float) -> None:
    ticker.show(f"{phase}, step {step}" + f", error {error:.0e}" * math.isfinite(error))


def _print(solution: "Solution", as_json: bool, model: str) -> None:
    from lpx.solver.output import sense_advice, solution_json, solution_text

    if as_json:
        if solution.is_unbounded and (advice := sense_advice(solution.lp)):
            log.warning("warning: %s", advice)
        if solution.vertex_warning:
            log.warning("warning: %s", solution.vertex_warning)
        click.echo(solution_json(solution))
        return
    click.echo(solution_text(solution))
    if solution.conflict or (solution.verified and solution.kind):
        click.echo(f"\nTo see what is wrong with the model: lpx explain {model}")


def _write_corrected(path: Path, solution: "Solution") -> None:
    from lpx.files.read_write import write_problem
    from lpx.solver.verification import repaired

    if solution.verified is None:
        log.warning("%s is not written, because there is no verified answer", path)
        return
    write_problem(path, repaired(solution.rebounded, solution.verified))
    log.info("wrote %s", path)


@click.command("explain")
@_model_options
@click.option(
    "--limit", type=click.IntRange(min=1), default=5, show_default=True, metavar="N",
    help="The most conflicts to look for.",
)  # fmt: skip
@click.option("--write", type=PATH, metavar="FILE", help="Save the first conflict as a model.")
def explain_command(
    file: Path, sense: str | None, time_limit: float, as_json: bool, limit: int, write: Path | None
) -> None:
    """Say why an LP is infeasible or unbounded.

    For an infeasible LP it names the numbers that are most likely wrong, finds the value of each
    that makes the whole model feasible, and proves the contradiction. For an unbounded LP it finds
    the variables that can grow for ever. FILE is as for `lpx solve`.

    Exit 0 for a verified explanation, 1 for none, 2 for bad input.
    """
    from lpx.files.read_write import read_general
    from lpx.solver.explain.explain import explain, refuse_unreachable_limits
    from lpx.solver.explain.explanation import UNDECIDED, explanation_json
    from lpx.solver.explain.text import explanation_text

    lp = read_general(file, sense)
    refuse_unreachable_limits(lp)
    if write is not None:
        _refuse_arrays(write)
        _check_output(write, file, lp)
    _introduce(file, lp, as_json)
    with Ticker("scaling") as ticker:
        explanation = explain(lp, limit, time_limit, progress=ticker.show)
    try:
        click.echo(explanation_json(explanation) if as_json else explanation_text(explanation))
    finally:  # a reader that has seen enough, such as head, must not cost the file
        if write is not None:
            _write_conflict(write, explanation)
    if explanation.interrupted:
        raise KeyboardInterrupt
    if explanation.status == UNDECIDED:
        raise SystemExit(INCOMPLETE)


def _refuse_arrays(path: Path) -> None:
    from lpx.files.formats import ARRAY_SUFFIXES, suffix_of

    if suffix_of(path) in ARRAY_SUFFIXES:
        raise InputError(f"cannot write {path}: a conflict needs its names; write .lp or .mps")


def _write_conflict(path: Path, explanation: "Explanation") -> None:
    from lpx.files.read_write import write_problem

    if not explanation.conflicts:
        log.warning("%s is not written, because no conflict was found", path)
        return
    write_problem(path, explanation.conflicts[0].model(explanation.lp))
    log.info("wrote %s", path)


def _check_output(path: Path, model: Path, lp: "GeneralLP") -> None:
    from lpx.files.read_write import check_writable

    if path.exists() and path.samefile(model):
        raise InputError(f"--write {path} would replace the model; choose another name")
    check_writable(path, lp)


def _introduce(file: Path, lp: "GeneralLP", as_json: bool) -> None:
    from lpx.solver.output import model_text

    for note in lp.notes:
        log.warning("warning: %s: %s", file, note)
    if not as_json:
        click.echo(model_text(str(file), lp) + "\n")


class Ticker:
    """On a terminal, a line that says what long work is doing. It is erased at the end.

    A thread draws it, so that the clock runs on through a long step.
    """

    def __init__(self, text: str, wanted: bool = True) -> None:
        self._text = text
        self._shown = wanted and sys.stderr.isatty()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def show(self, text: str) -> None:
        self._text = text

    def __enter__(self) -> Self:
        if self._shown:
            self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        if self._shown:
            self._thread.join()

    def _draw(self) -> None:
        began, pause, width = time.perf_counter(), QUIET_SECONDS, 0
        while not self._done.wait(pause):
            line = f"{time.perf_counter() - began:.0f} s: {self._text}"
            line = line[: shutil.get_terminal_size().columns - 3]
            click.echo(f"\r{line:{width}}", nl=False, err=True)
            pause, width = _REDRAW_SECONDS, max(width, len(line))
        if width:  # with the ^C that the terminal may have added
            click.echo(f"\r{'':{width + 2}}\r", nl=False, err=True)
