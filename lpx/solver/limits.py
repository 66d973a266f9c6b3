"""Sides of rows and bounds of variables, treated alike as *limits*.

A vector of limits lists the rows and then the variables; a *place* is a position in it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.linalg.scaling import curtis_reid
from lpx.problems.general import GeneralLP


def limits(lp: GeneralLP) -> tuple[Vector, Vector]:
    return np.concatenate([lp.row_lower, lp.lower]), np.concatenate([lp.row_upper, lp.upper])


def with_limits(lp: GeneralLP, lower: Vector, upper: Vector) -> GeneralLP:
    m = lp.A.shape[0]
    return replace(lp, row_lower=lower[:m], row_upper=upper[:m], lower=lower[m:], upper=upper[m:])


def limited(lp: GeneralLP) -> sparse.csr_array:
    """The matrix that maps x to what the limits apply to."""
    return sparse.vstack([lp.A, sparse.eye_array(len(lp.c))], format="csr")


def dual_constraints(lp: GeneralLP) -> GeneralLP:
    """Feasible unless the objective improves along a ray. Its finite sides are sign * c."""
    c = lp.sign * lp.c
    return GeneralLP(
        lp.A.T,
        np.zeros_like(lp.row_lower),
        row_lower=np.where(np.isfinite(lp.lower), -np.inf, c),
        row_upper=np.where(np.isfinite(lp.upper), np.inf, c),
        lower=np.where(np.isfinite(lp.row_upper), -np.inf, 0.0),
        upper=np.where(np.isfinite(lp.row_lower), np.inf, 0.0),
        row_names=lp.column_names,
        column_names=lp.row_names,
        row_weights=lp.column_weights,
    )


class Scaled(NamedTuple):
    """An LP in units in which entries and limits are near 1. Powers of two change no digit."""

    lp: GeneralLP
    units: Vector
    """A limit of the given LP is its scaled value times this."""


def scaled(lp: GeneralLP) -> Scaled:
    """Least squares on the logarithms of the entries and of the limits."""
    A, m, (lower, upper) = lp.A.tocoo(copy=True), lp.A.shape[0], limits(lp)
    A.eliminate_zeros()
    sizes = np.abs([lower, upper])
    units = curtis_reid(lp.A, np.where(sizes > 0, sizes, np.inf).min(axis=0))
    entries = A.data * units[m + A.col] / units[A.row]
    lp = replace(lp, A=sparse.csr_array((entries, (A.row, A.col)), A.shape), c=lp.c * units[m:])
    return Scaled(with_limits(lp, lower / units, upper / units), units)
