"""Every figure of an experiment or a comparison. Call these inside `style.styled()`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from lpx.report import curves, heat_maps
from lpx.report.contestants import Comparison, comparisons
from lpx.report.curves import profiles
from lpx.report.results import StoredResults
from lpx.report.tables import Sheet, sheets


class Drawing(NamedTuple):
    name: str
    """Of its files, without the suffix."""
    caption: str
    figure: Figure


def drawings(results: StoredResults) -> list[Drawing]:
    """Those of one folder."""
    return of_experiment(results, sheets(results)) + of_comparisons(comparisons([results]))


def of_experiment(results: StoredResults, quantities: Sequence[Sheet]) -> list[Drawing]:
    found: list[tuple[str, str, Figure | None]] = []
    for sheet in quantities:
        name = re.sub(r"\W", "_", sheet.quantity)
        found += [
            (name, f"Mean {sheet.quantity} in each cell", heat_maps.value_map(sheet)),
            ("deviation", "Deviation from the published table", heat_maps.deviation_map(sheet)),
        ]
    found += [
        ("spread", "Spread over the problems", heat_maps.spread(results, quantities[0])),
        ("convergence", "Convergence of sample runs", curves.convergence(results)),
    ]
    return [Drawing(name, caption, figure) for name, caption, figure in found if figure]


def of_comparisons(compared: Sequence[Comparison]) -> list[Drawing]:
    caption = "Performance profiles (Dolan and Moré)"
    return [
        Drawing("profile" if number == 1 else f"profile-{number}", caption, profiles(comparison))
        for number, comparison in enumerate(compared, 1)
    ]
