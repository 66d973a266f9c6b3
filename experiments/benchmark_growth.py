"""Time per step and memory of a single run, from n = 1000 to 10,000. About four minutes."""

from timing import cholesky_seconds, measure_sweep, print_machine, print_table

from lpx.linalg.dense import compile_ahead

# Steps to time at each size. The first one also bears the cost of preparing the kernel.
STEPS = {1000: 20, 2000: 10, 5000: 3, 10_000: 2}
DECISION_AXES = {"popov2022": "xTOL", "popov2023-feasible": "xDLT"}


def row(size: int, steps: int) -> list[str]:
    unit = cholesky_seconds(size, repeats=steps // 2)
    entries = [str(size), f"{unit:.3g}"]
    for config, axis in DECISION_AXES.items():
        settings = ["--set", "xEPS=10", "--set", f"{axis}=0.01", "--set", f"ITMAX={steps}"]
        usage, runs = measure_sweep(config, "--size", size, "--instances", 1, *settings)
        seconds = runs["seconds"].sum() / runs["steps"].sum()
        entries += [f"{seconds:.3g}", f"{usage.megabytes:.0f}"]
    return entries


if __name__ == "__main__":
    print_machine()
    compile_ahead()
    header = [f"{config}, {unit}" for config in DECISION_AXES for unit in ("s a step", "MB")]
    print_table(["n", "dpotrf, s", *header], [row(*case) for case in STEPS.items()])
