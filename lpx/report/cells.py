"""A cell of a table in words, and the notes that explain them. A cell is a row of `summarise`."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from lpx.experiment.definition import Component, Experiment
from lpx.methods.base import Status
from lpx.methods.registry import METHODS
from lpx.report.endings import SOLVED, WRONG, counted, meanings, outdated_note, roundoff_note, tally
from lpx.report.results import Results

DASH = "—"
DAGGER = "†"
MOST_MESSAGES = 3
SHARED_SECONDS = (
    "Where cells share iterates, a run's seconds are the sum over its steps, and a shared step "
    "counts in full for each cell. Cells that have parted still form their matrices in one pass "
    "and divide its time evenly, so a run would take somewhat longer alone."
)


def mean_text(cell: Any) -> str:
    """Three digits or more. The count of a single run stays an integer."""
    return _mean(cell.mean, cell.converged)


def _mean(mean: float, count: int) -> str:
    if not mean or (count == 1 and mean.is_integer() and abs(mean) < 1e5):
        return f"{mean:.0f}"
    return like_the_mean(mean, mean, digits=3)


def like_the_mean(mean: float, value: float, digits: int) -> str:
    """One decimal where step counts lie."""
    return f"{value:.1f}" if 10 <= abs(mean) < 1e5 else f"{value:#.{digits}g}".rstrip(".")


def cell_text(cell: Any) -> str:
    marks = DAGGER * bool(cell.roundoff) + "*" * bool(cell.lacking)
    if not cell.runs:
        return marks or "n/a"
    if cell.unsuitable == cell.runs:
        return "n/a" + marks
    if cause := _cause(cell):
        return f"{DASH} ({cause}){marks}"
    if 2 * cell.converged < cell.runs:
        text = DASH
    elif math.isnan(cell.mean):
        return "n/a" + marks  # the runs do not have this quantity
    else:
        text = mean_text(cell)
    if not math.isnan(cell.ci95):
        text += f" ± {like_the_mean(cell.mean, cell.ci95, digits=2)}"
    return text + counts_text(cell) + marks


def counts_text(cell: Any) -> str:
    """Such as " (3/5, 1 wrong)"; empty where it would tell nothing."""
    counts = [f"{cell.converged}/{cell.runs}"] * (0 < cell.converged < cell.runs)
    counts += [f"{cell.wrong} wrong"] * bool(cell.wrong)
    return f" ({', '.join(counts)})" if counts else ""


def _cause(cell: Any) -> str:
    """The ending of all its runs, if they fail alike and not at the step limit."""
    alike = not cell.converged and len(set(cell.failures)) == 1
    return cell.failures[0] if alike and cell.failures[0] != Status.STEP_LIMIT else ""


def hides_failures(cell: Any) -> bool:
    """Whether `cell_text` leaves more untold than that runs met the step limit."""
    return bool(cell.wrong or (set(cell.failures) - {Status.STEP_LIMIT} and not _cause(cell)))


def failure_text(cell: Any, quantity: str) -> str:
    """With the mean of the wrong runs: a study of loose stopping tests is about them."""
    text = tally(cell.failures) if hides_failures(cell) else ""
    if math.isnan(cell.wrong_mean):
        return text
    return text.replace(WRONG, f"{WRONG} ({_mean(cell.wrong_mean, cell.wrong)} {quantity})")


def legend(cells: pd.DataFrame, verb: str) -> list[str]:
    dashes = 2 * cells["converged"] < cells["runs"]
    signs = {
        "± is the 95% interval of the mean": cells["ci95"].notna().any(),
        f"(k/n): k of n runs {verb}": cells["converged"].between(1, cells["runs"] - 1).any(),
        f"{DASH}: fewer than half {verb}": (dashes & (cells["unsuitable"] < cells["runs"])).any(),
        "n/a: the method does not take the problem": cells["unsuitable"].any(),
        "n/a: the runs do not have this column": (
            ~dashes & cells["mean"].isna() & (cells["lacking"] == 0)
        ).any(),
        "wrong: runs that say converged at a wrong point, left out of the mean": cells[
            "wrong"
        ].any(),
    }
    text = " ".join(f"{sign}." for sign, needed in signs.items() if needed)
    return [text] if text else []


def roundoff_notes(results: Results) -> list[str]:
    endings = results.endings[results.distinct & results.held_by_roundoff]
    return [roundoff_note(len(endings), (endings != SOLVED).sum())] if len(endings) else []


def outdated_notes(results: Results) -> list[str]:
    keys = results.records.keys() & set(results.planned["key"])
    count = sum(results.records[key].outdated for key in keys)
    return [outdated_note(count)] if count else []


def failure_notes(results: Results) -> list[str]:
    """For each way in which runs failed: how many, what it means, and what the methods said."""
    notes = []
    for ending, meaning in meanings(results.accuracy).items():
        messages = results.planned["message"][results.distinct & (results.endings == ending)]
        if messages.empty:
            continue
        name = (
            f"{ending}, wherever no other cause is named" if ending == Status.STEP_LIMIT else ending
        )
        note = f"{name} ({counted(len(messages), 'run')}): {meaning}."
        notes.append(note if ending == WRONG else note + _commonest(messages))
    return notes


def _commonest(messages: pd.Series) -> str:
    counts = messages[messages != ""].value_counts()
    shown = [
        f"{textwrap.shorten(text, 160)} ({count})" for text, count in counts[:MOST_MESSAGES].items()
    ]
    rest = ["others in runs.csv"] * (len(counts) > MOST_MESSAGES)
    return f" Messages: {'; '.join(shown + rest)}." if shown else ""


def may_share_steps(experiment: Experiment, method: Component) -> bool:
    return len({cell.key for cell in experiment.cells() if cell.method.name == method.name}) > 1


def steps_note(methods: Mapping[str, Component]) -> str:
    """A warning where the steps of these methods, given by name, may differ in kind."""
    if len({method.name for method in methods.values()}) == 1:
        return ""
    by_kind = defaultdict(list)
    for name, method in methods.items():
        by_kind[_step_kind(method)].append(name)
    if len(by_kind) == 1 and "" not in by_kind:
        return ""
    verb = "are not" if len(by_kind.keys() - {""}) > 1 else "may not be"
    kinds = "; ".join(
        f"{f'{kind} steps' if kind else 'kind not known'}: {', '.join(names)}"
        for kind, names in by_kind.items()
    )
    detail = f" ({kinds})" if any(by_kind) else ""
    return f"The methods' steps {verb} alike{detail}, so fewer steps need not mean less work."


def _step_kind(method: Component) -> str:
    """Empty for a plug-in: a report runs no code of the user's."""
    built_in = method.is_built_in and method.name in METHODS.built_in
    return METHODS[method.name].step_kind if built_in else ""
