"""Convergence curves of sample runs."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from lpx.report.caveats import unlike_steps
from lpx.report.comparison import performance_ratios
from lpx.report.contestants import QUANTITIES, Comparison
from lpx.report.endings import SOLVED, ending
from lpx.report.results import Results
from lpx.report.style import line_style, new_figure, plain
from lpx.runner.plan import describe
from lpx.store.record import Record, TracePoint

T = TypeVar("T")
SAMPLES = 6


def convergence(results: Results) -> Figure | None:
    """From the quickest traced run to the slowest, and one that failed."""
    samples = _samples(results)
    traces = {
        f"{name}: {record.status if ending(record) == SOLVED else ending(record)}": pd.DataFrame(
            record.trace, columns=TracePoint._fields, dtype=float
        )
        for name, record in samples
    }
    return trace_figure(traces) if traces else None


def trace_figure(by_name: Mapping[str, pd.DataFrame]) -> Figure:
    """Error and penalty parameter against step. A trace has the columns of `TracePoint`."""
    traces = [trace.reindex(columns=TracePoint._fields).astype(float) for trace in by_name.values()]
    figure = new_figure(2.9 + 0.18 * len(traces))
    left, right = figure.subplots(1, 2, sharex=True)
    known = any((trace["error"] > 0).any() for trace in traces)
    error = (
        ("error", "distance to the solution") if known else ("violation", "constraint violation")
    )
    for axes, (column, meaning) in zip(
        (left, right), (error, ("penalty", "penalty parameter")), strict=True
    ):
        for index, trace in enumerate(traces):
            axes.plot(trace["step"], trace[column].where(trace[column] > 0), **line_style(index))
        if any((trace[column] > 0).any() for trace in traces):
            axes.set_yscale("log")
        else:
            axes.set_yticks([])
            axes.text(0.5, 0.5, "none to show", ha="center", transform=axes.transAxes)
        axes.set(xlabel="step", ylabel=meaning)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.grid(color="0.92")
    figure.legend(left.lines, [plain(name, 105) for name in by_name], loc="outside lower center")
    return figure


def _samples(results: Results) -> list[tuple[str, Record]]:
    traced = {
        key: (describe(instance, cell), record)
        for key, instance, cell in results.experiment.runs()
        if (record := results.records.get(key)) and len(record.trace) > 1
    }
    by_steps = sorted(traced.values(), key=lambda run: run[1].steps)
    converged = [run for run in by_steps if ending(run[1]) == SOLVED]
    failed = [run for run in by_steps if ending(run[1]) != SOLVED]
    chosen = _evenly(converged, SAMPLES - bool(failed))
    return chosen + _evenly(failed, SAMPLES - len(chosen))


def _evenly(items: list[T], count: int) -> list[T]:
    return [items[round(i)] for i in np.linspace(0, len(items) - 1, min(count, len(items)))]


def profiles(comparison: Comparison) -> Figure:
    """The share of cases that each contestant solves within a factor of the best."""
    names = [plain(name) for name in comparison.entries]
    columns = min(len(names), max(1, 105 // (8 + max(map(len, names)))))
    figure = new_figure(2.9 + 0.18 * -(-len(names) // columns))
    panels = dict(zip(QUANTITIES, figure.subplots(1, len(QUANTITIES), sharey=True), strict=True))
    for quantity, axes in panels.items():
        _profile(axes, performance_ratios(comparison, quantity))
        axes.set_xlabel(f"{quantity}, as a multiple of the fewest")
    if unlike_steps(comparison.entries.values()):
        panels["steps"].set_title("steps of different methods need not cost alike", size="medium")
    panels["steps"].set(ylabel="share of cases solved", ylim=(-0.02, 1.02))
    figure.legend(panels["steps"].lines, names, loc="outside lower center", ncols=columns)
    return figure


def _profile(axes: Axes, ratios: pd.DataFrame) -> None:
    end = 1.2 * np.max(ratios.to_numpy(), where=np.isfinite(ratios.to_numpy()), initial=1.7)
    for index, name in enumerate(ratios):
        ordered = np.sort(ratios[name])
        factors = np.unique([1, *ordered[np.isfinite(ordered)], end])
        shares = np.searchsorted(ordered, factors, side="right") / len(ordered)
        axes.step(factors, shares, where="post", **line_style(index))
    axes.set_xscale("log")
    if end < 4:  # too short a range for powers alone
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif end < 200:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlim(1, end)
    axes.grid(color="0.92")
