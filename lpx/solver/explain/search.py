"""Looking for a small irreducible conflict.

Write all the limits as G x <= g. The support of a vertex of {y >= 0, G'y = 0, g.y = -1} is an
irreducible conflict (Gleeson and Ryan, 1990). The vertex of least weight is a short one, and
weights of 1 / y make the next one shorter.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.problems.general import GeneralLP
from lpx.solver.explain.proof import CANCELLED, Proof, proved
from lpx.solver.limits import limited, limits, scaled
from lpx.solver.simplex import TOLERANCE, Elastic, Simplex, Vertex

_REWEIGHTINGS = 3
_STARTS = 6
# Simplex steps times the size of the LP: what may be spent on shortening a proved conflict.
_EFFORT = 2e7
_LEAST_STEPS, _MOST_STEPS = 600, 2500
# A limit with this many times more slack than any is missed by would only spoil the scaling.
_FAR = 1e5


def _crossed_limits(lp: GeneralLP) -> Proof | None:
    lower, upper = limits(lp)
    for place in np.flatnonzero(lower > upper)[:1]:
        gap = lower[place] - upper[place]
        return Proof(np.array([place, place]), np.array([-1.0, 1.0]), gap, irreducible=True)
    return None


def _one_row_conflict(lp: GeneralLP) -> Proof | None:
    """The shortest row that the bounds of its variables keep from its range."""
    rises, falls = lp.A.maximum(0), lp.A.minimum(0)
    too_high = rises @ lp.lower + falls @ lp.upper > lp.row_upper + TOLERANCE
    too_low = rises @ lp.upper + falls @ lp.lower < lp.row_lower - TOLERANCE
    suspects = np.flatnonzero(too_high | too_low)
    for row in suspects[np.argsort(np.diff(lp.A.indptr)[suspects], kind="stable")]:
        y = np.zeros_like(lp.row_lower)
        y[row] = 1.0 if too_high[row] else -1.0
        if proof := proved(lp, y):
            return proof
    return None


class _ConflictSearch:
    """`best` is a proved conflict, or None, whenever time runs out."""

    def __init__(self, lp: GeneralLP) -> None:
        self._lp = lp
        self._steps = int(
            np.clip(_EFFORT / (lp.A.nnz + sum(lp.A.shape)), _LEAST_STEPS, _MOST_STEPS)
        )
        self.best: Proof | None = None

    @property
    def succeeded(self) -> bool:
        return self.best is not None and self.best.irreducible

    @property
    def is_over(self) -> bool:
        return self.succeeded and (self._steps <= 0 or len(self.best or ()) <= 3)

    def glance(self) -> None:
        """Take what shows without solving anything."""
        self._keep(_crossed_limits(self._lp) or _one_row_conflict(self._lp))

    def run(self, vertex: Vertex) -> None:
        """Start from the vertex of least violation."""
        if vertex.gap <= 0:  # it misses by roundoff, and the polyhedron may be empty
            return
        self._keep(proved(self._lp, vertex.multipliers[: len(self._lp.row_lower)]))
        for reach in _FAR, 0.0:  # the limits that are tight or missed hold a conflict too
            if self.is_over:
                return
            for proof in self._proofs(_Polyhedron(self._lp, vertex, reach)):
                self._keep(proof)
                if self.is_over:
                    return
            if self.succeeded:
                return

    def _keep(self, proof: Proof | None) -> None:
        proofs = [found for found in (self.best, proof) if found is not None]
        self.best = min(proofs, key=lambda p: (not p.irreducible, len(p)), default=None)

    def _proofs(self, polyhedron: "_Polyhedron") -> Iterator[Proof | None]:
        """Each new start makes some members of the earlier conflicts dear."""
        random = np.random.default_rng(0)
        first = 1 + 0.1 * random.random(polyhedron.size)  # ties would stall the simplex method
        seen = set()
        for _ in range(_STARTS):
            weights = first
            for _ in range(1 + _REWEIGHTINGS):
                y = polyhedron.lightest(weights, self._steps if self.succeeded else None)
                self._steps -= polyhedron.steps
                if y is None:
                    return
                support = y > 1e-9 * y.max()
                if (key := support.tobytes()) in seen:
                    break
                seen.add(key)
                if not self.succeeded or support.sum() < len(self.best or ()):
                    yield polyhedron.proof(y)
                weights = first / (0.1 + y / np.median(y[support]))
            first = np.where(support & (random.random(len(first)) < 0.5), 30 * first, first)
            yield None


class _Polyhedron:
    """g is taken as the slack at the vertex, which G'y = 0 allows. Few entries are then negative,
    and the dual simplex method stays among the limits around them."""

    def __init__(self, lp: GeneralLP, vertex: Vertex, reach: float) -> None:
        self._lp, K, (lower, upper) = lp, limited(lp), limits(lp)
        values, noise = K @ vertex.x, CANCELLED / 100 * (abs(K) @ np.abs(vertex.x))
        slack = np.array([upper - values, values - lower])
        missed = np.array([vertex.misses > 0, vertex.misses < 0])
        slack[~missed & (slack <= noise)] = 0
        slack /= -slack.min()
        is_lower, self._places = np.nonzero(slack <= reach + 1e-6)
        self._signs, self.size = 1.0 - 2 * is_lower, len(is_lower)
        G = sparse.diags_array(self._signs) @ K[self._places]
        A = sparse.vstack([G.T, sparse.csr_array(slack[is_lower, self._places][None])])
        b, zeros = np.append(np.zeros_like(lp.c), -1.0), np.zeros(self.size)
        self._cone = GeneralLP(A, zeros, b, b, zeros, zeros + np.inf)
        self._simplex, self.steps = Simplex(self._cone), 0

    def lightest(self, weights: Vector, most_steps: int | None) -> Vector | None:
        """From no basis: an old one is so degenerate that it costs more steps than it saves."""
        self._simplex.set_costs(weights)
        self._simplex.forget_basis()
        before, y = self._simplex.steps, self._vertex(1.0, most_steps)
        self.steps = self._simplex.steps - before
        return y

    def proof(self, y: Vector) -> Proof | None:
        """Multipliers below the solver's tolerance are lost, unless the polyhedron is magnified."""
        proof, largest = self._proved(y), y.max()
        for size in 1e3, 1e6:
            if proof and proof.irreducible:
                break
            if (larger := self._vertex(size / largest, _MOST_STEPS)) is not None:
                proof = self._proved(larger) or proof
        return proof

    def _vertex(self, zoom: float, most_steps: int | None) -> Vector | None:
        lower, upper = limits(self._cone)
        self._simplex.set_limits(zoom * lower, zoom * upper)
        if not self._simplex.solve(most_steps):
            return None
        y = np.maximum(self._simplex.x, 0)
        return y if y.any() else None

    def _proved(self, y: Vector) -> Proof | None:
        m = len(self._lp.row_lower)
        return proved(self._lp, np.bincount(self._places, self._signs * y, m)[:m].astype(float))


_MANY_ROWS, _MANY_STEPS = 5000, 1000


class Constraints:
    """The limits of an LP in scaled units, to be changed and tested again and again."""

    def __init__(self, lp: GeneralLP) -> None:
        problem = scaled(lp)
        self.units = problem.units
        self.given = np.array(limits(problem.lp))
        weights = np.concatenate([np.ones_like(lp.row_lower), np.full_like(lp.c, np.inf)])
        self._elastic = Elastic(problem, np.array([weights, weights]))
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
        search = _ConflictSearch(self.lp)
        search.glance()
        return not (search.best or self._elastic.is_solved_within(_MANY_STEPS))

    @property
    def violation(self) -> Simplex:
        """The LP of the least violation, as far as `are_hard` has solved it."""
        return self._elastic.simplex

    def test(self) -> bool | Proof | None:
        """True if they hold together, else a sum that shows otherwise; None if neither is found."""
        if crossed := _crossed_limits(self.lp):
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
        search, holds = _ConflictSearch(self.lp), None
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
