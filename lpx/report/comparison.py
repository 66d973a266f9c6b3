"""The figures of a comparison."""

import itertools
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd

from lpx.report.caveats import unlike_steps
from lpx.report.contestants import QUANTITIES, Comparison
from lpx.report.endings import SOLVED, WRONG
from lpx.report.summary import half_interval

SHIFTS = {"steps": 10, "seconds": 1}
# What a count of 0 stands for in a ratio. Seconds are stored to four decimals.
RESOLUTION = {"steps": 1, "seconds": 1e-4}


@dataclass(frozen=True)
class Pair:
    """A row of comparison.csv. Means are over the cases that both solve."""

    a: str
    b: str
    quantity: str
    cases: int
    problems: int
    mean_difference: float
    """B - A."""
    ci95_low: float
    ci95_high: float
    shifted_geomean_a: float
    shifted_geomean_b: float
    all_cases: int
    solved_a: int
    solved_b: int
    wrong_a: int
    wrong_b: int
    best_a: str
    best_b: str
    note: str


def shifted_geometric_mean(values: pd.Series, quantity: str) -> float:
    """The shift keeps the easiest cases from deciding it. NaN if there are no values."""
    shift = SHIFTS[quantity]
    return float(shift * np.expm1(np.log1p(values / shift).mean()))


def pairs(comparison: Comparison, quantity: str) -> list[Pair]:
    """Cases on one problem are not independent, so each problem gives one mean difference."""
    costs, entries = comparison.costs(quantity), comparison.entries
    solved, wrong = ((comparison.endings == ending).sum() for ending in (SOLVED, WRONG))
    found = []
    for a, b in itertools.combinations(entries, 2):
        both = costs[[a, b]].dropna()
        differences = (both[b] - both[a]).groupby(level=0).mean()
        mean = differences.mean()
        half = half_interval(differences.std(), len(differences))
        pair = Pair(
            a=a,
            b=b,
            quantity=quantity,
            cases=len(both),
            problems=len(differences),
            mean_difference=mean,
            ci95_low=mean - half,
            ci95_high=mean + half,
            shifted_geomean_a=shifted_geometric_mean(both[a], quantity),
            shifted_geomean_b=shifted_geometric_mean(both[b], quantity),
            all_cases=len(costs),
            solved_a=solved[a],
            solved_b=solved[b],
            wrong_a=wrong[a],
            wrong_b=wrong[b],
            best_a=entries[a].place,
            best_b=entries[b].place,
            note=unlike_steps([entries[a], entries[b]]) if quantity == "steps" else "",
        )
        found.append(pair)
    return found


def solved_by_all(comparison: Comparison, quantity: str) -> pd.DataFrame:
    """The costs on the cases that all solve. A contestant that solves none does not empty it."""
    costs = comparison.costs(quantity)
    return costs[costs.dropna(axis="columns", how="all").notna().all(axis="columns")].dropna(
        how="all"
    )


def leader(comparison: Comparison) -> str:
    """Who solves the most cases; of several, who takes the fewest steps."""
    steps = comparison.costs("steps")
    return min(comparison.entries, key=lambda name: (-steps[name].count(), steps[name].sum()))


def leaders_pairs(comparison: Comparison, quantity: str) -> list[Pair]:
    first = leader(comparison)
    return [pair for pair in pairs(comparison, quantity) if first in (pair.a, pair.b)]


def performance_ratios(comparison: Comparison, quantity: str) -> pd.DataFrame:
    """Dolan and Moré's ratios to the best on the case; infinity for a failure."""
    costs = comparison.costs(quantity).clip(lower=RESOLUTION[quantity])
    return costs.div(costs.min(axis="columns").to_numpy(), axis="index").fillna(np.inf)


COLUMNS = ["comparison", *(field.name for field in fields(Pair))]


def comparison_frame(compared: Sequence[Comparison]) -> pd.DataFrame:
    """The content of comparison.csv."""
    rows = [
        {"comparison": number, **asdict(pair)}
        for number, comparison in enumerate(compared, 1)
        for quantity in QUANTITIES
        for pair in pairs(comparison, quantity)
    ]
    frame = pd.DataFrame(rows, columns=COLUMNS)
    return frame.map(lambda value: float(f"{value:.6g}") if isinstance(value, float) else value)
