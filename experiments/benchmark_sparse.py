"""The cost of a step of Popov's methods on sparse LPs, beside one of predictor-corrector.

python experiments/benchmark_sparse.py pilot87.mps.gz greenbeb.mps.gz ...

A step's cost is the processor time of a whole run, with its analysis of the matrix, over its steps.
Each run has a process of its own, whose peak memory is shown. A run ends after 150 steps at most.
"""

import multiprocessing
import resource
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits
from timing import print_machine, print_table

import lpx
from lpx.linalg import compiled
from lpx.methods.driver import run
from lpx.methods.registry import METHODS

YARDSTICK = "predictor-corrector"
POPOV = [
    "smooth-penalty",
    "smooth-penalty-extended",
    "barrier-lagrangian",
    "barrier-lagrangian-extended",
]


class StepCost(NamedTuple):
    milliseconds: float
    megabytes: float


def load_kernels() -> None:
    for kernels in "sparse_kernels", "long_kernels":
        compiled.load(kernels)


def step_cost(name: str, file: str) -> StepCost:
    lp, kind = lpx.read(file), METHODS[name]
    settings: dict[str, Any] = {} if name == YARDSTICK else {"scaling": "ruiz", "ITMAX": 150}
    load_kernels()
    with threadpool_limits(1):
        began = time.process_time()
        steps = run(kind(**settings), lp).steps
        seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return StepCost(1000 * seconds / steps, peak / (2**20 if sys.platform == "darwin" else 2**10))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print_machine()
    rows = []
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        pool.apply(load_kernels)  # a first compilation must not count as memory
        for file in sys.argv[1:]:
            unit, *others = (pool.apply(step_cost, (name, file)) for name in [YARDSTICK, *POPOV])
            cells = [f"{ms / unit.milliseconds:.1f} times, {mb:.0f} MB" for ms, mb in others]
            own = f"{unit.milliseconds:.0f} ms, {unit.megabytes:.0f} MB"
            rows.append([Path(file).name.partition(".")[0], own, *cells])
    print_table(["file", YARDSTICK, *POPOV], rows)
