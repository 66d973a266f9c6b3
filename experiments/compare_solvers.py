"""Time `lpx solve` beside HiGHS's interior-point method on the LP files of a folder.

    python experiments/compare_solvers.py FOLDER [--only PATTERN] [--time-limit SECONDS]

Each time is that of a whole process, with its imports and its reading of the file. Both have one
thread and their default tolerances. HiGHS relaxes integers, and both go on to a vertex unless
--no-vertex is given. HiGHS cannot read .bz2 or .xz, so both are given such files unpacked. Only lpx
corrects an improper LP; HiGHS says what is wrong with it.
"""

import bz2
import json
import lzma
import math
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import click
from tabulate import tabulate

# Added to each time before the ratio is taken, so that tiny files do not decide the mean.
SHIFT = 1.0
UNPACKERS = {".bz2": bz2.decompress, ".xz": lzma.decompress}
# Byte code is kept, as in an installed package.
ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
FIGURES = re.compile(
    rb'^  "(status|steps|vertex|objective|rhs_correction_norm)": ([^,\n]+)', re.MULTILINE
)
HIGHS = """
import json, sys, highspy
highs = highspy.Highs()
options = dict(output_flag=False, solver="ipm", run_crossover=sys.argv[3], threads=1)
for name, value in dict(options, solve_relaxation=True, time_limit=float(sys.argv[2])).items():
    highs.setOptionValue(name, value)
highs.readModel(sys.argv[1])
highs.run()
status, info = highs.modelStatusToString(highs.getModelStatus()).lower(), highs.getInfo()
steps, objective = info.ipm_iteration_count, info.objective_function_value
print(json.dumps(dict(status=status, steps=steps, objective=objective), indent=2))
"""
# They are compiled once, untimed.
LOAD_KERNELS = """
import numpy, scipy.sparse, lpx.solver.solve, lpx.linalg.sparse
A = scipy.sparse.random_array((800, 1600), density=0.01, format="csr", rng=0)
for long in False, True:
    lpx.linalg.sparse.SparseSaddle(A, long).factor(numpy.ones(1600), numpy.ones(800))
"""


class Run(NamedTuple):
    result: dict[str, Any]
    seconds: float
    megabytes: float

    def cells(self) -> list[str]:
        outcome = f"{self.result['status']} ({self.result.get('steps', 0)})"
        return [outcome, f"{self.seconds:.2f}", f"{self.megabytes:.0f}"]


def measured(arguments: list[str], cpu_time: bool) -> Run:
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | ENVIRONMENT,
    ) as process:
        output = process.stdout.read() if process.stdout else b""
        _, _, usage = os.wait4(process.pid, 0)
    seconds = usage.ru_utime + usage.ru_stime if cpu_time else time.perf_counter() - began
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    # A child's peak starts at the size of its parent, so no long list is parsed or kept.
    found = {key.decode(): json.loads(value) for key, value in FIGURES.findall(output)}
    return Run(found or {"status": "refused"}, seconds, peak / 1e6)


def unpacked(path: Path, folder: Path) -> Path:
    if path.suffix not in UNPACKERS:
        return path
    (folder / path.stem).write_bytes(UNPACKERS[path.suffix](path.read_bytes()))
    return folder / path.stem


def remark(ours: Run, theirs: Run) -> str:
    if ours.result["status"] == theirs.result["status"] == "optimal":
        a, b = ours.result["objective"], theirs.result["objective"]
        return f"objectives differ by {abs(a - b) / max(1, abs(b)):.0e}"
    norm = ours.result.get("rhs_correction_norm")
    return f"rows move by {norm:.8g}" if norm else ""


def summary(runs: list[tuple[Run, Run]]) -> str:
    lines = []
    for status in "optimal", "corrected":
        chosen = [ours for ours, _ in runs if ours.result["status"] == status]
        seconds = sum(run.seconds for run in chosen)
        lines.append(f"lpx: {len(chosen)} of {len(runs)} {status}, in {seconds:.1f} s")
    lines.append(f"lpx: {sum(bool(ours.result.get('vertex')) for ours, _ in runs)} at a vertex")
    lines.append(f"lpx's most memory: {max(ours.megabytes for ours, _ in runs):.0f} MB")
    ratios = [
        (ours.seconds + SHIFT) / (theirs.seconds + SHIFT)
        for ours, theirs in runs
        if theirs.result["status"] == "optimal" and ours.result["status"] != "corrected"
    ]
    mean = statistics.geometric_mean(ratios) if ratios else math.nan
    return "\n".join([*lines, f"lpx / HiGHS on {len(ratios)} with an optimum: {mean:.2f}"])


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--only", default="*", metavar="PATTERN", help="File names, such as 'pds*'.")
@click.option("--time-limit", type=click.FloatRange(0, min_open=True), default=60.0)
@click.option("--cpu-time", is_flag=True, help="Steadier than the clock, on a busy machine.")
@click.option("--vertex/--no-vertex", default=True, help="With the crossover, in both solvers.")
def main(folder: Path, only: str, time_limit: float, cpu_time: bool, vertex: bool) -> None:
    paths = sorted(path for path in folder.glob(only) if {".mps", ".lp"} & set(path.suffixes))
    if not paths:
        raise click.UsageError(f"{folder} holds no such MPS or LP file")
    subprocess.run([sys.executable, "-c", LOAD_KERNELS], check=True, env=os.environ | ENVIRONMENT)
    rows, runs, limit = [], [], str(time_limit)
    for path in paths:
        with tempfile.TemporaryDirectory() as scratch:
            file = str(unpacked(path, Path(scratch)))
            options = ["--json", "--time-limit", limit, "--vertex" if vertex else "--no-vertex"]
            ours = measured(["-m", "lpx", "solve", file, *options], cpu_time)
            theirs = measured(["-c", HIGHS, file, limit, "on" if vertex else "off"], cpu_time)
        runs.append((ours, theirs))
        rows.append([path.name.split(".")[0], *ours.cells(), *theirs.cells(), remark(ours, theirs)])
    headers = ["file", "lpx (steps)", "s", "MB", "HiGHS (steps)", "s", "MB", ""]
    click.echo(tabulate(rows, headers, tablefmt="github", disable_numparse=True) + "\n")
    click.echo(summary(runs))


if __name__ == "__main__":
    main()
