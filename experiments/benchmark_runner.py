"""The runner's own cost, with a method that does nothing: per task, and up to 200,000 runs.

The file is its own plugin. About three minutes.
"""

import tempfile
from typing import NamedTuple

import numpy as np

import lpx

CELLS = 100
PROBLEMS = (20, 500, 1000, 2000)


class Point(NamedTuple):
    x: np.ndarray


class Idle(lpx.Method[lpx.InequalityLP, Point]):
    """Stops where it starts."""

    name = "idle"
    apart: int = lpx.parameter(0, "an axis whose cells are separate tasks")
    together: int = lpx.parameter(0, "an axis whose cells share a task", decision_only=True)

    def start(self, model: lpx.InequalityLP) -> Point:
        return Point(np.zeros(len(model.c)))

    def step(self, model: lpx.InequalityLP, state: Point) -> Point:
        return state

    def verdict(self, model: lpx.InequalityLP, state: Point) -> lpx.Status:
        return lpx.Status.CONVERGED


def idle_sweep(problems: int, **axes: int) -> list[object]:
    words: list[object] = ["--plugin", __file__, "--set", "method=idle", "--size", 1, "--jobs", 2]
    for axis, length in axes.items():
        words += ["--set", f"{axis}={','.join(map(str, range(length)))}"]
    return [*words, "--instances", problems]


def main() -> None:
    # Imported here because workers load this file as a plugin, from another folder.
    from timing import measure, measure_sweep, print_machine, print_table

    print_machine()
    few, many = (measure_sweep(*idle_sweep(problems, apart=CELLS))[0] for problems in (1, 51))
    print(f"A task costs the runner {1000 * (many.seconds - few.seconds) / 50 / CELLS:.2f} ms\n")

    rows = []
    for problems in PROBLEMS:
        with tempfile.TemporaryDirectory() as out:
            sweep = ["sweep", *idle_sweep(problems, apart=10, together=CELLS // 10), "--out", out]
            commands = [*sweep, "--dry-run"], sweep, sweep, ["report", out]
            usages = [measure(*command) for command in commands]
        rows.append([f"{problems * CELLS:,}", *(f"{s:.1f} s, {mb:.0f} MB" for s, mb in usages)])
    print_table(["runs", "plan (--dry-run)", "run", "resume, with tables", "lpx report"], rows)


if __name__ == "__main__":
    main()
