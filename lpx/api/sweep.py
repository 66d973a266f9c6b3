"""`lpx.sweep` and `lpx.load`: the commands `lpx sweep` and `lpx report` as functions."""

import math
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from lpx.api.arguments import AnyConfig, AnyPath, Plugins, as_path, make_request
from lpx.report.files import write_tables
from lpx.report.loaded import Loaded, joined_runs
from lpx.runner.plan import Shard
from lpx.runner.work import Execution, Work


def sweep(
    config: AnyConfig | None = None,
    *,
    out: AnyPath | None = None,
    instances: int | None = None,
    size: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    set: Mapping[str, object] | None = None,
    problems: AnyPath | Iterable[AnyPath] = (),
    plugins: Plugins = (),
    shard: str | None = None,
    time_limit: float = math.inf,
    scheduler: str | None = None,
    digits: int | Iterable[int] | None = None,
) -> pd.DataFrame:
    """Run a sweep and return its runs, with the columns of runs.csv.

    The arguments are the options of `lpx sweep`. `config` may be a dict with the keys of a config
    file, and `plugins` may hold classes. `set` maps a key to a value or to several, as in
    `{"xEPS": [1, 0.1]}`, `jobs=-1` is all cores, and `scheduler` is the address of a Dask cluster.
    Without `out` nothing is kept on disk. If the config holds several experiments, the column
    `experiment` tells them apart. Progress goes to the logger "lpx". Bad input raises
    `lpx.InputError`.
    """
    counts = {"instances": instances, "size": size, "seed": seed}
    execution = Execution(jobs, Shard.parse(shard) if shard else None, time_limit, scheduler)
    with tempfile.TemporaryDirectory(prefix="lpx-") as scratch:
        folder = as_path(scratch if out is None else out, "out")
        request = make_request(config, folder, set or {}, problems, plugins, **counts)
        request = replace(request, digits=digits)
        frames = {}
        for work in [Work.survey(each, execution) for each in request.sweeps()]:
            work.run()
            frames[work.sweep.experiment.name] = write_tables(work.sweep.store)[0].runs
    return joined_runs(frames)


def load(folder: AnyPath, *more: AnyPath) -> Loaded:
    """The stored results in one folder or several: `runs`, `tables`, `figures` and `comparison`.

    It solves nothing, writes nothing and needs no plug-in.
    """
    return Loaded.read([as_path(each, "folder") for each in (folder, *more)])
