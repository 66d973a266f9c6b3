"""The content of results folders: what `lpx.load` returns."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Self

import pandas as pd

from lpx.parameters import Value
from lpx.report.comparison import comparison_frame
from lpx.report.contestants import Comparison, comparisons
from lpx.report.endings import MISSING
from lpx.report.findings import documents
from lpx.report.formats import to_html, to_markdown
from lpx.report.results import StoredResults
from lpx.report.tables import Document, Sheet, document, sheets
from lpx.store.folder import stores_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class Loaded:
    """With several experiments, tables and figures have names such as "popov2022/steps"."""

    _experiments: dict[str, StoredResults]

    @classmethod
    def read(cls, folders: Sequence[Path]) -> Self:
        stores = {s.folder.resolve(): s for folder in folders for s in stores_in(folder)}
        names = [folder.name for folder in stores]
        if len(set(names)) < len(names):
            names = [str(store.folder) for store in stores.values()]
        experiments = dict(zip(names, map(StoredResults.read, stores.values()), strict=True))
        for results in experiments.values():
            if results.shortfall:
                log.warning("%s is incomplete: %s", results.folder, results.shortfall)
        return cls(experiments)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The content of runs.csv."""
        return joined_runs({name: results.runs for name, results in self._experiments.items()})

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """For each quantity, its means in the layout of the config. A dash is NaN."""
        return {
            self._named(name, sheet.quantity): _means(sheet)
            for name, quantities in self._sheets.items()
            for sheet in quantities
        }

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        """Those of `lpx report`, by the names of their files."""
        from lpx.report import figures as gallery
        from lpx.report import style
        from lpx.report.style import showable

        with style.styled():
            figures = {
                self._named(name, drawing.name): drawing.figure
                for name, results in self._experiments.items()
                for drawing in gallery.of_experiment(results, self._sheets[name])
            }
            figures |= {d.name: d.figure for d in gallery.of_comparisons(self._comparisons)}
        return {name: showable(figure) for name, figure in figures.items()}

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """The content of comparison.csv; empty if there is nothing to compare."""
        return comparison_frame(self._comparisons)

    def __repr__(self) -> str:
        return "\n".join(map(to_markdown, self._documents()))

    def _repr_html_(self) -> str:
        return "\n".join(map(to_html, self._documents()))

    @cached_property
    def _sheets(self) -> dict[str, list[Sheet]]:
        return {name: sheets(results) for name, results in self._experiments.items()}

    @cached_property
    def _comparisons(self) -> list[Comparison]:
        return comparisons(list(self._experiments.values()))

    def _documents(self) -> list[Document]:
        each = [document(r, self._sheets[name]) for name, r in self._experiments.items()]
        whole = not any(results.count(MISSING) for results in self._experiments.values())
        return [*each, *(documents(self._comparisons, short=True) if whole else [])]

    def _named(self, experiment: str, item: str) -> str:
        return f"{experiment}/{item}" if len(self._experiments) > 1 else item


def joined_runs(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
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
