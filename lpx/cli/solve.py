import logging
import math
import shlex
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lpx.cli import completion
from lpx.cli.main import INCOMPLETE
from lpx.cli.one_model import Ticker, check_output, introduce, model_options
from lpx.cli.options import PATH, parse_settings, plugin_option

if TYPE_CHECKING:
    from lpx.methods.base import Method
    from lpx.methods.driver import Watch
    from lpx.problems.base import Answer
    from lpx.problems.general import GeneralLP
    from lpx.solver.solution import Solution

log = logging.getLogger(__name__)


@click.command("solve")
@model_options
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
    shell_complete=completion.methods, help="See `lpx list`.",
)  # fmt: skip
@click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="A parameter of the method.",
    shell_complete=completion.settings,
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
        check_output(write, file, lp)
    introduce(file, lp, as_json)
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
            _write(write, solution)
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


def _show_progress(ticker: Ticker, step: int, phase: str, error: float) -> None:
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


def _write(path: Path, solution: "Solution") -> None:
    from lpx.files.read_write import write_problem
    from lpx.solver.verification import repaired

    if solution.verified is None:
        log.warning("%s is not written, because there is no verified answer", path)
        return
    write_problem(path, repaired(solution.rebounded, solution.verified))
    log.info("wrote %s", path)
