"""The result of solving one LP."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.methods.base import Status
from lpx.problems.general import GeneralLP
from lpx.solver.hard_conflicts import HardConflict
from lpx.solver.verification import Checked

OPTIMAL, CORRECTED = "optimal", "corrected"
UNVERIFIED = "unverified"
"""The method came to an end that it could not prove."""
INTERRUPTED = "interrupted"


class Relaxation(NamedTuple):
    norm: str
    lower: Vector
    upper: Vector
    """With `lower`, the bounds at `Solution.point`."""
    size: float
    """The weighted norm of the moves of rows and bounds together, which was minimised."""


@dataclass(frozen=True)
class Solution:
    lp: GeneralLP
    method: str
    status: str
    message: str = ""
    steps: int = 0
    seconds: float = 0.0
    point: Checked | None = None
    """Where the method ended, verified or not."""
    polished: bool = False
    vertex: bool = False
    why_no_vertex: str = ""
    """Set if one was sought in vain."""
    conflict: HardConflict | None = None
    correction_bounds: tuple[float, float] | None = None
    """Without a verified answer: the weighted norm of the least db lies between these."""
    relaxation: Relaxation | None = None
    """Set if the modeller chose what may move, or by which norm."""

    @property
    def verified(self) -> Checked | None:
        return self.point if self.status in (OPTIMAL, CORRECTED) else None

    @property
    def rebounded(self) -> GeneralLP:
        """The LP with the bounds that `point` has."""
        if self.relaxation is None:
            return self.lp
        return replace(self.lp, lower=self.relaxation.lower, upper=self.relaxation.upper)

    @property
    def bound_corrections(self) -> tuple[Vector, Vector]:
        """New minus old, of the lower and of the upper bounds."""
        old, new = self.lp, self.rebounded
        return _change(old.lower, new.lower), _change(old.upper, new.upper)

    @property
    def kind(self) -> int:
        """That of `point`, where bounds that move count as rows do."""
        return (self.point.kind if self.point else 0) | int(np.any(self.bound_corrections))

    @property
    def vertex_warning(self) -> str:
        if not self.why_no_vertex:
            return ""
        return f"x may not be a vertex, and the duals may be poor prices: {self.why_no_vertex}"

    @property
    def is_unbounded(self) -> bool:
        return self.status == Status.UNBOUNDED or (self.verified is not None and self.kind == 2)


def _change(old: Vector, new: Vector) -> Vector:
    return np.subtract(new, old, out=np.zeros_like(old), where=new != old)
