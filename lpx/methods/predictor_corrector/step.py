"""One step: Mehrotra's (1992) predictor and corrector, then Gondzio's (1996) further correctors."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector, norm
from lpx.linalg.double_double import rounded
from lpx.linalg.scaling import typical_size
from lpx.methods.predictor_corrector.system import Refiner, ScaledSystem, StepEquations

# Lets the least-squares problems of the start have dependent or contradictory rows.
SOFTNESS = 1e-8
# A bound this many times further off than x is large stands for "no bound".
FAR = 100
# A warm start leaves room for changes of this many times its residuals.
ROOM, LEAST_MU = 10, 1e-40


class Iterate(NamedTuple):
    """An iterate or a direction. s is kept apart from u, so that it can be below u's roundoff."""

    u: Vector
    s: Vector
    z: Vector

    @property
    def mu(self) -> float:
        return float(self.s @ self.z) / max(len(self.s), 1)


def starting_point(equations: StepEquations) -> Iterate:
    """After Mehrotra (1992): least-squares estimates of x and y, and slacks moved inside."""
    system = equations.system
    g, lower, upper, limits = map(rounded, (system.g, system.lower, system.upper, system.limits))
    is_primal = np.arange(len(g)) < len(lower)
    factor = equations.factor(np.where(is_primal, 1.0, SOFTNESS) + system.q)
    u = np.zeros(len(g))
    u[system.primal] = np.clip(0, lower, upper)
    u += factor.solve(np.where(is_primal, 0.0, -g - system.K(u)))
    u[system.y] = factor.solve(np.where(is_primal, -g, 0.0))[system.y]

    s, z = system.E(u) - limits, system.E(system.K(u) + g)
    boxed = system.bound_counts[system.bounded] == 2
    z[boxed] = np.maximum(z[boxed], 0)  # either sign of the reduced cost has its bound
    s_shift, z_shift = (max(1.0, -1.5 * v.min(initial=0)) for v in (s, z))
    s, z = s + s_shift, z + z_shift

    far = FAR * max(s_shift, np.abs(u[system.primal]).max(initial=0))
    near = s < far
    if near.any():
        product = s[near] @ z[near] / 2
        s, z = s + product / z[near].sum(), z + product / s[near].sum()
    return Iterate(system.held(u), s, z * np.minimum(1, far / s))


def point_near(system: ScaledSystem, x: Vector, y: Vector) -> Iterate:
    """A central point at a nearly optimal x and y, as far inside as their errors call for."""
    u = system.scale(x, y)
    forces = system.residual(u, np.zeros(len(system.limits)))
    s, z = rounded(system.E(u) - system.limits), np.maximum(system.E(forces), 0)
    residual = np.abs(forces - system.Et(z))
    primal, dual = (residual[part].max(initial=0) for part in (system.y, system.primal))
    y_size = np.abs(u[system.y]).max(initial=0) or 1.0
    active = z > y_size * s
    s_size, z_size = typical_size(s[~active]), typical_size(z[active]) if active.any() else y_size
    mu = max(s @ z / max(len(s), 1), ROOM * primal * z_size, ROOM * dual * s_size, LEAST_MU)
    s = np.where(
        active, mu / np.maximum(z, np.sqrt(mu * y_size)), np.maximum(s, np.sqrt(mu / y_size))
    )
    return Iterate(u, s, mu / s)


# A proximal term centred at the iterate (Pougkakiotis and Gondzio, 2021) keeps D positive and
# does not move the solution. It is this share of mu / u^2, the barrier's own term far from a
# bound, so it hardly shortens a step.
PROXIMAL, MOST_PROXIMAL = 1e-4, 1e-10
# A free variable by whose D the normal equations divide needs more, or it swamps the others.
FREE_PROXIMAL, MOST_FREE_PROXIMAL = 1e-2, 1e-6

# A direction is accurate enough if its error is small beside the residual that it removes, or
# beside mu when it enters the gap, or is roundoff.
SHARE_OF_RESIDUAL, SHARE_OF_MU, ROUNDOFF = 1e-3, 1e-4, 1e-14
PRECISE_ROUNDOFF = 1e-22
# An error this many times the allowed one shows that the normal equations have lost too much.
POOR = 100

# Where the LP or its dual has no interior, as after a correction, the central path has no end.
# Relaxing each bound of both by this multiple of mu keeps x and y below about its inverse.
WIDENING, MOST_WIDENING = 1e-6, 1e-6

# A longer step needs no further corrector.
LONG_STEP = 0.97
MOST_CORRECTORS = 4
# Gondzio's correctors leave alone the products s z that are within this factor of the target.
CENTRAL = 10
# The share of the way to the boundary is chosen to leave the blocking product at BLOCKING mu.
BLOCKING, LEAST_SHARE, MOST_SHARE = 0.05, 0.9, 0.9999


def step(equations: StepEquations, point: Iterate, residual: Vector, *, careful: bool) -> Iterate:
    """`residual` is the system's at the point. A `careful` step may factor a second time."""
    system, (u, s, z) = equations.system, point
    linearised = _Linearised(equations, point, residual)
    d, error = linearised.direction(-s * z)
    if careful and equations.can_pivot and not error < POOR:
        d = linearised.pivoted(-s * z, error if system.tactics.tuned else np.inf) or d
    primal = dual = 1.0
    if len(s):
        d = _corrected(linearised, d)
        primal, dual = linearised.damped_lengths(d)
    u = u + np.concatenate([primal * d.u[system.primal], dual * d.u[system.y]])
    return Iterate(u, s + primal * d.s, z + dual * d.z)


class _Linearised:
    """Newton's equations at a point, with one factorisation for all right-hand sides."""

    def __init__(self, equations: StepEquations, point: Iterate, residual: Vector) -> None:
        system, (u, s, z) = equations.system, point
        self.system, self.point, self._residual = system, point, residual
        self._apart = rounded(system.E(u) - system.limits - s)
        roundoff = 1e-15 * (s if system.tactics.precise else np.abs(system.limits) + s)
        self._apart[np.abs(self._apart) < roundoff] = 0
        self._allowed = _allowed_error(system, point, residual)
        self._quadratic = bool(system.q.any())
        self._D = system.q + system.per_variable(z / s) + _proximal(equations, point)
        self._equations, self._refiner = (
            equations,
            Refiner(equations.factor(self._D), self._allowed),
        )

    def pivoted(self, change: Vector, error: float) -> Iterate | None:
        """The direction from a factor with pivoting, which is kept, unless its error is larger."""
        usual = self._refiner
        with suppress(np.linalg.LinAlgError):
            self._refiner = Refiner(self._equations.pivoted(self._D), self._allowed)
            d, new_error = self.direction(change)
            if not new_error > error:
                return d
        self._refiner = usual
        return None

    def direction(self, change: Vector, target: float = 0.0) -> tuple[Iterate, float]:
        """It removes the residuals and adds `change` to the products s z; and its error."""
        system, (_, s, z) = self.system, self.point
        widening = min(WIDENING * target, MOST_WIDENING if system.tactics.tuned else np.inf)
        apart = self._apart + widening
        h = system.Et((change - z * apart) / s - widening) - self._residual
        du, error = self._refiner.solve(h)
        ds = system.E(du) + apart
        return Iterate(du, ds, (change - z * ds) / s), error

    def lengths(self, d: Iterate) -> tuple[float, float]:
        """The longest primal and dual steps, up to 1, that keep s and z non-negative."""
        _, s, z = self.point
        return self._tied(1 / max(1, -(d.s / s).min()), 1 / max(1, -(d.z / z).min()))

    def damped_lengths(self, d: Iterate) -> tuple[float, float]:
        """Mehrotra's rule: go the closer to the boundary, the better the full step is."""
        (_, s, z), (primal, dual) = self.point, self.lengths(d)
        reached = Iterate(d.u, s + primal * d.s, z + dual * d.z)
        return self._tied(
            _damped(s, d.s, reached.z, reached.mu), _damped(z, d.z, reached.s, reached.mu)
        )

    def products(self, d: Iterate, primal: float, dual: float) -> Vector:
        return (self.point.s + primal * d.s) * (self.point.z + dual * d.z)

    def _tied(self, primal: float, dual: float) -> tuple[float, float]:
        """q puts x and y into one equation, whose residual falls only if they move alike."""
        return (min(primal, dual), min(primal, dual)) if self._quadratic else (primal, dual)


def _corrected(linearised: _Linearised, predictor: Iterate) -> Iterate:
    point = linearised.point
    lengths = linearised.lengths(predictor)
    target = point.mu * min(1, linearised.products(predictor, *lengths).mean() / point.mu) ** 3
    change = target - point.s * point.z - predictor.s * predictor.z
    d, _ = linearised.direction(change, target)
    lengths = linearised.lengths(d)
    for _ in range(MOST_CORRECTORS):
        if min(lengths) > LONG_STEP:
            break
        products = linearised.products(d, *(min(1, 1.5 * length + 0.1) for length in lengths))
        centred = np.clip(products, target / CENTRAL, target * CENTRAL)
        change = change + np.maximum(centred - products, -target * CENTRAL)
        trial, _ = linearised.direction(change, target)
        longer = linearised.lengths(trial)
        if sum(longer) < 1.01 * sum(lengths):
            break
        d, lengths = trial, longer
    return d


def _damped(v: Vector, dv: Vector, partner: Vector, mu: float) -> float:
    k = np.argmin(dv / v)
    if dv[k] >= 0:
        return 1.0
    share = 1 - BLOCKING * mu / (v[k] * partner[k]) if partner[k] > 0 else LEAST_SHARE
    return min(1.0, -v[k] / dv[k] * min(max(share, LEAST_SHARE), MOST_SHARE))


def _proximal(equations: StepEquations, point: Iterate) -> Vector:
    least = equations.system.tactics.least_proximal
    barrier = (point.mu if len(point.s) else 1.0) / (1 + np.abs(point.u)) ** 2
    proximal = np.clip(PROXIMAL * barrier, least, MOST_PROXIMAL)
    free = equations.free
    proximal[free] = np.clip(FREE_PROXIMAL * barrier[free], least, MOST_FREE_PROXIMAL)
    return proximal


def _allowed_error(system: ScaledSystem, point: Iterate, residual: Vector) -> Vector:
    allowed = np.empty_like(residual)
    roundoff = PRECISE_ROUNDOFF if system.tactics.precise else ROUNDOFF
    for part, other in (system.primal, system.y), (system.y, system.primal):
        allowed[part] = max(
            SHARE_OF_RESIDUAL * norm(residual[part]),
            SHARE_OF_MU * point.mu / (1 + np.abs(point.u[part]).max(initial=0)),
            roundoff * (1 + norm(point.u[other])),
        )
    return allowed
