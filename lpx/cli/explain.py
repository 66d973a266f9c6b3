import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lpx.cli.main import INCOMPLETE
from lpx.cli.one_model import Ticker, check_output, introduce, model_options
from lpx.cli.options import PATH
from lpx.errors import InputError

if TYPE_CHECKING:
    from lpx.solver.explain.explanation import Explanation

log = logging.getLogger(__name__)


@click.command("explain")
@model_options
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
        check_output(write, file, lp)
    introduce(file, lp, as_json)
    with Ticker("scaling") as ticker:
        explanation = explain(lp, limit, time_limit, progress=ticker.show)
    try:
        click.echo(explanation_json(explanation) if as_json else explanation_text(explanation))
    finally:  # a reader that has seen enough, such as head, must not cost the file
        if write is not None:
            _write(write, explanation)
    if explanation.interrupted:
        raise KeyboardInterrupt
    if explanation.status == UNDECIDED:
        raise SystemExit(INCOMPLETE)


def _refuse_arrays(path: Path) -> None:
    from lpx.files.formats import ARRAY_SUFFIXES, suffix_of

    if suffix_of(path) in ARRAY_SUFFIXES:
        raise InputError(f"cannot write {path}: a conflict needs its names; write .lp or .mps")


def _write(path: Path, explanation: "Explanation") -> None:
    from lpx.files.read_write import write_problem

    if not explanation.conflicts:
        log.warning("%s is not written, because no conflict was found", path)
        return
    write_problem(path, explanation.conflicts[0].model(explanation.lp))
    log.info("wrote %s", path)
