"""What is wrong with an LP, in the modeller's names and units, and its form as JSON."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from lpx.arrays import Vector
from lpx.problems.general import GeneralLP, largest_first, some_names
from lpx.solver.explain.cures import cure
from lpx.solver.explain.proof import Proof
from lpx.solver.explain.suspects import Suspect
from lpx.solver.limits import limits
from lpx.solver.output import sense_advice


class Member(NamedTuple):
    """One side of a row, or one bound of a variable, in a conflict.

    Attributes:
        kind: "row" or "bound".
        name: The name of the row or the variable.
        position: Its position among the rows or the variables of the LP.
        side: "lower" or "upper".
        value: The side or the bound in the model.
        multiplier: Its positive factor in the sum that proves the conflict.
        cure: The value at which it alone ends this conflict; None unless that is irreducible.
        mends: Whether the cure makes the whole model feasible; None if that is not known.
        enough: The nearest value at which it alone makes the whole model feasible; None if there
            is none or it was not sought.
        relation: ">=" or "<=", or "=" if both sides change together.
        nature: "odd", "closed", "data" or "link", as for a suspect.
    """

    kind: str
    name: str
    position: int
    side: str
    value: float
    multiplier: float
    cure: float | None
    mends: bool | None
    enough: float | None
    relation: str
    nature: str

    @property
    def allowance(self) -> float:
        """Its term in the sum of the members. A negative one is a need."""
        return self.multiplier * self.value * (1 if self.side == "upper" else -1)


@dataclass(frozen=True)
class Conflict:
    """Sides of rows and bounds that are verified to contradict each other.

    Attributes:
        likeliest_first: The members, ordered by how likely each is the mistake.
        irreducible: Whether it is verified too that they no longer do without any one of them.
    """

    likeliest_first: tuple[Member, ...]
    irreducible: bool

    @classmethod
    def of(cls, lp: GeneralLP, proof: Proof, ranked: Sequence[tuple[Suspect, float]]) -> Self:
        """From the suspects, each with a move below which the model stays infeasible."""
        sizes = np.abs(proof.multipliers)
        usual, m = _usual(sizes, proof.sides(*limits(lp))), len(lp.row_names)
        sides = np.where(proof.multipliers > 0, "upper", "lower").tolist()
        keys = zip(proof.places.tolist(), sides, strict=True)
        size_of, members = dict(zip(keys, sizes.tolist(), strict=True)), []
        singles = {(s.places[0], s.side): (s, least) for s, least in ranked if len(s.places) == 1}
        order = dict.fromkeys((place, s.side) for s, _ in ranked for place in s.places)
        for key in (key for key in order if key in size_of):  # a member ranks with its series
            (suspect, least), size = singles[key], size_of[key]
            place, value = key[0], suspect.value
            cured = mends = None
            if proof.irreducible:
                cured = cure(suspect, proof.gap / size)
                if least > max(abs(cured - value), proof.gap / size * (1 + 1e-9)):
                    mends = False
                elif suspect.enough is not None:
                    mends = abs(suspect.enough - cured) <= 1e-9 * abs(cured - value)
            member = Member(
                kind=suspect.kind,
                name=suspect.names[0],
                position=place if place < m else place - m,
                side=suspect.side,
                value=value,
                multiplier=size / usual,
                cure=cured,
                mends=mends,
                enough=suspect.enough,
                relation=suspect.relation,
                nature=suspect.nature,
            )
            members.append(member)
        return cls(tuple(members), proof.irreducible)

    @property
    def members(self) -> tuple[Member, ...]:
        """The rows and then the bounds, in the order of the model."""
        return tuple(sorted(self.likeliest_first, key=lambda m: (m.kind != "row", *m[2:4])))

    def __repr__(self) -> str:
        rows, bounds = (some_names(list(names)) or "none" for names in (self.rows, self.bounds))
        return f"<Conflict of rows: {rows}; bounds: {bounds}>"

    @property
    def rows(self) -> dict[str, str]:
        """From each row to "lower" or "upper", or to "both" where its own two sides cross."""
        return self._sides("row")

    @property
    def bounds(self) -> dict[str, str]:
        """From each variable to the side of its bound, as in `rows`."""
        return self._sides("bound")

    @property
    def needed(self) -> float:
        """What the members require at least, when they are added with their multipliers."""
        return math.fsum(max(-member.allowance, 0) for member in self.members)

    @property
    def allowed(self) -> float:
        """What they permit at most in that sum, which is less than `needed`."""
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
    """A direction that no row or bound stops, and along which the objective improves.

    Attributes:
        direction: The change of each variable in one unit of the move, largest first.
        gain: By how much the objective improves in one unit.
    """

    direction: dict[str, float]
    gain: float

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
    return float(sizes[rounded.index(Counter(rounded).most_common(1)[0][0])])


INFEASIBLE, UNBOUNDED, SOLVABLE, UNDECIDED = "infeasible", "unbounded", "solvable", "undecided"


@dataclass(frozen=True)
class Explanation:
    """Its attributes are described at `ExplainResult`, which is its public form."""

    lp: GeneralLP
    status: str = UNDECIDED
    conflicts: tuple[Conflict, ...] = ()
    rest_feasible: bool | None = None
    ray: Ray | None = None
    message: str = ""
    interrupted: bool = False
    seconds: float = 0.0
    suspects: tuple[Suspect, ...] = ()


def explanation_json(explanation: Explanation) -> str:
    """The same keys whatever the status."""
    lp, ray = explanation.lp, explanation.ray
    document = {
        "status": explanation.status,
        "message": explanation.message,
        "seconds": round(explanation.seconds, 4),
        "sense": "max" if lp.maximise else "min",
        "warnings": [*lp.notes, *filter(None, [ray and sense_advice(lp)])],
        "suspects": [
            {"kind": s.kind, "names": s.names, "side": s.side, "old": s.value}
            | {"nature": s.nature, "enough": s.enough}
            for s in explanation.suspects
        ],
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
            | {"makes_feasible": m.mends, "enough": m.enough}
            for m in conflict.likeliest_first
            if m.cure is not None
        ],
    }
