"""What is wrong with an LP, in the modeller's names and units, and its form as JSON."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from lpx.arrays import Vector
from lpx.problems.general import GeneralLP, largest_first, some_names
from lpx.solver.explain.cures import cures
from lpx.solver.explain.proof import Proof
from lpx.solver.limits import limits
from lpx.solver.output import sense_advice


class Member(NamedTuple):
    """One side of a row, or one bound of a variable."""

    kind: str
    """Either "row" or "bound"."""
    name: str
    position: int
    """Of the row or the variable in the LP."""
    side: str
    """Either "lower" or "upper"."""
    value: float
    multiplier: float
    cure: float | None
    """The value at which it alone ends the conflict; None unless that is irreducible."""
    mends: bool | None
    """Whether the cure makes the whole model feasible; None if that is not known."""

    @property
    def allowance(self) -> float:
        """Its term in the sum of the members. A negative one is a need."""
        return self.multiplier * self.value * (1 if self.side == "upper" else -1)


@dataclass(frozen=True)
class Conflict:
    """Members that are verified to contradict each other."""

    members: tuple[Member, ...]
    irreducible: bool
    """Whether it is verified too that they no longer do without any one of them."""

    @classmethod
    def of(cls, lp: GeneralLP, proof: Proof, mends: Mapping[int, bool]) -> Self:
        m, names = len(lp.row_names), lp.row_names + lp.column_names
        values, cured = proof.sides(*limits(lp)), cures(proof, *limits(lp))
        multipliers = np.abs(proof.multipliers) / _usual(np.abs(proof.multipliers), values)
        members = (
            Member(
                "row" if place < m else "bound",
                names[place],
                place if place < m else place - m,
                "upper" if proof.multipliers[i] > 0 else "lower",
                float(values[i]),
                float(multipliers[i]),
                float(cured[i]) if proof.irreducible else None,
                mends.get(i),
            )
            for i, place in enumerate(proof.places.tolist())
        )
        return cls(tuple(members), proof.irreducible)

    def __repr__(self) -> str:
        rows, bounds = (some_names(list(names)) or "none" for names in (self.rows, self.bounds))
        return f"<Conflict of rows: {rows}; bounds: {bounds}>"

    @property
    def rows(self) -> dict[str, str]:
        """From each name to "lower" or "upper"; "both" where its own two sides cross."""
        return self._sides("row")

    @property
    def bounds(self) -> dict[str, str]:
        return self._sides("bound")

    @property
    def needed(self) -> float:
        return math.fsum(max(-member.allowance, 0) for member in self.members)

    @property
    def allowed(self) -> float:
        return math.fsum(max(member.allowance, 0) for member in self.members)

    def model(self, lp: GeneralLP) -> GeneralLP:
        """The members alone, with no objective."""
        rows = [member for member in self.members if member.kind == "row"]
        bounds = [member for member in self.members if member.kind == "bound"]
        A = lp.A[[row.position for row in rows]]
        used = sorted({*A.indices[A.data != 0].tolist(), *(b.position for b in bounds)}) or [0]
        lower, upper = np.full_like(lp.c, -np.inf), np.full_like(lp.c, np.inf)
        for bound in bounds:
            (upper if bound.side == "upper" else lower)[bound.position] = bound.value
        crossed = "both" in self.rows.values()
        return GeneralLP(
            A[:, used],
            np.zeros(len(used)),
            np.array([row.value if row.side == "lower" else -np.inf for row in rows]),
            np.array([row.value if row.side == "upper" else np.inf for row in rows]),
            lower[used],
            upper[used],
            row_names=tuple(row.name + f"_{row.side}" * crossed for row in rows),
            column_names=tuple(lp.column_names[j] for j in used),
        )

    def _sides(self, kind: str) -> dict[str, str]:
        sides: dict[str, str] = {}
        for member in self.members:
            if member.kind == kind:
                sides[member.name] = "both" if member.name in sides else member.side
        return sides


class Ray(NamedTuple):
    """A direction that no row or bound stops, and along which the objective improves."""

    direction: dict[str, float]
    """The change of each variable in one unit, largest first."""
    gain: float
    """By how much the objective improves in one unit."""

    @classmethod
    def of(cls, lp: GeneralLP, proof: Proof) -> Self:
        """From a conflict of the dual constraints, whose rows are the variables of the LP."""
        moving, step = proof.places < len(lp.c), np.zeros_like(lp.c)
        step[proof.places[moving]] = proof.multipliers[moving]
        unit = np.abs(step).max()
        direction = {lp.column_names[j]: float(step[j] / unit) for j in largest_first(step)}
        return cls(direction, float(proof.gap / unit))


def _usual(multipliers: Vector, values: Vector) -> float:
    """The multiplier to call 1, so that as many members as can keep their numbers in the sum."""
    sizes = multipliers[values != 0]
    rounded = [f"{size:.9e}" for size in sizes]
    return sizes[rounded.index(Counter(rounded).most_common(1)[0][0])]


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
