"""A second look at a point that has passed the first-order test, on a user's own problem.

That test also passes a saddle point, and any point at which bad scaling makes the slope seem small.
So f is probed at feasible points around it, in the directions where it is likeliest to fall.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpx.arrays import Matrix, Vector, norm
from lpx.methods.nonlinear.first_order import (
    Evaluation,
    Linearisation,
    certify,
    constraints_at,
    gradient_scale,
)
from lpx.methods.nonlinear.subproblems import null_space, onto_cone, solve_qp
from lpx.problems.nonlinear import NonlinearProblem, Rows
from lpx.problems.random_stream import RandomStream

FAR = 1e3
DISTANCES = np.append(np.geomspace(1e-3, FAR, 13), np.geomspace(1e2 * FAR, 1e15, 6))
"""A nearer point would be the same minimum. The furthest are for a variable of unknown size."""
SPACING = 1e-4
"""Of the gradients whose differences give the curvature."""
MOST_GRADIENTS = 10
MOST_CORRECTIONS = 20


class LowerPoint(NamedTuple):
    x: Vector
    slight: bool
    """Lower by a share of f, or of its fall so far, that the tolerance can account for."""


def lower_point(problem: NonlinearProblem, x: Vector, tol: float, fall: float) -> LowerPoint | None:
    """The lowest probe, if it is below x by more than roundoff. f has fallen to x by `fall`."""
    here = Linearisation.about(problem, Evaluation.at(problem, x))
    probes = sorted(Probes(here, tol), key=lambda probe: probe[0])
    f, slopes = here.point.f, np.abs(here.gradient)
    size = min(max(abs(f), fall), gradient_scale(slopes * here.size))
    least = min(size, max(1e-4 * abs(f), 1e-4 * float(slopes @ here.size), 1e-10 * fall))
    rise = max([f] + [value for value, z in probes if norm((z - x) / here.size) < 2 * FAR]) - f
    for value, z in probes:
        gain = f - value - 1e-12 * (abs(f) + slopes @ (np.abs(x) + np.abs(z)) + rise)
        if gain > 10 * tol * least:
            return LowerPoint(z, slight=gain <= 10 * tol * size)
    return None


@dataclass(frozen=True)
class Probes:
    """Directions and distances are in units of max(1, |x_j|)."""

    here: Linearisation
    tol: float

    def __iter__(self) -> Iterator[tuple[float, Vector]]:
        """Values of f, with their points."""
        for s in self._directions():
            yield from self._walk(s, self._binding)
        # Only a wrong gradient can hide a fall away from the binding inequalities.
        equal, normals = self.here.point.equal, self._normals
        inwards = -normals[self._binding & ~equal].sum(axis=0)
        s = onto_cone(inwards, normals[self._active & ~equal], null_space(normals[equal]))
        if norm(s) > 1e-8:
            yield from self._walk(s / norm(s), equal)

    @cached_property
    def _normals(self) -> Matrix:
        return self.here.J * self.here.size / self.here.lengths[:, None]

    @cached_property
    def _multipliers(self) -> Vector:
        certificate = certify(self.here.problem, self.here.point.x)
        return np.append(certificate.u, certificate.v)

    @cached_property
    def _active(self) -> np.ndarray:
        return self.here.point.c >= -self.tol * self.here.lengths

    @cached_property
    def _binding(self) -> np.ndarray:
        """The constraints that cannot be left without f rising at once."""
        here = self.here
        slight = 10 * self.tol * gradient_scale(here.gradient * here.size)
        return here.point.equal | (self._active & (self._multipliers * here.lengths > slight))

    def _directions(self) -> Iterator[Vector]:
        """Steepest descent, and both ways along the principal curvatures, axes and diagonals."""
        Z, n = null_space(self._normals[self._binding]), len(self.here.size)
        if not Z.size:
            return
        loose = self._normals[self._active & ~self._binding]
        downhill = -self.here.gradient * self.here.size
        lines = np.vstack([self._principal(Z), np.eye(n), np.ones(n), (-1.0) ** np.arange(n)])
        tried = np.zeros((0, n))
        for line in (downhill, *lines, *-lines):
            s = onto_cone(line, loose, Z)
            if norm(s) > 1e-12 * norm(line) and np.all(tried @ s < (1 - 1e-9) * norm(s)):
                tried = np.vstack([tried, s / norm(s)])
                yield tried[-1]

    def _principal(self, Z: Matrix) -> Matrix:
        """The extreme eigenvectors of the Lagrangian's Hessian on the span of Z, as rows."""
        problem, size = self.here.problem, self.here.size
        lower, upper = problem.box
        room = 2 * SPACING * size * np.linalg.norm(Z, axis=1)
        centre = np.clip(self.here.point.x, lower + room, upper - room)

        def slopes(x: Vector) -> Vector:
            x = np.clip(x, lower, upper)
            J = np.vstack([problem.g_jacobian(x), problem.h_jacobian(x)])
            return (problem.objective.gradient(x) + self._multipliers @ J) * size @ Z

        if Z.shape[1] > 1:
            with suppress(ValueError):
                return (
                    _ritz_vectors(
                        lambda v: slopes(centre + SPACING * size * (Z @ v)) - slopes(centre),
                        Z.shape[1],
                    )
                    @ Z.T
                )
        return Z.T

    def _walk(self, s: Vector, binding: np.ndarray) -> Iterator[tuple[float, Vector]]:
        """Along s, bent to follow the constraints, until f rises or feasibility ends."""
        x, last, _, _ = self.here.point
        with suppress(ArithmeticError):
            for distance in DISTANCES:
                z = self._restored(x + distance * s * self.here.size, binding)
                if z is None or not np.isfinite(value := self.here.problem.objective.value(z)):
                    return
                yield value, z
                if value > last + 1e-14 * abs(last):
                    return
                last = value

    def _restored(self, z: Vector, binding: np.ndarray) -> Vector | None:
        """A point near z that is as feasible as x, and as close to the binding constraints."""
        here, n = self.here, len(z)
        levels = np.where(binding, here.point.c, here.point.c.clip(min=0))
        last = np.inf
        for _ in range(MOST_CORRECTIONS):
            z = np.clip(z, *here.problem.box)
            excess = (constraints_at(here.problem, z) - levels) / here.lengths
            worst = np.where(binding, np.abs(excess), excess).max(initial=0)
            if worst <= 1e-11:
                return z
            rows = (Rows(self._normals[part], -excess[part]) for part in (~binding, binding))
            if not worst < last / 2 or not (found := solve_qp(np.eye(n), np.zeros(n), *rows)):
                break
            z, last = z + found.d * here.size, worst
        return None


def _ritz_vectors(times: Callable[[Vector], Vector], n: int) -> Matrix:
    """Of a symmetric matrix known by its products, by Lanczos's method. Exact if n is small."""
    columns, products = [RandomStream(0, 0).normal(n)], []
    for k in range(min(n, MOST_GRADIENTS)):
        V = np.linalg.qr(np.column_stack(columns)).Q
        products.append(np.asarray_chkfinite(times(V[:, k])))
        columns.append(products[-1])
    H = np.array(products) @ V
    return (V @ np.linalg.eigh(H + H.T).eigenvectors).T
