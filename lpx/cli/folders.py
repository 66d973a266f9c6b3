"""The commands that read results folders: `lpx report`, `lpx status` and `lpx merge`."""

import shlex
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from lpx.cli.options import INCOMPLETE, PATH

MOST_SHOWN = 20


@click.command("report")
@click.argument("folders", nargs=-1, required=True, type=PATH, metavar="DIR...")
@click.option("--out", type=PATH, metavar="DIR", help="For the report.  [default: the first DIR]")
@click.option(
    "--cost", "costs", multiple=True, metavar="COLUMN",
    help="Compare by this column of runs.csv; it may be repeated.  [default: steps and seconds]",
)  # fmt: skip
@click.option(
    "--accuracy", type=float, metavar="ERROR",
    help="The largest relative_error at which a converged run counts as solved.  [default: 1e-4]",
)  # fmt: skip
@click.option(
    "--tune-on", type=int, metavar="N",
    help="Choose each method's best setting on the first N problems, and compare on the rest.",
)  # fmt: skip
@click.option("--methods", multiple=True, metavar="A,B", help="Show only these methods.")
@click.option("--baseline", metavar="NAME", help="Set every other method against this one.")
@click.option("--title", metavar="TEXT", help="The title of the report.")
def report_command(folders: Sequence[Path], out: Path | None, **options: Any) -> None:
    """Write report.html, and tables and figures for a paper.

    It reads stored runs and solves nothing. Each two methods, in one folder or several, are
    compared on all the problems that they share, and comparison.csv has the figures. Each table
    also goes into tables/ as LaTeX, and each figure into figures/ as PDF and PNG, with its data.
    """
    from lpx.report.files import write_report
    from lpx.report.study import ReportOptions, Study, read_folders

    chosen = ReportOptions(**options)
    study = Study(read_folders(folders, chosen.accuracy), chosen)
    for results in study.all_results:
        if results.shortfall:
            click.echo(f"lpx: {results.folder} is incomplete: {results.shortfall}", err=True)
    own = [*folders, *(results.folder for results in study.all_results)]
    aside = out is not None and out.resolve() not in map(Path.resolve, own)
    click.echo(write_report(study, out or folders[0], _as_typed(), aside=aside))


def _as_typed() -> str:
    """The command that is running."""
    context = click.get_current_context()
    words = ["lpx", str(context.command.name)]
    for parameter in context.command.params:
        given = context.params[str(parameter.name)]
        flag = parameter.opts[:1] if isinstance(parameter, click.Option) else []
        for value in given if isinstance(given, tuple) else [given]:
            words += [] if value is None else [*flag, str(value)]
    return shlex.join(words)


@click.command("status")
@click.argument("folder", type=PATH, metavar="DIR")
def status_command(folder: Path) -> None:
    """Say what is done, missing and failed in a folder.

    It changes nothing, and can be used while a sweep runs. Exit 1 if the folder is incomplete.
    """
    from lpx.report.results import Results, status_text
    from lpx.store.folder import stores_in

    all_results = [Results.read(store) for store in stores_in(folder)]
    click.echo("\n\n".join(map(status_text, all_results)))
    if any(results.shortfall for results in all_results):
        raise SystemExit(INCOMPLETE)


@click.command("merge")
@click.argument("folders", nargs=-1, required=True, type=PATH, metavar="DIR...")
@click.option("--out", type=PATH, metavar="DIR", required=True, help="It may be one of them.")
def merge_command(folders: Sequence[Path], out: Path) -> None:
    """Join the folders of shards, and write the tables.

    Exit 1 if runs are still missing or crashed, or if two folders disagree on a run.
    """
    from lpx.report.files import write_tables
    from lpx.store.folder import Store, joint_manifest, merge, stores_in

    sources = defaultdict(list)
    for folder in folders:
        for store in stores_in(folder):
            sources[Store(out / store.folder.relative_to(folder))].append(store)
    manifests = {target: joint_manifest(stores, target) for target, stores in sources.items()}
    whole = True
    for target, stores in sources.items():
        merged = merge(stores, target, manifests[target])
        results, tables = write_tables(target)
        click.echo(tables)
        lines = [
            f"{target.folder}: {merged.added} runs added, {merged.duplicates} equal duplicates, "
            f"{len(merged.conflicts)} conflicts"
        ]
        for run, *found in merged.conflicts[:MOST_SHOWN]:
            kept, other = (f"{r.status} after {r.steps} steps in {where}" for r, where in found)
            lines.append(f"conflict: {run}: kept {kept}, not {other}")
        if results.shortfall:
            lines.append(f"incomplete: {results.shortfall}")
        click.echo("\n".join(lines), err=True)
        whole &= not (merged.conflicts or results.shortfall)
    if not whole:
        raise SystemExit(INCOMPLETE)
