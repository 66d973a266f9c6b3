"""The statistics of a comparison: ratios with their intervals, means, and performance profiles."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lpx.arrays import Vector
from lpx.errors import counted
from lpx.report.contestants import Entry, Meeting, Repetitions, mean_cost, problems_of, solves
from lpx.report.results import WRONG, StoredRun, digits_of
from lpx.report.summary import half_interval
from lpx.report.tables import peer_notes, steps_note

DEFAULT_COSTS = ("steps", "seconds")
# The shift keeps the easiest cases from deciding a mean. Other columns have no known unit.
SHIFTS = {"steps": 10, "seconds": 1}
# Earlier releases stored seconds to four decimals, so that some are 0.
LEAST_SECONDS = 1e-4


def unit(quantity: str) -> str:
    """Such as "steps" for steps_to_4_digits. Any other column is its own unit."""
    return quantity.partition("_")[0] if digits_of(quantity) else quantity


@dataclass(frozen=True)
class Score:
    """What one contestant, at its best setting, does on each case."""

    quantity: str
    setting: str
    runs: list[Repetitions]
    costs: Vector
    """NaN where the case is not solved, or the runs lack the column."""
    solved: NDArray[np.bool_]
    measured: NDArray[np.bool_]
    """False where the digits were not recorded, so that the case is neither solved nor failed."""

    @classmethod
    def of(cls, entry: Entry, quantity: str) -> "Score":
        setting, runs = entry.at_best(quantity)
        verdicts = [solves(each, quantity) for each in runs]
        costs = np.array([mean_cost(each, quantity) for each in runs])
        solved, measured = np.array(verdicts, bool), np.array([v is not None for v in verdicts])
        return cls(quantity, setting, runs, costs, solved, measured)

    @property
    def all_runs(self) -> list[StoredRun]:
        return [run for each in self.runs for run in each]

    @property
    def mean(self) -> float:
        return _shifted_geometric_mean(self.costs, self.quantity)

    @property
    def unknown(self) -> NDArray[np.bool_]:
        """The cases that are neither failed nor solved at a known cost."""
        return ~self.measured | (self.solved & np.isnan(self.costs))

    @property
    def has_cost(self) -> bool:
        """False for a peer when the cost is a plug-in's own count."""
        lacking = self.solved.any() and np.isnan(self.costs).all()
        return bool(self.measured.any() and not lacking)

    @property
    def failed_repetitions(self) -> int:
        """On cases that count as solved."""
        solved = (each for each, is_solved in zip(self.runs, self.solved, strict=True) if is_solved)
        return sum(not run.solves(self.quantity) for each in solved for run in each)

    @property
    def wrong(self) -> int:
        """The cases that it does not solve, and on which it ends at a wrong point."""
        claims = np.array([any(run.ending == WRONG for run in each) for each in self.runs])
        return int((claims & self.measured & ~self.solved).sum())


@dataclass(frozen=True)
class Pairing:
    """A row of comparison.csv. Means and ratios are over the cases that both solve."""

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
    ratio: float
    """The geometric mean of B / A."""
    ratio_low: float
    ratio_high: float
    only_a: int
    only_b: int

    @property
    def cheaper(self) -> str | None:
        """Nobody, unless the interval leaves out 1."""
        return self.a if self.ratio_low > 1 else self.b if self.ratio_high < 1 else None


class Comparison:
    """The figures of a meeting. The `baseline`, if it takes part, is the A of its pairs."""

    def __init__(self, meeting: Meeting, baseline: str | None = None) -> None:
        self.entries = dict(sorted(meeting.entries.items()))
        self.sources = [s for entry in self.entries.values() for s in entry.contestant.sources]
        self.methods = {name: entry.contestant.method for name, entry in self.entries.items()}
        self.accuracy = self.sources[0].results.accuracy
        self.shared_axes, self.cases, self.tuning = meeting.footing
        self.problems = problems_of(self.cases)
        self.left_out = meeting.left_out
        self.baseline = baseline if baseline in self.entries else None
        self._pairs = [(b, a) if b == baseline else (a, b) for a, b in meeting.pairs]
        self._pairs.sort(key=lambda pair: pair[0] != baseline)
        self._problem_of_case = np.unique([key for key, _ in self.cases], return_inverse=True)[1]
        self._scores: dict[str, dict[str, Score]] = {}

    def scores(self, quantity: str) -> dict[str, Score]:
        if quantity not in self._scores:
            self._scores[quantity] = {n: Score.of(e, quantity) for n, e in self.entries.items()}
        return self._scores[quantity]

    def pairs(self, quantity: str) -> list[Pairing]:
        return [self._pair(a, b, quantity) for a, b in self._pairs]

    def unlike_steps(self, names: Sequence[str]) -> str:
        return steps_note({name: self.methods[name] for name in names})

    def performance_ratios(self, quantity: str) -> pd.DataFrame:
        """Dolan and Moré's ratios to the best on each case; infinity for a failure.

        Left out are the contestants without this cost, and then the cases where it is not known.
        """
        scores = {name: score for name, score in self.scores(quantity).items() if score.has_cost}
        if not scores:
            return pd.DataFrame()
        known = ~np.any([score.unknown for score in scores.values()], axis=0)
        costs = _positive(np.array([score.costs[known] for score in scores.values()]), quantity)
        ratios = pd.DataFrame((costs / np.fmin.reduce(costs)).T, columns=list(scores))
        return ratios.fillna(np.inf)

    def _pair(self, a: str, b: str, quantity: str) -> Pairing:
        first, second = self.scores(quantity)[a], self.scores(quantity)[b]
        measured = first.measured & second.measured
        both = ~np.isnan(first.costs + second.costs)
        costs = np.array([first.costs, second.costs])[:, both]
        problems = self._problem_of_case[both]
        logs = np.log(_positive(costs, quantity))
        difference, low, high = _mean_over_problems(costs[1] - costs[0], problems)
        ratio, ratio_low, ratio_high = np.exp(_mean_over_problems(logs[1] - logs[0], problems))
        notes = [self.unlike_steps([a, b]) if unit(quantity) == "steps" else ""]
        notes += peer_notes({name: self.methods[name] for name in (a, b)}, [quantity])
        notes += [*score_notes(a, first), *score_notes(b, second)]
        return Pairing(
            a=a,
            b=b,
            quantity=quantity,
            cases=len(problems),
            problems=len(set(problems)),
            mean_difference=difference,
            ci95_low=low,
            ci95_high=high,
            shifted_geomean_a=_shifted_geometric_mean(costs[0], quantity),
            shifted_geomean_b=_shifted_geometric_mean(costs[1], quantity),
            all_cases=int(measured.sum()),
            solved_a=int((measured & first.solved).sum()),
            solved_b=int((measured & second.solved).sum()),
            wrong_a=first.wrong,
            wrong_b=second.wrong,
            best_a=first.setting,
            best_b=second.setting,
            note=" ".join(filter(None, notes)),
            ratio=ratio,
            ratio_low=ratio_low,
            ratio_high=ratio_high,
            only_a=int((measured & first.solved & ~second.solved).sum()),
            only_b=int((measured & second.solved & ~first.solved).sum()),
        )


def _mean_over_problems(values: Vector, problems: NDArray[np.intp]) -> tuple[float, float, float]:
    """With the ends of Student's interval.

    Cases on one problem are not independent, so each problem gives one value, their mean.
    """
    _, groups, sizes = np.unique(problems, return_inverse=True, return_counts=True)
    means = np.bincount(groups, values) / sizes
    mean = means.mean() if len(means) else math.nan
    half = half_interval(means.std(ddof=1), len(means)) if len(means) > 1 else math.nan
    return mean, mean - half, mean + half


def _positive(costs: Vector, quantity: str) -> Vector:
    """For a ratio, 0 counts as the least that can be measured, or that was: 1 for a count."""
    resolution = LEAST_SECONDS if unit(quantity) == "seconds" else 1.0
    return np.maximum(costs, costs.min(where=costs > 0, initial=resolution))


def _shifted_geometric_mean(costs: Vector, quantity: str) -> float:
    """Of those that are not NaN."""
    costs = costs[~np.isnan(costs)]
    if not costs.any():
        return 0.0 if len(costs) else math.nan
    if shift := SHIFTS.get(unit(quantity)):
        return float(shift * np.expm1(np.log1p(costs / shift).mean()))
    return float(np.exp(np.log(_positive(costs, quantity)).mean()))


def score_notes(name: str, score: Score) -> list[str]:
    """Where a figure rests on less than it seems to."""
    if not score.has_cost:
        return [f"The runs of {name} have no {score.quantity}."]
    notes = []
    if count := score.unknown.sum():
        notes.append(f"{name} lacks {score.quantity} on {counted(count, 'case')}.")
    if count := (score.costs == 0).sum():
        notes.append(
            f"{name} has {score.quantity} of 0, which a ratio takes as the least measurable, "
            f"on {counted(count, 'case')}."
        )
    if failed := score.failed_repetitions:
        notes.append(
            f"On the cases that {name} solves it fails in {counted(failed, 'repetition')}, "
            "which its means leave out."
        )
    return notes


COLUMNS = ["comparison", *(field.name for field in fields(Pairing))]


def comparison_frame(compared: Sequence[Comparison], costs: Sequence[str] = ()) -> pd.DataFrame:
    """The content of comparison.csv: these costs, and always the steps and the seconds."""
    rows = [
        {"comparison": number, **asdict(pair)}
        for number, comparison in enumerate(compared, 1)
        for quantity in dict.fromkeys([*costs, *DEFAULT_COSTS])
        for pair in comparison.pairs(quantity)
    ]
    frame = pd.DataFrame(rows, columns=COLUMNS)
    return frame.map(lambda value: float(f"{value:.6g}") if isinstance(value, float) else value)
