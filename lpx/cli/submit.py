"""`lpx submit`, whose own options are mixed with those of sbatch."""

import shlex
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import click

from lpx.cli.options import INCOMPLETE, make_request, sweep_options
from lpx.errors import InputError, suggestion

if TYPE_CHECKING:
    from lpx.runner.slurm import Option, Submission, Submitted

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

    A second job writes the tables when the array has ended. You may add options of sbatch, such as
    --partition or --wait, and each job gets those that suit it. Submitting again does only what
    is missing.
    """
    from lpx.runner.slurm import Submission, chosen_shards, require_sbatch
    from lpx.runner.work import Execution, Work

    chosen, limit = chosen_shards(further, shards)
    request, execution = make_request(**options), Execution(jobs, time_limit=time_limit)
    works = [Work.survey(sweep, execution, here=False) for sweep in request.sweeps()]
    submissions = [
        Submission(work, shards, cpus, time, chosen, max_running or limit, further)
        for work in works
    ]
    if not dry_run:
        require_sbatch()
    submitted = []
    for submission in submissions:
        click.echo(submission.work.summary(), err=True)
        if not submission.unfinished_shards():
            among = " among the shards of --array" if submission.work.to_do else ""
            click.echo(f"nothing to submit{among}", err=True)
        elif dry_run:
            click.echo(submission.array_job().shown())
            click.echo(f"and after it:\n{submission.tables_job('ARRAY').shown()}", err=True)
        elif submission.has("test-only"):
            submission.array_job().submit()
            click.echo("Slurm would take the job array; nothing was submitted", err=True)
        else:
            submitted.append((submission, _submit(submission)))
    # With --wait, the parts of a suite are all in the queue before we wait for the first.
    failed = [submission for submission, tables in submitted if tables.exit_code()]
    for submission in failed:
        folder = _folder_of(submission)
        click.echo(f"lpx: the jobs left {folder} incomplete; see: lpx status {folder}", err=True)
    if failed:
        raise SystemExit(INCOMPLETE)


def _submit(submission: "Submission") -> "Submitted":
    """Submit the array and then the job for the tables, which is returned."""
    from lpx.disk import make_folder

    folder = _folder_of(submission)
    if queued := submission.queued_jobs():
        raise InputError(
            f"jobs {', '.join(queued)} are still queued for {folder}; wait, or scancel them"
        )
    say = (lambda _: None) if submission.has("quiet") else click.echo
    make_folder(submission.logs)
    array = submission.array_job().submit()
    array.exit_code()
    submission.work.write_manifest()
    say(f"submitted job array {array.number}: {len(submission.unfinished_shards())} shards")
    try:
        tables = submission.tables_job(array.number).submit()
    except InputError as error:
        by_hand = f"lpx merge {folder} --out {folder}"
        raise InputError(f"{error}. The array runs; when it has ended, run: {by_hand}") from None
    say(f"submitted job {tables.number}, which writes the tables; follow with: lpx status {folder}")
    return tables


def _folder_of(submission: "Submission") -> str:
    return shlex.quote(str(submission.work.sweep.store.folder))
