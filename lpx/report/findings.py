"""A comparison in words and tables: what the runs show, and what weakens that."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lpx.errors import counted, listed
from lpx.methods.base import Status
from lpx.report.comparison import (
    SHIFTS,
    Comparison,
    Pairing,
    Score,
    score_notes,
    unit,
)
from lpx.report.contestants import Source, problems_of
from lpx.report.results import (
    ACCURACY,
    ROUNDOFF_STEPS,
    SOLVED,
    WRONG,
    accuracy_notes,
    digits_of,
    meanings,
    outdated_note,
    roundoff_note,
    spoken,
    tally,
)
from lpx.report.tables import (
    DASH,
    SHARED_SECONDS,
    Document,
    Table,
    like_the_mean,
    may_share_steps,
    peer_notes,
)

# With more pairs than this, the tables set each method against one alone.
MOST_PAIRS = 15
MOST_FINDINGS = 5


def comparison_document(
    comparison: Comparison,
    costs: Sequence[str],
    order: Sequence[str] = (),
    number: int | None = None,
) -> Document:
    """Without a baseline, the findings are about the first method in `order` that takes part."""
    names = list(comparison.entries)
    subject = comparison.baseline or next(n for n in [*order, *names] if n in comparison.entries)
    every = {cost: comparison.pairs(cost) for cost in costs}
    own = {cost: [p for p in pairs if subject in (p.a, p.b)] for cost, pairs in every.items()}
    shown = own if comparison.baseline or len(every[costs[0]]) > MOST_PAIRS else every
    suffix = f"-{number}" if number and number > 1 else ""
    tables = [
        *(_ratios(comparison, shown[cost], f"ratios{suffix}-{cost}") for cost in costs),
        _standings(comparison, costs, f"methods{suffix}"),
        _differences(comparison, shown, f"differences{suffix}"),
    ]
    warnings, caveats = _warnings(comparison), _caveats(comparison, costs)
    if len(shown[costs[0]]) < len(every[costs[0]]):
        caveats.append(f"Each is set against {subject}; comparison.csv has every pair.")
    whom = listed(names) if len(names) <= 3 else f"{len(names)} methods"
    return Document(
        f"Comparison {number} of {whom}" if number else f"Comparison of {whom}",
        [*warnings, _scope(comparison)],
        tables,
        _findings(comparison, own),
        caveats,
        warnings + _settings(comparison, costs),
    )


def _warnings(comparison: Comparison) -> list[str]:
    lacking = {
        f"INCOMPLETE: in {source.results.folder}, {shortfall}."
        for source in comparison.sources
        if (shortfall := source.results.shortfall)
    }
    return sorted(lacking) + accuracy_notes(comparison.accuracy)


def _scope(comparison: Comparison) -> str:
    """Which runs are compared."""
    axes = "".join(f" by {axis}" for axis in comparison.shared_axes)
    problems = counted(len(comparison.problems), "problem")
    notes = [f"{counted(len(comparison.cases), 'case')}: {problems}{axes}."]
    if tuning := len(problems_of(comparison.tuning)):
        notes.append(f"Set aside for choosing settings: the first {counted(tuning, 'problem')}.")
    if left_out := len(comparison.left_out):
        notes.append(f"Left out: {counted(left_out, 'problem')} on which not all have runs.")
    return " ".join(notes)


def _findings(comparison: Comparison, pairs: dict[str, list[Pairing]]) -> list[str]:
    """The pairs that rest on the most cases come first."""
    by_pair = sorted(zip(*pairs.values(), strict=True), key=lambda each: -each[0].cases)
    findings = [_verdict(comparison, *each[:2]) for each in by_pair[:MOST_FINDINGS]]
    return [*findings, _solved(comparison.scores(next(iter(pairs))))]


def _verdict(comparison: Comparison, pair: Pairing, second: Pairing | None = None) -> str:
    """On two methods, in one cost or two. Which cases count as solved may depend on the cost."""
    sentences = [_difference(comparison, pair), *_solved_alone(pair)]
    if second and second.problems > 1:
        sentences.append(_difference(comparison, second))
    if second and digits_of(second.quantity) != digits_of(pair.quantity):
        sentences += _solved_alone(second)
    return " ".join(sentences)


def _difference(comparison: Comparison, pair: Pairing) -> str:
    """It is stated as one only if its interval leaves out 1."""
    cost, ratio, both = spoken(pair.quantity), _ratio(pair.ratio), f"{pair.b} and {pair.a}"
    interval = f"95% interval {_interval(pair)}"
    scores = comparison.scores(pair.quantity)
    if lacking := [name for name in (pair.b, pair.a) if not scores[name].has_cost]:
        return f"{both} cannot be compared in {cost}: the runs of {listed(lacking)} have none."
    if pair.problems < 2:
        return f"{both} have too few solved problems in common to be compared in {cost}."
    if pair.cheaper:
        return f"{pair.b} takes {ratio} times the {cost} of {pair.a} ({interval})."
    return f"{both} show no clear difference in {cost} (ratio {ratio}, {interval})."


def _solved_alone(pair: Pairing) -> list[str]:
    digits = digits_of(pair.quantity)
    return [
        f"{name} reaches {digits} digits on {counted(count, 'case')} where the other does not."
        if digits
        else f"{name} converges on {counted(count, 'case')} where the other fails."
        for name, count in [(pair.a, pair.only_a), (pair.b, pair.only_b)]
        if count
    ]


def _solved(scores: dict[str, Score]) -> str:
    by_count = defaultdict(list)
    for name, score in scores.items():
        if score.measured.any():
            by_count[int(score.solved.sum()), int(score.measured.sum())].append(name)
    counts = [f"{k} of {n} by {listed(by_count[k, n])}" for k, n in sorted(by_count, reverse=True)]
    digits = digits_of(next(iter(scores.values())).quantity)
    wrong = [
        f" {name} says converged at a wrong point on {counted(score.wrong, 'case')}."
        for name, score in scores.items()
        if score.wrong
    ]
    text = f"Cases solved{f' to {digits} digits' if digits else ''}: {'; '.join(counts) or DASH}."
    return text + "".join(wrong)


def _ratios(comparison: Comparison, pairs: Sequence[Pairing], name: str) -> Table:
    header = ["A", "B", "B / A", "95% interval", "both solve", "only A", "only B"]
    rows = []
    for pair in pairs:
        counts = pair.solved_a - pair.only_a, pair.only_a, pair.only_b
        rows.append([pair.a, pair.b, _ratio(pair.ratio), _interval(pair), *map(str, counts)])
    note = "B / A is a geometric mean over the problems that both solve."
    if unit(pairs[0].quantity) == "steps" and comparison.unlike_steps(list(comparison.entries)):
        note += " A step need not cost the same in each method."
    bold = {(i, int(pair.cheaper == pair.b)) for i, pair in enumerate(pairs) if pair.cheaper}
    notes = [note, *peer_notes(comparison.methods, [pairs[0].quantity])]
    return Table(
        name,
        f"Ratios of {spoken(pairs[0].quantity)}",
        header,
        rows,
        2,
        notes,
        bold,
        "Bold: the cheaper of the two, where the interval leaves out 1.",
    )


def _differences(comparison: Comparison, pairs: dict[str, list[Pairing]], name: str) -> Table:
    def text(pair: Pairing) -> str:
        mean, low, high = (
            f"{value:+.1f}"
            if unit(pair.quantity) == "steps" or abs(value) >= 10
            else f"{value:+.3g}"
            for value in (pair.mean_difference, pair.ci95_low, pair.ci95_high)
        )
        if pair.problems < 2:
            return mean if pair.cases else DASH
        return f"{mean} ({low} to {high})"

    rows = [[row[0].a, row[0].b, *map(text, row)] for row in zip(*pairs.values(), strict=True)]
    caption = "Mean of B - A where both solve, with its 95% interval"
    note = "Each cell is the mean of B - A where both solve, with its 95% interval in brackets."
    notes = [note, *peer_notes(comparison.methods, pairs)]
    return Table(name, caption, ["A", "B", *map(spoken, pairs)], rows, 2, notes, is_detail=True)


def _standings(comparison: Comparison, costs: Sequence[str], name: str) -> Table:
    """Each row stands on its own: it would be the same without the others."""
    columns = [list(comparison.scores(cost).values()) for cost in costs]
    rows = []
    for method, *scores in zip(comparison.entries, *columns, strict=True):
        solved, cases = scores[0].solved.sum(), scores[0].measured.sum()
        count = f"{solved}/{cases}" if cases else "n/a"
        rows.append([method, count, *map(_mean, scores), _failures(scores[0])])
    header = ["method", "solved", *map(spoken, costs), "not solved"]
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    shifts = {unit(cost): SHIFTS[unit(cost)] for cost in costs if unit(cost) in SHIFTS}
    shifted = listed(f"{s} {n if s > 1 else n[:-1]}" for n, s in shifts.items()) if shifts else ""
    notes = [
        "Each mean is over the cases that its method solves"
        + (f", shifted by {shifted}." if shifts else ".")
    ]
    if any("(" in entry for row in rows for entry in row[2 : 2 + len(costs)]):
        notes[0] += " (k/n): it is over only k of n cases, so compare by ratios instead."
    return Table(
        name,
        "Cases solved, and geometric means",
        header,
        rows,
        1,
        notes + peer_notes(comparison.methods, costs) + _settings(comparison, costs),
        {(i, 2 + j) for j, scores in enumerate(columns) for i in _cheapest(scores)},
        "Bold: the least mean among the methods that solve the most cases. "
        "A mean over fewer cases is not ranked, however small.",
    )


def _mean(score: Score) -> str:
    count = np.isfinite(score.costs).sum()
    if not count:
        return DASH if score.has_cost else "n/a"
    text = like_the_mean(score.mean, score.mean, digits=3)
    return text if count == len(score.costs) else f"{text} ({count}/{len(score.costs)})"


def _failures(score: Score) -> str:
    failed = [run for run in score.all_runs if run.solves(score.quantity) is False]
    text = tally("stopped short" if run.ending == SOLVED else run.ending for run in failed)
    runs = len(score.all_runs)
    return f"{text} of {runs} runs" if text and runs > len(score.runs) else text


def _cheapest(scores: Sequence[Score]) -> list[int]:
    """Means over different cases are not ranked."""
    cases = [tuple(np.flatnonzero(np.isfinite(score.costs))) for score in scores]
    most = [i for i, each in enumerate(cases) if each and len(each) == max(map(len, cases))]
    if len({cases[i] for i in most}) != 1:
        return []
    least = min(most, key=lambda i: scores[i].mean)
    return [i for i in most if _mean(scores[i]) == _mean(scores[least])]


def _settings(comparison: Comparison, costs: Sequence[str]) -> list[str]:
    where = "the problems set aside" if comparison.tuning else "these problems"
    notes = []
    for name, score in comparison.scores(costs[0]).items():
        by_setting = defaultdict(list)
        for cost in costs:
            by_setting[comparison.scores(cost)[name].setting].append(cost)
        places = [f"{setting} for {listed(used)}" for setting, used in by_setting.items()]
        if any(by_setting):
            text = "; ".join(places if len(places) > 1 else by_setting)
            notes.append(f"{name} stands at its best on {where}: {text}.")
        if (most := max(map(len, score.runs))) > 1:
            failed = score.failed_repetitions
            but = f"; its means leave out {counted(failed, 'failed run')}" if failed else ""
            notes.append(f"{name} is averaged over {most} repetitions{but}.")
    return notes


def _ratio(value: float) -> str:
    if math.isnan(value):
        return DASH
    return f"{value:.0f}" if 100 <= value < 1e6 else f"{value:#.3g}".rstrip(".")


def _interval(pair: Pairing) -> str:
    return f"{_ratio(pair.ratio_low)} to {_ratio(pair.ratio_high)}" if pair.problems > 1 else DASH


def _caveats(comparison: Comparison, costs: Sequence[str]) -> list[str]:
    """What a reader must know before trusting the figures."""
    units, entries = set(map(unit, costs)), comparison.entries
    notes = [
        "An interval takes the problems that both methods solve as a random sample. Among many "
        "intervals, one in twenty will miss."
    ]
    if not comparison.tuning and any(len(entry.settings) > 1 for entry in entries.values()):
        notes.append(
            "Settings are chosen on the very problems that score them, which flatters the method "
            "with more to choose from. --tune-on N chooses them on the first N problems instead."
        )
    if "steps" in units:
        notes.append(comparison.unlike_steps(list(entries)))
    notes += peer_notes(comparison.methods, costs)
    if "seconds" in units:
        notes += _about_seconds(comparison.sources)
    for name, score in comparison.scores(costs[0]).items():
        notes += _about_runs(name, score, comparison.accuracy)
        notes += [
            note for cost in costs for note in score_notes(name, comparison.scores(cost)[name])
        ]
        copies = entries[name].contestant.copies
        if count := sum(any(r.record.contradicts(c[0].record) for r in c) for c in copies):
            runs = counted(count, "run")
            notes.append(f"The folders disagree on {runs} of {name}; the quickest copy counts.")
    return list(dict.fromkeys(filter(None, notes)))


def _about_runs(name: str, score: Score, accuracy: float | None) -> list[str]:
    runs, notes = score.all_runs, []
    solved = [run for run in runs if run.ending == SOLVED]
    if score.wrong:
        notes.append(f"{WRONG}: {meanings(accuracy)[WRONG]}.")
    cut_off = [r for r in runs if r.ending == Status.STEP_LIMIT and not r.solves(score.quantity)]
    if cut_off:
        values = {run.cell.values.get("ITMAX", run.record.steps) for run in cut_off}
        limits = listed(map(str, sorted(values)))
        notes.append(
            f"{name} stops at its step limit, ITMAX={limits}, in {counted(len(cut_off), 'run')}. "
            "With a higher limit it may solve more."
        )
    if accuracy and (count := sum("relative_error" not in r.record.figures for r in solved)):
        notes.append(
            f"{name} has no relative_error in {counted(count, 'solved run')}, so the accuracy "
            f"of {accuracy:g} is not confirmed there."
        )
    errors = [run.record.figures.get("relative_error", 0) for run in solved]
    if not accuracy and (count := sum(error > ACCURACY for error in errors)):
        notes.append(
            f"In {counted(count, 'run')} {name} counts as solved with a relative error above "
            f"{ACCURACY:g}, since its parameters ask no more. --accuracy holds all to one limit."
        )
    if count := sum(run.record.outdated for run in runs):
        notes.append(f"{name}: {outdated_note(count)}")
    if held := [run for run in runs if run.cost(ROUNDOFF_STEPS) > 0]:
        notes.append(f"{name}: {roundoff_note(len(held), sum(r.ending != SOLVED for r in held))}")
    return notes


def _about_seconds(found: Sequence[Source]) -> list[str]:
    cpus = sorted({each["cpu"] for source in found for each in source.results.environments})
    notes = [f"The seconds come from different processors: {'; '.join(cpus)}."] * (len(cpus) > 1)
    shared = any(may_share_steps(source.results.experiment, source.method) for source in found)
    return notes + [SHARED_SECONDS] * shared
