"""Whether a set of limits can hold together: a point that meets them, or a conflict."""

from collections.abc import Iterator

import numpy as np

from lpx.arrays import Vector
from lpx.problems.general import GeneralLP
from lpx.solver.explain.proof import Proof
from lpx.solver.explain.search import Search, crossed_limits
from lpx.solver.simplex.elastic import Elastic, Vertex
from lpx.solver.simplex.limits import limits
from lpx.solver.simplex.scaling import scaled

_MANY_ROWS, _MANY_STEPS = 5000, 8000


class Constraints:
    """The limits of an LP in scaled units, to be changed and tested again and again."""

    def __init__(self, lp: GeneralLP, deadline: float) -> None:
        problem = scaled(lp)
        self.units, self._deadline = problem.units, deadline
        self.given = np.array(limits(problem.lp))
        weights = np.concatenate([np.ones_like(lp.row_lower), np.full_like(lp.c, np.inf)])
        self._elastic = Elastic(problem, np.array([weights, weights]), deadline)
        self._last: Vertex | None = None

    @property
    def lp(self) -> GeneralLP:
        return self._elastic.lp

    def set_limits(self, lower: Vector, upper: Vector) -> None:
        self._elastic.set_limits(lower, upper)

    def drop(self, proof: Proof) -> None:
        lower, upper = limits(self.lp)
        lower[proof.places[proof.multipliers < 0]] = -np.inf
        upper[proof.places[proof.multipliers > 0]] = np.inf
        self.set_limits(lower, upper)

    def are_hard(self) -> bool:
        """Whether no conflict shows at a glance, and the simplex method needs long."""
        if self.lp.A.shape[0] < _MANY_ROWS:
            return False
        search = Search(self.lp, self._deadline)
        search.glance()
        return not (search.best or self._elastic.is_solved_within(_MANY_STEPS))

    def test(self) -> bool | Proof | None:
        """True if they hold together, else a sum that shows otherwise; None if neither is found."""
        if crossed := crossed_limits(self.lp):
            return crossed
        for vertex in self._vertices():
            if not vertex.misses.any():
                return True
            if vertex.gap > vertex.doubt:
                places = np.flatnonzero(vertex.multipliers)
                gap = vertex.gap - vertex.doubt
                return Proof(places, vertex.multipliers[places], gap, irreducible=False)
        return None

    def find_conflict(self, found: list[Proof]) -> bool | None:
        """Add a small conflict to `found`, and say whether they hold together; None if unknown.

        If time runs out, the best conflict so far is added all the same.
        """
        search, holds = Search(self.lp, self._deadline), None
        try:
            search.glance()
            for vertex in () if search.is_over else self._vertices():
                if not vertex.misses.any():
                    holds = True
                    break
                search.run(vertex)
                holds = False if vertex.gap > vertex.doubt else None
                if search.succeeded:
                    break
        finally:
            found += [search.best] if search.best else []
        return False if search.best else holds

    def _vertices(self) -> Iterator[Vertex]:
        """The last one often serves again, once the limits that it missed are dropped."""
        if self._last and self._elastic.is_met_by(self._last.x):
            yield self._last._replace(misses=np.zeros_like(self._last.misses))
        for vertex in self._elastic.vertices():
            self._last = vertex
            yield vertex
