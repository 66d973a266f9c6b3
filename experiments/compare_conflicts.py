"""Set the first conflict of `lpx explain` beside HiGHS's IIS on the infeasible LPs of a folder.

    python experiments/compare_conflicts.py FOLDER [--time-limit SECONDS] [--skip NAME]

Both run in this process on one thread, and a time covers all that follows reading the file. That of
lpx includes its verification, its trial of the cures, and its test of the rest of the model. A
member is one side of a row or one bound. For a second opinion HiGHS solves each conflict alone.
"""

import time
from pathlib import Path
from typing import NamedTuple

import click
import highspy
from tabulate import tabulate
from threadpoolctl import threadpool_limits

from lpx.files.read_write import is_problem_file, problem_name, read_general
from lpx.problems.general import GeneralLP
from lpx.problems.highs import HighsModel
from lpx.solver.explain.explain import explain

BOUND, STRATEGY = highspy.IisBoundStatus, highspy.IisStrategy
SIDES = {int(BOUND.kIisBoundStatusLower): 1, int(BOUND.kIisBoundStatusUpper): 1}
SIDES[int(BOUND.kIisBoundStatusBoxed)] = 2


class Result(NamedTuple):
    members: int
    irreducible: bool
    seconds: float


def with_highs(lp: GeneralLP, time_limit: float) -> Result:
    highs = HighsModel.of(lp, time_limit=time_limit)
    strategy = int(STRATEGY.kIisStrategyFromLp) | int(STRATEGY.kIisStrategyIrreducible)
    highs.setOptionValue("iis_strategy", strategy)
    highs.setOptionValue("iis_time_limit", time_limit)
    began = time.perf_counter()
    status, iis = highs.getIis()
    seconds = time.perf_counter() - began
    members = sum(SIDES.get(int(side), 0) for side in [*iis.row_bound_, *iis.col_bound_])
    return Result(members, status == highspy.HighsStatus.kOk and members > 0, seconds)


def with_lpx(lp: GeneralLP, time_limit: float) -> tuple[Result, str]:
    """Also what HiGHS makes of the conflict."""
    found = explain(lp, 1, time_limit)
    if not found.conflicts:
        return Result(0, False, found.seconds), ""
    conflict = found.conflicts[0]
    highs = HighsModel.of(conflict.model(lp), time_limit=time_limit)
    highs.run()
    opinion = highs.modelStatusToString(highs.getModelStatus()).lower()
    return Result(len(conflict.members), conflict.irreducible, found.seconds), opinion


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--time-limit", default=30.0, show_default=True, help="For each solver and file.")
@click.option("--skip", multiple=True, metavar="NAME", help="Leave out this problem.")
def main(folder: Path, time_limit: float, skip: tuple[str, ...]) -> None:
    pairs, lines = [], []
    for file in filter(is_problem_file, sorted(folder.iterdir())):
        if (name := problem_name(file)) in skip:
            continue
        lp = read_general(file)
        with threadpool_limits(1):
            (ours, opinion), theirs = with_lpx(lp, time_limit), with_highs(lp, time_limit)
        pairs.append((ours, theirs))
        lines.append([name, *ours, opinion, *theirs])
    figures = "irreducible", "seconds"
    headings = ["LP", "lpx", *figures, "alone, by HiGHS", "HiGHS", *figures]
    click.echo(tabulate(lines, headings, floatfmt=".2f"))
    verified = sum(ours.irreducible for ours, _ in pairs)
    no_larger = sum(ours.irreducible and ours.members <= theirs.members for ours, theirs in pairs)
    clean = sum(theirs.irreducible for _, theirs in pairs)
    our_time, their_time = (sum(r.seconds for r in results) for results in zip(*pairs, strict=True))
    click.echo(
        f"\nOf {len(pairs)}: lpx verified {verified}, and HiGHS ended {clean} without a warning. "
        f"{no_larger} of lpx's are no larger.\n"
        f"In all {our_time:.1f} s against {their_time:.1f} s, or {our_time / their_time:.2f} times."
    )


if __name__ == "__main__":
    main()
