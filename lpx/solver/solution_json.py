"""The result of solving one LP, as `lpx solve --json` prints it."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lpx.arrays import Vector, norm
from lpx.problems.general import largest_first
from lpx.problems.optimality import TOLERANCE, weighted_norm
from lpx.solver.solution import Solution
from lpx.solver.solution_text import sense_advice
from lpx.solver.verification import Checked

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
        "sense": "max" if lp.maximise else "min",
        "norm": solution.relaxation.norm if solution.relaxation else "l2",
        "reading": lp.reading or None,
        "warnings": [*lp.notes, *filter(None, [advice])],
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
