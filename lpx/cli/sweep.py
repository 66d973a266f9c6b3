"""The commands that take a config: `lpx sweep`, `lpx run` and `lpx generate`."""

import importlib
import traceback
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lpx.cli.options import (
    INCOMPLETE,
    PATH,
    complete_configs,
    family_options,
    jobs_option,
    make_request,
    sweep_options,
)
from lpx.errors import InputError

if TYPE_CHECKING:
    from lpx.store.folder import Store


@click.command("sweep")
@sweep_options
@jobs_option
@click.option("--shard", metavar="I/N", help="Do only share I, from 0, of N.")
@click.option("--backend", type=click.Choice(["loky", "dask"]), help="[default: loky, local]")
@click.option("--scheduler", metavar="ADDRESS", help="The Dask scheduler, for --backend dask.")
@click.option("--dry-run", is_flag=True, help="Only count the runs and estimate time and memory.")
def sweep_command(
    jobs: int | None,
    shard: str | None,
    time_limit: float,
    backend: str | None,
    scheduler: str | None,
    dry_run: bool,
    **options: Any,
) -> None:
    """Run a grid of methods and problems, and write the tables.

    CONFIG is a TOML file or a built-in name (see `lpx list`); without one, Popov's three tables
    run. Each run is stored as it ends, and the same command carries on where it stopped.
    """
    from lpx.runner.worker import one_started_early

    if not (dry_run or scheduler):
        click.get_current_context().with_resource(one_started_early())

    from lpx.runner.plan import Shard
    from lpx.runner.work import Execution, Work

    if (backend == "dask") != bool(scheduler):
        raise InputError("--backend dask and --scheduler ADDRESS go together")
    execution = Execution(
        jobs, None if shard is None else Shard.parse(shard), time_limit, scheduler
    )
    works = [Work.survey(sweep, execution) for sweep in make_request(**options).sweeps()]
    if dry_run:
        for work in works:
            click.echo(f"{work.summary()}\n{work.forecast()}" if work.to_do else work.summary())
        return
    crashed = 0
    for work in works:
        try:
            crashed += work.run(meanwhile=lambda: importlib.import_module("lpx.report.files"))
            _show_tables(work.sweep.store)
        except (KeyboardInterrupt, OSError) as stop:
            stop.add_note("finished runs are stored, and the same command carries on")
            raise
    if crashed:
        click.echo(f"lpx: {crashed} runs crashed; the same command tries them again", err=True)
        raise SystemExit(INCOMPLETE)


def _show_tables(store: "Store") -> None:
    from lpx.report.files import write_tables  # the runs need not wait for pandas to load

    click.echo(write_tables(store)[1])
    click.echo(f"runs.csv and the tables are in {store.folder}", err=True)


@click.command("run")
@sweep_options
@click.option(
    "--index", type=int, default=0, metavar="I", show_default=True,
    help="Which problem, from 0: popov-003 is 3.",
)  # fmt: skip
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the trace into this .png or .pdf.")
def run_command(index: int, plot: Path | None, time_limit: float, **options: Any) -> None:
    """Make one run of a sweep, and print its trace and why it ended.

    Give the arguments of the sweep, and choose the cell with --set:

    \b
        lpx run popov2022 --size 100 --index 3 --set xEPS=0.001 --set xTOL=1

    It stores nothing. If the sweep's results are there (--out), it also tells how the cell's
    other runs ended. Exit 0 however the run ends, but 1 if the method crashes.
    """
    from lpx.experiment.resolve import only_config, only_run
    from lpx.report.run import Run, among_stored, store_of, trace_frame, trace_text
    from lpx.report.style import check_picture_path, save_picture
    from lpx.runner.plan import describe
    from lpx.runner.single import Recorder, problem_of

    request = make_request(**options)
    only_config(request.configs())
    (sweep,) = request.sweeps()
    experiment, catalog = sweep.experiment, sweep.catalog
    instance, cell = only_run(experiment, index)
    store = store_of(sweep, required=request.out is not None)
    if plot is not None:
        check_picture_path(plot)
    method = catalog.method_of(cell)
    click.echo(describe(instance, cell))
    recorder = None
    try:
        recorder = Recorder(method, problem_of(experiment, catalog, instance), time_limit)
        run = Run.recorded(recorder)
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit):  # in a user's own code, where a traceback is what helps
        if recorder and recorder.rows:
            click.echo(f"\n{trace_text(trace_frame(recorder.rows))}\n")
        click.echo(f"{traceback.format_exc()}lpx: the run crashed", err=True)
        raise SystemExit(INCOMPLETE) from None
    if plot is not None:
        save_picture(run.plot(), plot)
    blocks = [trace_text(run.trace), str(run)]
    if store is not None:
        blocks.append("\n".join(among_stored(run, index, cell, experiment, store)))
    for block in filter(None, blocks):
        click.echo(f"\n{block}")


@click.command("generate")
@click.argument("config", shell_complete=complete_configs)
@click.option("--out", type=PATH, metavar="DIR", required=True, help="Folder for the files.")
@click.option(
    "--format", "suffix", type=click.Choice(["mat", "npz", "mps"]), default="mat", show_default=True
)
@family_options
def generate_command(suffix: str, out: Path, **options: Any) -> None:
    """Write the problems of a config to files.

    They are the problems that `lpx sweep CONFIG` solves, under the same names.
    """
    from lpx.runner.single import export_problems

    for sweep in make_request(out=out, **options).sweeps():
        for path in export_problems(sweep, suffix):
            click.echo(path)
