"""`lpx check`, the command of the regression gate."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lpx.cli.options import INCOMPLETE, PATH, complete_configs, jobs_option, plugin_option
from lpx.errors import InputError

if TYPE_CHECKING:
    from lpx.gate import Expectation, RunName, Suite

MOST_SHOWN = 15


@click.command("check")
@click.argument("config", default="ci", shell_complete=complete_configs)
@click.option(
    "--baseline", type=PATH, default="results/baseline.csv", show_default=True, metavar="FILE"
)
@click.option("--update", is_flag=True, help="Write the baseline in place of comparing with it.")
@jobs_option
@plugin_option
def check_command(
    config: str, baseline: Path, update: bool, jobs: int | None, plugins: Sequence[Path]
) -> None:
    """Fail if a status or a step count has changed.

    Runs CONFIG (by default the built-in suite `ci`) afresh and compares it with a baseline, run
    by run. Exit 0 when they agree and 1 when they do not.
    """
    from lpx.experiment.config import built_in_configs
    from lpx.gate import Suite, known_parts, read_baseline
    from lpx.runner.request import Request
    from lpx.runner.work import Execution

    if baseline.is_dir():
        raise InputError(f"the baseline {baseline} is a folder")
    sweeps, execution = Request(config, plugins=plugins).sweeps(), Execution(jobs)
    if update:
        passed = _update(Suite(sweeps, execution), baseline)
    else:
        expected = read_baseline(baseline)
        if config in built_in_configs():
            sweeps = known_parts(sweeps, expected)
        passed = _compare(Suite(sweeps, execution), expected, baseline)
    if not passed:
        raise SystemExit(INCOMPLETE)


def _update(suite: "Suite", path: Path) -> bool:
    from lpx.disk import make_folder, write_atomically
    from lpx.gate import baseline_text
    from lpx.methods.base import Status

    make_folder(path.parent)
    baseline = suite.expectations()
    if any(entry.result.status == Status.CRASHED for entry in baseline.values()):
        click.echo(f"lpx: runs crashed, so {path} is not written", err=True)
        return False
    write_atomically(path, baseline_text(baseline))
    loose = sum(bool(entry.roundoff) for entry in baseline.values())
    click.echo(f"{path}: {len(baseline)} runs, {loose} of them decided by roundoff")
    return True


def _compare(suite: "Suite", baseline: "dict[RunName, Expectation]", path: Path) -> bool:
    from tabulate import tabulate

    from lpx.gate import changes

    changed = changes(baseline, suite.results())
    loose = sum(bool(entry.roundoff) for entry in baseline.values())
    manner = f"; the {loose} that roundoff decides were compared loosely" if loose else ""
    if not changed:
        click.echo(f"OK: all {len(baseline)} runs agree with {path}{manner}")
        return True
    shown = changed[:MOST_SHOWN]
    rows = [[i, str(c.case), c.expected, c.found, c.summary] for i, c in enumerate(shown, 1)]
    click.echo(f"FAILED: {len(changed)} runs differ from the {len(baseline)} in {path}{manner}\n")
    texts = [[str(entry or "-") for entry in row] for row in rows]
    click.echo(tabulate(texts, ["", "run", "baseline", "now", "change"], disable_numparse=True))
    if len(changed) > len(shown):
        click.echo(f"and {len(changed) - len(shown)} more")
    click.echo()
    for number, change in enumerate(shown, 1):
        if rerun := suite.rerun_command(change.case):
            click.echo(f"rerun {number}: {rerun}")
    click.echo("If the change is meant, run this command again with --update.")
    return False
