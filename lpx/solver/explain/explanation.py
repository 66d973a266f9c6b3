"""What is wrong with an LP, and its form as JSON."""

import json
from dataclasses import dataclass
from typing import Any

from lpx.problems.general import GeneralLP
from lpx.solver.explain.findings import Conflict, Ray
from lpx.solver.solution_text import sense_advice

INFEASIBLE, UNBOUNDED, SOLVABLE, UNDECIDED = "infeasible", "unbounded", "solvable", "undecided"


@dataclass(frozen=True)
class Explanation:
    lp: GeneralLP
    status: str = UNDECIDED
    """Any other than "undecided" is verified."""
    conflicts: tuple[Conflict, ...] = ()
    """No two share a member."""
    rest_feasible: bool | None = None
    """Whether the model is feasible without the members of all these; None if not known."""
    ray: Ray | None = None
    message: str = ""
    """Why the work is incomplete, if it is."""
    interrupted: bool = False
    seconds: float = 0.0


def explanation_json(explanation: Explanation) -> str:
    """The same keys whatever the status."""
    lp, ray = explanation.lp, explanation.ray
    document = {
        "status": explanation.status,
        "message": explanation.message,
        "seconds": round(explanation.seconds, 4),
        "sense": "max" if lp.maximise else "min",
        "warnings": [*lp.notes, *filter(None, [ray and sense_advice(lp)])],
        "conflicts": [_conflict(conflict) for conflict in explanation.conflicts],
        "rest_feasible": explanation.rest_feasible,
        "ray": ray._asdict() if ray else None,
    }
    return json.dumps(document, indent=2, allow_nan=False)


def _conflict(conflict: Conflict) -> dict[str, Any]:
    members = conflict.members
    return {
        "rows": conflict.rows,
        "bounds": conflict.bounds,
        "irreducible": conflict.irreducible,
        "needed": conflict.needed,
        "allowed": conflict.allowed,
        "multipliers": {
            f"{kind}s": {m.name: m.multiplier for m in members if m.kind == kind}
            for kind in ("row", "bound")
        },
        "cures": [
            {"kind": m.kind, "name": m.name, "side": m.side, "old": m.value, "new": m.cure}
            | {"makes_feasible": m.mends}
            for m in members
            if m.cure is not None
        ],
    }
