"""`lpx.sweep`: the command `lpx sweep` as a function."""

import math
import tempfile
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from lpx.report.files import write_tables
from lpx.runner.plan import Shard
from lpx.runner.request import Request, gather_settings
from lpx.runner.work import Execution, Work

AnyPath: TypeAlias = str | PathLike[str]


def sweep(
    config: AnyPath | None = None,
    *,
    out: AnyPath | None = None,
    instances: int | None = None,
    size: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    set: Mapping[str, object] | None = None,
    problems: AnyPath | Iterable[AnyPath] = (),
    plugins: AnyPath | Iterable[AnyPath] = (),
    shard: str | None = None,
    time_limit: float = math.inf,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run a sweep and return its runs, with the columns of runs.csv.

    The arguments are the options of `lpx sweep`. `set` maps a key to a value or to several, as in
    `{"xEPS": [1, 0.1]}`, and `scheduler` is the address of a Dask cluster. Without `out` nothing
    is kept on disk. If the config holds several experiments, the column `experiment` tells them
    apart. Progress goes to the logger "lpx". Bad input raises `lpx.InputError`.
    """
    settings = gather_settings(set or {}, instances=instances, size=size, seed=seed)
    execution = Execution(jobs, Shard.parse(shard) if shard else None, time_limit, scheduler)
    with tempfile.TemporaryDirectory(prefix="lpx-") as scratch:
        reference = None if config is None else str(config)
        folder = Path(scratch if out is None else out)
        request = Request(reference, folder, settings, _paths(problems), _paths(plugins))
        frames = {}
        for work in [Work.survey(each, execution) for each in request.sweeps()]:
            work.run()
            frames[work.sweep.experiment.name] = write_tables(work.sweep.store)[0].runs
    if len(frames) == 1:
        return frames.popitem()[1]
    return pd.concat(frames, names=["experiment"]).reset_index(0).reset_index(drop=True)


def _paths(given: AnyPath | Iterable[AnyPath]) -> list[Path]:
    return [Path(given)] if isinstance(given, str | PathLike) else [Path(path) for path in given]
