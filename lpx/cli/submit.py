import shlex
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import click

from lpx.cli.options import make_request, sweep_options
from lpx.errors import InputError, suggestion

if TYPE_CHECKING:
    from lpx.runner.slurm import Option, Submission

COUNT = click.IntRange(min=1)


class _WithSbatchOptions(click.Command):
    """They are set apart first, since click would take their values for the config."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        from lpx.runner.slurm import take_option

        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        has_value = {flag: not option.is_flag for option in options for flag in option.opts}
        words, ours, further, has_config = list(args), list[str](), [], False
        while words and words[0] != "--":
            flag, equals, _ = words[0].partition("=")
            if flag in has_value:
                count = 2 if has_value[flag] and not equals else 1
                ours, words = ours + words[:count], words[count:]
            elif not flag.startswith("-"):
                ours, words, has_config = ours + words[:1], words[1:], True
            else:
                _refuse_a_typo(flag, has_value)
                further.append(take_option(words, may_have_value=has_config))
        del words[:1]
        if words and not has_config and not words[0].startswith("-"):
            ours.append(words.pop(0))
        while words:
            further.append(take_option(words))
        ctx.params["further"] = further
        return super().parse_args(ctx, ours)

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "[-- SBATCH_OPTION...]"]


def _refuse_a_typo(flag: str, ours: Iterable[str]) -> None:
    """Without their dashes, which would make all short names look alike."""
    from lpx.runner.slurm import is_known

    names = [name[2:] for name in ours if name.startswith("--")]
    if flag.startswith("--"):
        hint = "" if is_known(flag) else suggestion(flag[2:], names)
    else:  # -size is no -s with more flags, but -pshort is a partition
        hint = suggestion(flag[1:], names) if flag[1:] in names else ""
    if hint:
        hint = hint.replace("'", "'--", 1)
        raise InputError(f"unknown option {flag}{hint} Options for sbatch can follow a --")


@click.command("submit", cls=_WithSbatchOptions)
@sweep_options
@click.option("--shards", type=COUNT, required=True, metavar="N", help="Jobs in the array.")
@click.option("--cpus", type=COUNT, required=True, metavar="C", help="CPUs of each job.")
@click.option("--time", required=True, metavar="T", help="Walltime of each job, as for sbatch.")
@click.option("--jobs", type=COUNT, metavar="N", help="Workers of each job.  [default: C]")
@click.option("--max-running", type=COUNT, metavar="N", help="Shards at once.  [default: all]")
@click.option("--dry-run", is_flag=True, help="Only print the job script.")
def submit_command(
    shards: int,
    cpus: int,
    time: str,
    jobs: int | None,
    time_limit: float,
    max_running: int | None,
    dry_run: bool,
    further: "Sequence[Option]",
    **options: Any,
) -> None:
    """Run a sweep as a Slurm job array.

    A dependent job writes the tables. Options of sbatch go to the array, and those that say where
    and for whom it runs go to both. Submitting again does only what is missing.
    """
    from lpx.runner.slurm import Submission, require_sbatch, running_limit
    from lpx.runner.work import Execution, Work

    limit_by_array = running_limit(further, shards)
    max_running = max_running or limit_by_array
    request, execution = make_request(**options), Execution(jobs, time_limit=time_limit)
    works = [Work.survey(sweep, execution, here=False) for sweep in request.sweeps()]
    submissions = [Submission(work, shards, cpus, time, max_running, further) for work in works]
    if not dry_run:
        require_sbatch()
    for submission in submissions:
        click.echo(submission.work.summary(), err=True)
        if not submission.work.to_do:
            click.echo("nothing to submit", err=True)
        elif dry_run:
            click.echo(submission.array_job().shown())
            click.echo(f"and after it:\n{submission.tables_job('ARRAY').shown()}", err=True)
        else:
            _submit(submission)


def _submit(submission: "Submission") -> None:
    from lpx.store.folder import make_folder

    folder = shlex.quote(str(submission.work.sweep.store.folder))
    if queued := submission.queued_jobs():
        raise InputError(
            f"jobs {', '.join(queued)} are still queued for {folder}; wait, or scancel them"
        )
    make_folder(submission.logs)
    array = submission.array_job().submit()
    submission.work.write_manifest()
    click.echo(f"submitted job array {array}: {len(submission.unfinished_shards())} shards")
    try:
        tables = submission.tables_job(array).submit()
    except InputError as error:
        by_hand = f"lpx merge {folder} --out {folder}"
        raise InputError(f"{error}. The array runs; when it has ended, run: {by_hand}") from None
    click.echo(f"submitted job {tables}, which writes the tables; follow with: lpx status {folder}")
