"""The content of results folders: what `lpx.load` returns."""

import math
from collections.abc import Mapping
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING

import pandas as pd

from lpx.parameters import Value
from lpx.report.formats import to_html, to_markdown
from lpx.report.study import Part, Study, file_name
from lpx.report.summary import Sheet
from lpx.report.tables import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        return joined_runs({part.name: part.results.runs for part in self._study.parts})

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
