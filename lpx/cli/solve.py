from collections.abc import Sequence
from pathlib import Path

import click

from lpx.cli.main import INCOMPLETE
from lpx.cli.options import PATH
from lpx.cli.settings import parse_settings


@click.command("solve")
@click.argument("file", type=PATH)
@click.option("--method", default="predictor-corrector", show_default=True, metavar="NAME")
@click.option("--set", "assignments", multiple=True, metavar="KEY=VALUE")
def command(file: Path, method: str, assignments: Sequence[str]) -> None:
    """Solve an LP, with the least correction if it is infeasible or unbounded."""
    from lpx.methods.base import Status
    from lpx.methods.driver import run
    from lpx.methods.registry import METHODS
    from lpx.problems.files import read_problem

    problem = read_problem(file)
    outcome = run(METHODS[method].from_values(parse_settings(assignments)), problem)
    click.echo(f"{outcome.status} after {outcome.steps} steps")
    if outcome.answer is not None:
        click.echo(problem.measure(outcome.answer))
    if outcome.status is not Status.CONVERGED:
        raise SystemExit(INCOMPLETE)
