"""`lpx.sweep` and `lpx.load`: the commands `lpx sweep` and `lpx report` as functions."""

import logging
import math
import tempfile
from collections.abc import Iterable, Mapping
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import pandas as pd

from lpx.api.arguments import AnyConfig, AnyPath, Plugins, as_path, make_request
from lpx.errors import InputError
from lpx.parameters import Value
from lpx.report.files import write_tables
from lpx.report.formats import to_html, to_markdown
from lpx.report.study import Part, ReportOptions, Study, file_name, read_folders
from lpx.report.summary import Sheet
from lpx.report.tables import Document
from lpx.runner.plan import Shard
from lpx.runner.work import Execution, Work

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
        request = make_request(config, folder, set or {}, problems, plugins, digits, **counts)
        frames = {}
        for work in [Work.survey(each, execution) for each in request.sweeps()]:
            work.run()
            frames[work.sweep.experiment.name] = write_tables(work.sweep.store)[0].runs
    return _joined_runs(frames)


def load(
    folder: AnyPath,
    *more: AnyPath,
    cost: str | Iterable[str] = (),
    accuracy: float | None = None,
    tune_on: int | None = None,
    methods: str | Iterable[str] = (),
    baseline: str | None = None,
    title: str | None = None,
) -> "Loaded":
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
    options = ReportOptions(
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


class Loaded:
    """Stored results, as `lpx.load` returns them.

    Printed, or shown in a notebook, they are their tables. With several experiments, tables and
    figures have names such as "popov2022/steps".

    Attributes:
        runs: The content of runs.csv, as a data frame.
        tables: For each quantity, a data frame of its means in the layout of the config.
        figures: The Matplotlib figures of `lpx report`, by the names of their files.
        comparison: The content of comparison.csv, as a data frame.

    Example:
        >>> import lpx, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = lpx.sweep("popov2022", size=10, instances=1, jobs=1, out=folder)
        ...     results = lpx.load(folder)
        >>> list(results.tables)
        ['steps']
    """

    def __init__(self, study: Study) -> None:
        self._study = study

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The content of runs.csv. The column `experiment` tells several apart."""
        return _joined_runs({part.name: part.results.runs for part in self._study.parts})

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """For each quantity, its means in the layout of the config. A dash is NaN.

        As in runs.csv, a method is repeated along the axes of [grid] that it lacks.
        """
        return {
            self._named(part, sheet.quantity): _means(
                Sheet(part.results, sheet.quantity, own_only=False)
            )
            for part in self._study.parts
            for sheet in part.sheets
        }

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        """Those of `lpx report`, by the names of their files."""
        from lpx.report import style

        study = self._study
        with style.styled():
            figures = {
                self._named(part, file_name(drawing.name)): drawing.figure
                for part in study.parts
                for drawing in study.drawings_of_part(part)
            }
            for index in range(len(study.comparisons)):
                figures |= {
                    file_name(d.name): d.figure for d in study.drawings_of_comparison(index)
                }
        return {name: style.showable(figure) for name, figure in figures.items()}

    @property
    def comparison(self) -> pd.DataFrame:
        """The content of comparison.csv; empty if there is nothing to compare."""
        return self._study.comparison_frame

    def __repr__(self) -> str:
        return "\n".join(map(to_markdown, self._documents()))

    def _repr_html_(self) -> str:
        return "\n".join(map(to_html, self._documents()))

    def _documents(self) -> list[Document]:
        study = self._study
        return [part.document for part in study.parts] + study.comparison_documents * study.is_whole

    def _named(self, part: Part, item: str) -> str:
        return f"{part.name}/{item}" if len(self._study.parts) > 1 else item


def _joined_runs(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The column `experiment` tells several apart."""
    if len(frames) == 1:
        return next(iter(frames.values()))
    return pd.concat(frames, names=["experiment"]).reset_index(0).reset_index(drop=True)


def _means(sheet: Sheet) -> pd.DataFrame:
    columns = _index(sheet.columns, sheet.column_axes) if sheet.column_axes else [sheet.quantity]
    means = sheet.grid(attrgetter("mean"), math.nan)
    return pd.DataFrame(means, _index(sheet.rows, sheet.row_axes), columns)


def _index(places: list[tuple[Value, ...]], axes: list[str]) -> pd.Index:
    index = pd.MultiIndex.from_tuples(places, names=axes)
    return index if len(axes) > 1 else index.get_level_values(0)
