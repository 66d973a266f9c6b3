"""Random LPs with known faults, and HiGHS as a second opinion on their plain, unscaled form."""

from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from lpx.problems.general import GeneralLP
from lpx.solver.limits import limits, with_limits

INF = np.inf


def highs_with(lp):
    highs, A = highspy.Highs(), lp.A.tocsc()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    sizes = *A.shape[::-1], A.nnz, 1, 1, 0.0
    vectors = lp.sign * lp.c, lp.lower, lp.upper, lp.row_lower, lp.row_upper
    highs.passModel(*sizes, *vectors, A.indptr, A.indices, A.data, np.zeros(len(lp.c), np.int32))
    return highs


def status_by_highs(lp):
    highs = highs_with(lp)
    highs.run()
    return highs.modelStatusToString(highs.getModelStatus())


def is_feasible(lp):
    return status_by_highs(replace(lp, c=0 * lp.c)) == "Optimal"


def changed(lp, values):
    """The LP with other values, by (kind, name, side)."""
    sides = np.array(limits(lp))
    for (kind, name, side), value in values.items():
        place = lp.row_names.index(name) if kind == "row" else lp.column_names.index(name)
        sides[int(side == "upper"), place + len(lp.row_names) * (kind == "bound")] = value
    return with_limits(lp, *sides)


def without(lp, keys):
    return changed(lp, {key: INF if key[2] == "upper" else -INF for key in keys})


def key(member):
    return member.kind, member.name, member.side


def _ranges(random, values):
    """Ranges of every shape that hold the values."""
    shapes = random.integers(5, size=len(values))
    lower = np.where(shapes == 0, values, values - random.integers(0, 4, len(values)))
    upper = np.where(shapes == 0, values, values + random.integers(0, 4, len(values)))
    return np.where(shapes == 1, -INF, lower), np.where(shapes == 2, INF, upper)


def feasible_lp(random, rows, columns):
    A = random.integers(-4, 5, (rows, columns)) * (random.random((rows, columns)) < 3 / columns)
    x = random.integers(-5, 6, columns).astype(float)
    sides, bounds = _ranges(random, A @ x), _ranges(random, x)
    return GeneralLP(A, random.integers(-3, 4, columns), *sides, *bounds), x


def any_lp(random, rows, columns):
    """Feasible, infeasible or unbounded, as it happens."""
    lp, _ = feasible_lp(random, rows, columns)
    shift = random.integers(-9, 10, rows) * (random.random(rows) < 1.5 / rows)
    free = random.random(columns) < 0.3
    lower, upper = np.where(free, -INF, lp.lower), np.where(free, INF, lp.upper)
    lp = replace(lp, lower=lower, upper=upper, maximise=bool(random.integers(2)))
    return lp.corrected(shift.astype(float), None)


def planted(random, rows, columns, lengths):
    """A feasible LP, and in it one chain t0 >= 5, t1 >= t0, ..., tk <= 3 for each length k.

    Each t also eases some of the other rows, which makes no further conflict.
    """
    lp, _ = feasible_lp(random, rows, columns)
    conflicts = []
    for chain, k in enumerate(lengths):
        names = [f"t{chain}_{i}" for i in range(k + 1)]
        steps = [f"step{chain}_{i}" for i in range(k)]
        links = sparse.eye_array(k, k + 1, k=1) - sparse.eye_array(k, k + 1)
        m = len(lp.row_names)
        eases = (np.isinf(lp.row_upper) & (np.arange(m) < rows))[:, None]
        eases = sparse.csr_array(
            eases * (random.random((m, k + 1)) < 0.2) * (np.arange(k + 1) == 0)
        )
        lp = GeneralLP(
            sparse.block_array([[lp.A, eases], [None, links]]),
            np.r_[lp.c, np.zeros(k + 1)],
            np.r_[lp.row_lower, np.zeros(k)],
            np.r_[lp.row_upper, np.full(k, INF)],
            np.r_[lp.lower, 5, np.full(k, -INF)],
            np.r_[lp.upper, np.full(k, INF), 3],
            row_names=(*lp.row_names, *steps),
            column_names=(*lp.column_names, *names),
        )
        ends = {("bound", names[0], "lower"), ("bound", names[-1], "upper")}
        conflicts.append(frozenset(ends | {("row", step, "lower") for step in steps}))
    return lp, set(conflicts)


def disguised(random, lp, orders):
    """Permuted, and with each row and variable in another unit."""
    m, n = lp.A.shape
    rows, columns = random.permutation(m), random.permutation(n)
    r, s = (10.0 ** random.uniform(-orders, orders, size) for size in (m, n))
    return GeneralLP(
        sparse.diags_array(r) @ lp.A[rows][:, columns] @ sparse.diags_array(s),
        lp.c[columns] * s,
        lp.row_lower[rows] * r,
        lp.row_upper[rows] * r,
        lp.lower[columns] / s,
        lp.upper[columns] / s,
        maximise=lp.maximise,
        row_names=[lp.row_names[i] for i in rows],
        column_names=[lp.column_names[j] for j in columns],
    )
