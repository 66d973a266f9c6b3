"""`lpx.sweep` and `lpx.load`: the commands `lpx sweep` and `lpx report` as functions."""

import logging
import math
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from lpx.api.arguments import AnyConfig, AnyPath, Plugins, as_path, make_request
from lpx.errors import InputError
from lpx.report.files import write_tables
from lpx.report.loaded import Loaded, joined_runs
from lpx.report.study import Options, Study, read_folders
from lpx.runner.plan import Shard
from lpx.runner.work import Execution, Work

log = logging.getLogger(__name__)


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
    """Run every method with every setting on every problem, as the command `lpx sweep` does.

    A run that crashes becomes a row with the status `crashed`; it raises nothing. Messages go to
    the logger "lpx".

    Args:
        config: The name of a built-in config, the path of a TOML file, or a dict with the keys of
            such a file. Without a config and without a method in `set`, Popov's three tables run.
        out: The results folder. A second call with the same folder makes only the runs that are
            missing. Without a folder, nothing is kept on disk.
        instances: The number of generated problems for each setting.
        size: The size of the generated problems.
        seed: Together with its index, it fixes each generated problem.
        jobs: The number of worker processes, where -1 is all cores and -2 all but one. By default
            there are as many as the cores and the memory allow.
        set: Values that replace those of the config, as in `{"xEPS": [1, 0.1], "ITMAX": 50}`.
            Several values make an axis of the grid.
        problems: Problem files, or folders of them, to solve in place of generated problems.
        plugins: The files or classes that define your own methods and families.
        shard: "I/N" makes only share I, from 0, of N shares of the runs.
        time_limit: Each run ends after the step in which it passes this many seconds.
        scheduler: The address of a Dask scheduler, whose workers then make the runs.
        digits: For each K given, the columns `steps_to_K_digits` and `seconds_to_K_digits` tell
            when a run first had a `relative_error` of at most 10^-K.

    Returns:
        A DataFrame with a row for each run and the columns of runs.csv. If the config holds
        several experiments, the column `experiment` tells them apart.

    Example:
        >>> import lpx
        >>> runs = lpx.sweep(set={"method": "smooth-penalty"}, size=20, instances=2, digits=[3])
        >>> runs[["problem", "status", "steps", "steps_to_3_digits"]]
             problem     status  steps  steps_to_3_digits
        0  popov-000  converged     23                 20
        1  popov-001  converged     24                 21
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


def load(
    folder: AnyPath,
    *more: AnyPath,
    cost: str | Iterable[str] = (),
    accuracy: float | None = None,
    tune_on: int | None = None,
    methods: str | Iterable[str] = (),
    baseline: str | None = None,
    title: str | None = None,
) -> Loaded:
    """Read the stored results in one folder or several.

    It solves nothing, writes nothing and needs no plug-in. The keywords are the options of
    `lpx report`. Bad input raises `lpx.InputError`.

    Args:
        folder: A results folder, or the folder of a suite.
        more: Further folders, whose methods are compared with those of the first.
        cost: A numeric column of runs.csv, or several, to compare by beside steps and seconds.
        accuracy: The largest `relative_error` at which a converged run counts as solved. By
            default it is 1e-4, or what the run's own parameters ask for.
        tune_on: Choose each method's best setting on this many problems, the first ones, and
            compare on the rest.
        methods: The labels of the methods to keep; by default all.
        baseline: The method against which every other is set. It is the `a` of its pairs.
        title: The title of the tables.

    Returns:
        An object with the attributes `runs`, `tables`, `figures` and `comparison`.

    Example:
        >>> import lpx, tempfile
        >>> two = {"method": ["smooth-penalty", "highs-ipm"]}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = lpx.sweep(set=two, size=10, instances=3, jobs=1, out=folder)
        ...     results = lpx.load(folder, baseline="smooth-penalty")
        >>> results.comparison[["a", "b", "quantity"]].values.tolist()
        [['smooth-penalty', 'highs-ipm', 'steps'], ['smooth-penalty', 'highs-ipm', 'seconds']]
    """
    options = Options(
        _names(cost, "cost"), accuracy, tune_on, _names(methods, "methods"), baseline, title
    )
    all_results = read_folders([as_path(each, "folder") for each in (folder, *more)], accuracy)
    for results in all_results:
        if results.shortfall:
            log.warning("%s is incomplete: %s", results.folder, results.shortfall)
    return Loaded(Study(all_results, options))


def _names(given: Any, what: str) -> list[str]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    names = list(given) if several else [] if given is None else [given]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{what} must be a name or a list of names, not {given!r}")
    return names
