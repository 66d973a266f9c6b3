"""The result of solving one LP, as `lpx solve` prints it: as text, and as JSON."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lpx.arrays import Vector, norm
from lpx.errors import counted, listed
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP, largest_first
from lpx.problems.optimality import TOLERANCE, weighted_norm
from lpx.solver.solution import Solution
from lpx.solver.verification import Checked, check
from lpx.solver.wording import Change, changes_table, number, table

MOST_VARIABLES = 20
KINDS = (
    "proper: feasible and bounded",
    "infeasible: the {} must move",
    "unbounded: the costs must move",
    "infeasible, and so is its dual: {} and costs must move",
)
TRACE_HEADER = f"{'step':>5}{'objective':>18}" + "".join(
    f"{heading:>10}" for heading in ("primal", "dual", "gap", "|db|", "|dc|")
)


def trace_line(lp: GeneralLP, step: int, answer: Answer) -> str:
    """The residuals are those of the LP with the corrections of that step."""
    point = check(lp, answer)
    objective = lp.corrected(point.db, point.dc).objective(point.x)
    figures = *point.checks[:3], norm(point.db), norm(point.dc)
    return f"{step:5}{objective:18.9e}" + "".join(f"{figure:10.1e}" for figure in figures)


def model_text(name: str, lp: GeneralLP) -> str:
    rows, columns, nonzeros = lp.dimensions
    sizes = counted(rows, "row"), counted(columns, "column"), counted(nonzeros, "nonzero")
    sense = "maximise" if lp.maximise else "minimise"
    return f"{name}: {', '.join(sizes)}; " + (f"read as {lp.reading}" if lp.reading else sense)


def sense_advice(lp: GeneralLP) -> str:
    """For an LP that is unbounded. Empty if somebody chose its sense."""
    if lp.sense_named:
        return ""
    taken, other = ("max", "min") if lp.maximise else ("min", "max")
    return (
        f"The file names no sense, and the LP is unbounded when {taken}imised. "
        f"Did you mean --sense {other}?"
    )


def solution_text(solution: Solution) -> str:
    verified = solution.verified
    facts = "\n".join(f"{label:<11}{fact}" for label, fact in _facts(solution))
    advice = sense_advice(solution.lp) if solution.is_unbounded else ""
    tables = _tables(solution, verified) if verified else []
    return "\n\n".join(filter(None, [facts, advice, *tables]))


def _facts(solution: Solution) -> Iterator[tuple[str, str]]:
    lp, point, kind = solution.lp, solution.point, solution.kind
    yield "status", solution.status + (f": {solution.message}" if solution.message else "")
    if point is not None:
        objective = number(lp.corrected(point.db, point.dc).objective(point.x))
        if solution.verified:
            moved = ["right-hand sides"] * (point.kind % 2)
            moved += ["bounds"] * bool(np.any(solution.bound_corrections))
            yield "kind", f"{kind} ({KINDS[kind].format(listed(moved))})"
            yield "objective", objective + " (of the corrected LP)" * bool(kind)
        else:
            norms = f"|db| {norm(point.db):.4g}, |dc| {norm(point.dc):.4g}"
            yield "best point", f"not verified: objective {objective}, {norms}"
        yield "residuals", _residuals(point, corrected=bool(kind))
        if point.miss and not solution.verified:
            yield "worst row", f"{lp.row_names[point.miss.row]}, missed by {point.miss.size:.3g}"
    if known := _known_of_the_correction(*solution.correction_bounds or (0, np.inf)):
        yield "correction", known
    if solution.steps or point is not None:
        work = f"{counted(solution.steps, 'step')}, {solution.seconds:.2f} s"
        after = " and ".join(
            ["polished"] * solution.polished + ["moved to a vertex"] * solution.vertex
        )
        yield "method", f"{solution.method}, {work}" + f", then {after}" * bool(after)
    if solution.vertex_warning:
        yield "warning", solution.vertex_warning


def _known_of_the_correction(least: float, most: float) -> str:
    if most == 0:
        return "none of the rows: the LP is feasible"
    ends = [f"at least {least:.7g}"] * bool(least > 0) + [f"at most {most:.7g}"] * bool(
        most < np.inf
    )
    return f"the least has a size of {listed(ends)}" if ends else ""


def _residuals(point: Checked, corrected: bool) -> str:
    checks = point.checks
    parts = [f"{name} {error:.0e}" for name, error in zip(checks._fields, checks[:3], strict=False)]
    if corrected:
        excess = max(checks.rhs_correction, checks.cost_correction)
        parts.append(f"least correction {f'{excess:.0e}' if np.isfinite(excess) else 'unproven'}")
    return f"{', '.join(parts)} (tolerance {TOLERANCE:.0e})"


def _tables(solution: Solution, point: Checked) -> Iterator[str]:
    lp, relaxation = solution.lp, solution.relaxation
    is_sum = relaxation is not None and relaxation.norm == "l1"
    rows = [
        Change.of_row(lp.row_names[i], lp.row_lower[i], lp.row_upper[i], point.db[i])
        for i in np.flatnonzero(point.db)
    ]
    lower, upper = solution.bound_corrections
    bounds = [
        *_of_columns(lp, "lower bound", ">=", lp.lower, lower),
        *_of_columns(lp, "upper bound", "<=", lp.upper, upper),
    ]
    if rows or bounds:
        counts = {noun: len(some) for noun, some in (("row", rows), ("bound", bounds)) if some}
        what = listed([counted(count, noun) for noun, count in counts.items()])
        weighted = relaxation.size if relaxation else weighted_norm(point.db, lp.weights[0])
        yield _title(what, np.concatenate([point.db, lower, upper]), weighted, is_sum)
        yield changes_table(lp, " or ".join(counts), rows + bounds)
    if costs := _of_columns(lp, "cost", "", lp.c, -point.dc):
        # The weights of a relaxation may be relative ones, which the LP does not hold.
        size = None if relaxation else weighted_norm(point.dc, lp.weights[1])
        yield _title(counted(len(costs), "cost"), point.dc, size, is_sum)
        yield changes_table(lp, "column", costs)
    if len(point.x) <= MOST_VARIABLES:
        lines = [[name, number(x)] for name, x in zip(lp.column_names, point.x, strict=True)]
        yield table(["variable", "value"], lines)
    else:
        yield "--json gives the variables and the duals."


def _of_columns(
    lp: GeneralLP, noun: str, relation: str, old: Vector, moves: Vector
) -> list[Change]:
    names = lp.column_names
    return [Change(names[j], noun, relation, (old[j],), moves[j]) for j in np.flatnonzero(moves)]


def _title(what: str, moves: Vector, weighted: float | None, is_sum: bool) -> str:
    size = number(np.abs(moves).sum() if is_sum else norm(moves), 7)
    title = f"{what} must move, by a {'sum' if is_sum else 'norm'} of {size}"
    if weighted is None or number(weighted, 7) == size:
        return f"{title}:"
    return f"{title} ({number(weighted, 7)} with the weights):"


_OF_LAST_POINT = ("objective", "rhs_correction_norm", "cost_correction_norm", "x")
_FIGURES = (
    "kind",
    "objective",
    "rhs_correction_norm",
    "cost_correction_norm",
    "weighted_rhs_correction_norm",
    "weighted_cost_correction_norm",
    "correction_size",
    "rhs_corrections",
    "lower_bound_corrections",
    "upper_bound_corrections",
    "cost_corrections",
    "x",
    "duals",
    "reduced_costs",
)


def solution_json(solution: Solution) -> str:
    return _indented(solution_fields(solution), "\n")


def _indented(value: Any, margin: str) -> str:
    """As `json.dumps(indent=2)`, which is slow over many variables."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value, indent=2, allow_nan=False).replace("\n", margin)
    inner = margin + "  "
    if set(map(type, value.values())) == {float}:
        body = json.dumps(value, separators=("," + inner, ": "), allow_nan=False)[1:-1]
    else:
        entries = (f"{json.dumps(key)}: {_indented(entry, inner)}" for key, entry in value.items())
        body = f",{inner}".join(entries)
    return f"{{{inner}{body}{margin}}}"


def solution_fields(solution: Solution) -> dict[str, Any]:
    """The same keys whatever the status. What is not verified is None."""
    lp, point, verified = solution.lp, solution.point, solution.verified
    conflict, miss = solution.conflict, point.miss if point else None
    figures = _figures(solution, verified) if verified else dict.fromkeys(_FIGURES)
    last = _figures(solution, point) if point and not verified else None
    advice = sense_advice(lp) if solution.is_unbounded else ""
    bounds = solution.correction_bounds
    document = {
        "status": str(solution.status),
        "message": solution.message,
        "method": solution.method,
        "steps": solution.steps,
        "seconds": round(solution.seconds, 4),
        "polished": solution.polished,
        "vertex": solution.vertex,
        "sense": "max" if lp.maximise else "min",
        "norm": solution.relaxation.norm if solution.relaxation else "l2",
        "reading": lp.reading or None,
        "warnings": [*lp.notes, *filter(None, [advice, solution.vertex_warning])],
        **figures,
        "residuals": _named(point.checks._fields, np.array(point.checks)) if point else None,
        "tolerance": TOLERANCE,
        "largest_miss": {"row": lp.row_names[miss.row], "size": _plain(miss.size)}
        if miss
        else None,
        "conflict": {"rows": conflict.rows, "columns": conflict.columns} if conflict else None,
        "last_point": last and {key: _plain(last[key]) for key in _OF_LAST_POINT},
        "correction_bounds": _named(("lower", "upper"), np.array(bounds)) if bounds else None,
    }
    return {key: _plain(value) for key, value in document.items()}


def _figures(solution: Solution, point: Checked) -> dict[str, Any]:
    lp, (lower, upper) = solution.lp, solution.bound_corrections
    corrected, weighted = lp.corrected(point.db, point.dc), weighted_norm(point.db, lp.weights[0])
    return {
        "kind": solution.kind,
        "objective": corrected.objective(point.x),
        "rhs_correction_norm": norm(point.db),
        "cost_correction_norm": norm(point.dc),
        "weighted_rhs_correction_norm": weighted,
        "weighted_cost_correction_norm": weighted_norm(point.dc, lp.weights[1]),
        "correction_size": solution.relaxation.size if solution.relaxation else weighted,
        "rhs_corrections": _moves(lp.row_names, point.db),
        "lower_bound_corrections": _moves(lp.column_names, lower),
        "upper_bound_corrections": _moves(lp.column_names, upper),
        "cost_corrections": _moves(lp.column_names, -point.dc),
        "x": _named(lp.column_names, point.x),
        "duals": _named(lp.row_names, point.y),
        "reduced_costs": _named(lp.column_names, corrected.c - lp.A.T @ point.y),
    }


def _moves(names: Sequence[str], moves: Vector) -> dict[str, float | None]:
    order = largest_first(moves)
    return _named([names[i] for i in order], moves[order])


def _named(names: Sequence[str], values: Vector) -> dict[str, float | None]:
    numbers = (values + 0.0).tolist()
    return dict(
        zip(names, numbers if np.isfinite(values).all() else map(_plain, numbers), strict=True)
    )


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity, and nobody wants -0.0."""
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    return value
