"""Figures with a line for each method: convergence, cost against size, performance profiles."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from lpx.errors import listed
from lpx.parameters import show
from lpx.report import style
from lpx.report.comparison import Comparison, unit
from lpx.report.contestants import Entry, mean_cost
from lpx.report.results import SOLVED, Results, StoredRun, spoken
from lpx.report.style import Drawing, plain
from lpx.report.summary import label
from lpx.report.tables import peer_notes
from lpx.store.journal import TracePoint

Styles: TypeAlias = Mapping[str, Mapping[str, Any]]
"""The colour, dashes and marker of each name."""
SAMPLES = 6
LEAST_ERROR = 1e-17
"""An error of 0 is drawn here."""
_MEASURES = {
    "relative_error": "relative error",
    "error": "distance to\nthe solution",
    "violation": "constraint\nviolation",
}


def convergence(results: Results, entries: Mapping[str, Entry], styles: Styles) -> Drawing | None:
    """On the first problem: of each method at its best, or of one method at several settings."""
    traced = [run for run in results.stored if run.record.trace]
    traced = [run for run in traced if run.instance.key == traced[0].instance.key]
    if not any(len(run.record.trace) > 1 for run in traced):
        return None
    one_method = len(results.experiment.methods) == 1
    if one_method:
        runs = _samples(traced)
        looks = _shades(styles[runs[0].cell.method.label], len(runs))
    else:
        runs = _at_best(traced, entries)
        looks = [styles[run.cell.method.label] for run in runs]
    traces = {_name(run, one_method): _trace(run) for run in runs}
    if not traces:
        return None
    measure = _measure(list(traces.values()))
    panels = _panels(list(traces.values()), measure, with_penalty=one_method)
    figure = style.stacked_panels(len(panels), list(traces), 1.55)
    for axes, (x, y) in zip(figure.axes, panels, strict=True):
        _draw_traces(axes, list(traces.values()), looks, x, y)
    style.add_legend(figure, dict(zip(traces, looks, strict=True)))
    problem = traced[0].instance
    where = label(["problem", *problem.point], [problem.name, *problem.point.values()])
    caption = f"Convergence on {where}. A marker ends each run."
    if measure == "violation":
        caption += " The violation can vanish far from the optimum, and these traces have no more."
        errors = {_name(run, one_method): run.record.figures.get("relative_error") for run in runs}
        ends = [f"{error:.2g} for {name}" for name, error in errors.items() if error is not None]
        caption += f" The final relative error is {listed(ends)}." if ends else ""
    data = pd.concat(traces, names=["run"]).reset_index(0).dropna(axis="columns", how="all")
    return Drawing("convergence", caption, figure, data)


def run_figure(trace: pd.DataFrame, title: str) -> Figure:
    """Side by side, for a screen. A known solution adds the distance to it."""
    trace = trace.reindex(columns=TracePoint._fields).astype(float)
    measures = [name for name in ("error", "relative_error") if trace[name].count()] or [
        "violation"
    ]
    panels = _panels([trace], measures[0], with_penalty=True)
    figure = style.new_figure(2.7, 0.5 + 2.3 * len(panels))
    for axes, (x, y) in zip(
        figure.subplots(1, len(panels), squeeze=False).flat, panels, strict=True
    ):
        axes.grid()
        for index, column in enumerate([y] if y == "penalty" else measures):
            _draw_traces(axes, [trace], [style.line_style(index)], x, column)
        if y != "penalty" and len(measures) > 1:
            axes.set_ylabel("error")
    if len(measures) > 1:
        names = [_MEASURES[name].replace("\n", " ") for name in measures]
        figure.legend(figure.axes[0].lines, names, loc="outside lower center", ncols=2)
    figure.suptitle(plain(title, 35 * len(panels)), size="medium")
    return figure


def _samples(traced: Sequence[StoredRun]) -> list[StoredRun]:
    """From the quickest to the slowest, and one that failed."""
    by_steps = sorted(
        {run.record.key: run for run in traced}.values(), key=lambda r: r.record.steps
    )
    chosen: list[StoredRun] = []
    failed = [run for run in by_steps if run.ending != SOLVED]
    for runs in [run for run in by_steps if run.ending == SOLVED], failed:
        count = SAMPLES - len(chosen) - bool(failed and runs is not failed)
        chosen += [runs[round(i)] for i in np.linspace(0, len(runs) - 1, min(count, len(runs)))]
    return chosen


def _at_best(traced: Sequence[StoredRun], entries: Mapping[str, Entry]) -> list[StoredRun]:
    """Of several repetitions, the first."""
    chosen = []
    for name, entry in entries.items():
        cells = {run.cell.key for runs in entry.at_best("steps")[1] for run in runs}
        chosen += [r for r in traced if r.cell.method.label == name and r.cell.key in cells][:1]
    return chosen


def _shades(look: Mapping[str, Any], count: int) -> list[Mapping[str, Any]]:
    """The settings of one method keep its colour and dashes, from dark to light."""
    colour = np.array(to_rgb(look["color"]))
    shifts = np.linspace(-0.6, 0.65, count) if count > 1 else [0.0]
    shades = (colour + abs(shift) * (float(shift > 0) - colour) for shift in shifts)
    markers = style.MARKERS if count > 1 else [look["marker"]]
    return [
        {**look, "color": to_hex(s), "marker": m} for s, m in zip(shades, markers, strict=False)
    ]


def _name(run: StoredRun, one_method: bool) -> str:
    point = run.cell.own_point
    names = [] if one_method and point else [run.cell.method.label]
    name = " ".join([*names, *(f"{axis}={show(value)}" for axis, value in point.items())])
    return name if run.ending == SOLVED or not one_method else f"{name}: {run.ending}"


def _trace(run: StoredRun) -> pd.DataFrame:
    return pd.DataFrame(run.record.trace, columns=TracePoint._fields, dtype=float)


def _measure(traces: Sequence[pd.DataFrame]) -> str:
    """The most telling that all have."""
    return next((name for name in _MEASURES if all(t[name].count() for t in traces)), "violation")


def _panels(
    traces: Sequence[pd.DataFrame], measure: str, *, with_penalty: bool
) -> list[tuple[str, str]]:
    panels = [("step", measure)]
    panels += [("seconds", measure)] * all(trace["seconds"].count() for trace in traces)
    return panels + [("step", "penalty")] * (
        with_penalty and any((t["penalty"] > 0).any() for t in traces)
    )


def _draw_traces(
    axes: Axes, traces: Sequence[pd.DataFrame], looks: Sequence[Mapping[str, Any]], x: str, y: str
) -> None:
    for trace, look in zip(traces, looks, strict=True):
        drawn = trace[[x, y]].dropna()
        drawn = (
            drawn[drawn[y] > 0]
            if y == "penalty"
            else drawn.clip(lower={x: 0, y: LEAST_ERROR}, axis=1)
        )
        axes.plot(drawn[x], drawn[y], markevery=[-1] if len(drawn) else None, **look)
    if any(len(np.asarray(line.get_ydata())) for line in axes.lines):
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(numticks=6))
        axes.yaxis.set_minor_locator(NullLocator())
    ends = [end for trace in traces if (end := trace[x].max()) > 0]
    if ends and max(ends) > 9 * min(ends):  # or the long runs squeeze the short ones
        axes.set_xscale("log", nonpositive="mask")
        axes.set_xlim(left=0.8 if x == "step" else min(ends) / 10)
        _plain_ticks(axes.xaxis)
    else:
        axes.set_xlim(left=0)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=x == "step"))
    axes.set(xlabel=x, ylabel=_MEASURES.get(y, "penalty parameter"))


def cost_against_size(
    entries: Mapping[str, Entry], costs: Sequence[str], styles: Styles, name: str
) -> Drawing | None:
    """Each method at its best setting, with a panel for each cost."""
    rows = []
    for cost in costs:
        for method, entry in entries.items():
            setting, cases = entry.at_best(cost)
            by_size = defaultdict(list)
            for runs in cases:
                by_size[runs[0].instance.point["size"]].append(mean_cost(runs, cost))
            for size, values in sorted(by_size.items()):
                solved = int(np.isfinite(values).sum())
                mean = np.nanmean(values) if 2 * solved >= len(values) else np.nan
                rows.append((cost, method, setting, size, mean, solved, len(values)))
    data = pd.DataFrame(
        rows, columns=["quantity", "method", "setting", "size", "mean", "solved", "problems"]
    )
    drawn = data[data["mean"] > 0]
    if drawn.empty or not pd.api.types.is_numeric_dtype(data["size"]) or data["size"].min() <= 0:
        return None
    costs, methods = list(drawn["quantity"].unique()), list(drawn["method"].unique())
    figure = style.stacked_panels(len(costs), methods)
    sizes = sorted(data["size"].unique())
    for axes, cost in zip(figure.axes, costs, strict=True):
        for method in methods:
            line, look = (
                data[(data["quantity"] == cost) & (data["method"] == method)],
                styles[method],
            )
            means = line["mean"].where(line["mean"] > 0)
            axes.plot(line["size"], means, **look)
            partial = means.where(line["solved"] < line["problems"])
            axes.plot(
                line["size"], partial, **{**look, "linestyle": "", "markerfacecolor": "white"}
            )
        axes.set(xscale="log", yscale="log", xlabel="size", ylabel=plain(spoken(cost), 28))
        _plain_ticks(axes.yaxis)
        ticks = sizes[:: -(-len(sizes) // 6)]
        axes.set_xticks(ticks, [f"{size:g}" for size in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
    style.add_legend(figure, {method: styles[method] for method in methods})
    caption = f"Mean {listed(map(spoken, costs))} against size."
    if (data["solved"] < data["problems"]).any():
        caption += (
            " A hollow marker leaves out unsolved problems; with most unsolved there is none."
        )
    chosen = drawn[drawn["setting"] != ""].drop_duplicates(["method", "setting"])
    caption += "".join(f" {row.method} is at {row.setting}." for row in chosen.itertuples())
    shown = {method: entries[method].contestant.method for method in methods}
    caption += "".join(f" {note}" for note in peer_notes(shown, costs))
    return Drawing(name, caption, figure, data)


def profiles(
    comparison: Comparison, costs: Sequence[str], styles: Styles, name: str
) -> Drawing | None:
    """The share of cases that each contestant solves within a factor of the best."""
    ratios = {cost: comparison.performance_ratios(cost) for cost in costs}
    ratios = {cost: each for cost, each in ratios.items() if len(each) and len(each.columns) > 1}
    if not ratios:
        return None
    names = [name for name in styles if any(name in each for each in ratios.values())]
    figure = style.stacked_panels(len(ratios), names)
    lines = {}
    for axes, (cost, each) in zip(figure.axes, ratios.items(), strict=True):
        end = 1.3 * np.max(each.to_numpy(), where=np.isfinite(each.to_numpy()), initial=1.5)
        for method in each:
            ordered = np.sort(each[method])
            factors = np.unique([1, *ordered[np.isfinite(ordered)], end])
            shares = np.searchsorted(ordered, factors, side="right") / len(ordered)
            axes.step(factors, shares, where="post", **{**styles[method], "marker": ""})
            lines[cost, method] = pd.DataFrame({"factor": factors, "share": shares})
        axes.set(xscale="log", xlim=(1, end), ylim=(-0.03, 1.03), ylabel="share of cases solved")
        axes.set_xlabel(f"{plain(spoken(cost), 24)}, as a multiple of the least")
        _plain_ticks(axes.xaxis)
    style.add_legend(figure, {name: {**styles[name], "marker": ""} for name in names})
    caption = f"Performance profiles (Dolan and Moré) in {listed(map(spoken, ratios))}."
    if len(names) > 2:
        caption += " Each curve is relative to the best of all, so only the ratios rank the others."
    if "steps" in map(unit, ratios) and comparison.unlike_steps(names):
        caption += " Steps of different methods need not cost alike."
    caption += "".join(f" {note}" for note in peer_notes(comparison.methods, ratios))
    data = pd.concat(lines, names=["quantity", "method"]).reset_index([0, 1])
    return Drawing(name, caption, figure, data)


def _plain_ticks(axis: Axis) -> None:
    """For a logarithmic axis, also one too short for powers of ten alone."""
    low, high = axis.get_view_interval()
    if high < 4 * low:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 150 * low else (1,), numticks=7))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
