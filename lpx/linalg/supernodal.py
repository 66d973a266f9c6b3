"""L D L' on a known pattern with much fill, by dense panels.

Neighbouring columns of L with one pattern are stored as a dense panel, so that most of the work
is matrix products. The scheme is left-looking: a panel gathers the updates of all earlier panels
that reach it, and is then factored. There is no pivoting, as befits a quasi-definite matrix.
"""

from typing import Any

import numpy as np
from scipy import sparse

from lpx.arrays import Matrix, Vector
from lpx.linalg.compiled import compiled

WIDEST_PANEL = 48
# A product with fewer multiplications is quicker in a loop than by a call to BLAS.
SMALL_PRODUCT = 400


class SupernodalLDL:
    """Factors of matrices with the pattern of `upper`, which in this `order` fills to `L`."""

    def __init__(self, upper: sparse.csc_array, L: sparse.csc_array, order: np.ndarray) -> None:
        size = len(order)
        L = sparse.csc_array((np.ones(L.nnz), L.indices, L.indptr), shape=L.shape)
        L = L + sparse.eye_array(size, format="csc")
        first = _first_columns(L)
        widths, patterns = np.diff(first), L[:, first[:-1]]
        panel_of = np.repeat(np.arange(len(widths)), widths)
        row_start, rows = patterns.indptr.astype(np.int64), patterns.indices.astype(np.int64)
        value_start = np.concatenate([[0], np.cumsum(widths * np.diff(row_start))])
        owner = np.repeat(np.arange(len(widths)), np.diff(row_start))

        entries, rank = upper.tocoo(), np.argsort(order)
        column, row = np.sort([rank[entries.row], rank[entries.col]], axis=0)
        panel = panel_of[column]
        depth = np.searchsorted(owner * size + rows, panel * size + row) - row_start[panel]
        self._places = value_start[panel] + depth * widths[panel] + column - first[panel]

        self._order = order
        self._layout = first, row_start, rows, value_start
        self._updates = _updates(owner, panel_of[rows], row_start)
        self._values, self._pivots = np.zeros(value_start[-1]), np.zeros(size)

    def update(self, upper: sparse.csc_array) -> None:
        self._values[:] = 0
        self._values[self._places] = upper.data
        _factor(*self._layout, *self._updates, self._values, self._pivots)

    def solve(self, h: Vector) -> Vector:
        permuted, solution = h[self._order], np.empty_like(h)
        _substitute(*self._layout, self._values, self._pivots, permuted)
        solution[self._order] = permuted
        return solution


def _first_columns(L: sparse.csc_array) -> np.ndarray:
    """Where each panel begins, and the order of L at the end. L includes its diagonal."""
    counts, columns = np.diff(L.indptr), np.arange(L.shape[0])
    parent = L.indices[L.indptr[:-2] + 1]
    continues = np.r_[False, (counts[:-1] == counts[1:] + 1) & (parent == columns[1:])]
    run_start = np.maximum.accumulate(np.where(continues, 0, columns))
    return np.append(np.flatnonzero((columns - run_start) % WIDEST_PANEL == 0), len(columns))


def _updates(
    owner: np.ndarray, target: np.ndarray, row_start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each panel, the earlier panels that reach it and the range of their rows that does."""
    begins = np.flatnonzero(np.r_[True, (np.diff(owner) != 0) | (np.diff(target) != 0)])
    ends, source, target = np.append(begins[1:], len(owner)), owner[begins], target[begins]
    table = np.column_stack([source, begins - row_start[source], ends - row_start[source]])
    table, target = table[source != target], target[source != target]
    by_target = np.argsort(target, kind="stable")
    return np.searchsorted(target[by_target], np.arange(len(row_start))), table[by_target]


@compiled
def _factor(
    first: Any,
    row_start: Any,
    rows: Any,
    value_start: Any,
    update_start: Any,
    updates: Any,
    values: Vector,
    pivots: Vector,
) -> None:
    depth = np.zeros(len(pivots), np.uint64)
    for k in range(len(first) - 1):
        panel = values[value_start[k] : value_start[k + 1]].reshape(-1, first[k + 1] - first[k])
        for i in range(len(panel)):
            depth[rows[row_start[k] + i]] = i
        for update in range(update_start[k], update_start[k + 1]):
            j, begin, end = updates[update, 0], updates[update, 1], updates[update, 2]
            d = pivots[first[j] : first[j + 1]]
            source = values[value_start[j] : value_start[j + 1]].reshape(-1, len(d))[begin:]
            reached = rows[row_start[j] + begin : row_start[j + 1]]
            _subtract(panel, depth, source, d, reached, end - begin)
        _factor_panel(panel, pivots[first[k] : first[k + 1]])


@compiled
def _subtract(
    panel: Matrix, depth: Any, source: Matrix, d: Vector, reached: Any, width: int
) -> None:
    """panel -= source diag(d) source[:width]', in the rows and columns `reached`."""
    if source.size * width < SMALL_PRODUCT:
        for j in range(width):
            column = depth[reached[j]]
            for k in range(len(d)):
                factor = source[j, k] * d[k]
                for i in range(j, len(source)):
                    panel[depth[reached[i]], column] -= factor * source[i, k]
        return
    scaled, columns = np.empty((width, len(d))), np.empty(width, np.uint64)
    for j in range(width):
        columns[j] = depth[reached[j]]
        for k in range(len(d)):
            scaled[j, k] = source[j, k] * d[k]
    product = np.dot(source, scaled.T)
    for i in range(len(source)):
        row = depth[reached[i]]
        if width == panel.shape[1]:  # no indirection, so the loop is vectorised
            for j in range(width):
                panel[row, j] -= product[i, j]
        else:
            for j in range(width):
                panel[row, columns[j]] -= product[i, j]


@compiled
def _factor_panel(panel: Matrix, d: Vector) -> None:
    """Works on the transpose, where the long columns are contiguous."""
    columns = panel.T.copy()
    for j in range(len(d)):
        column = columns[j]
        for k in range(j):
            earlier, factor = columns[k], columns[k, j] * d[k]
            for i in range(len(column)):
                column[i] -= factor * earlier[i]
        d[j] = column[j]
        inverse = 1 / d[j]
        for i in range(len(column)):
            column[i] = column[i] * inverse if i > j else 0.0
    for i in range(len(panel)):
        for j in range(len(d)):
            panel[i, j] = columns[j, i]


@compiled
def _substitute(
    first: Any,
    row_start: Any,
    rows: Any,
    value_start: Any,
    values: Vector,
    pivots: Vector,
    x: Vector,
) -> None:
    """x becomes (L D L')^-1 x. A panel holds zeros on and above its diagonal."""
    for k in range(len(first) - 1):
        own = x[first[k] : first[k + 1]]
        panel = values[value_start[k] : value_start[k + 1]].reshape(-1, len(own))
        for i in range(len(panel)):
            total = 0.0
            for j in range(len(own)):
                total += panel[i, j] * own[j]
            x[rows[row_start[k] + i]] -= total
    for i in range(len(x)):
        x[i] /= pivots[i]
    for k in range(len(first) - 2, -1, -1):
        own = x[first[k] : first[k + 1]]
        panel = values[value_start[k] : value_start[k + 1]].reshape(-1, len(own))
        for i in range(len(panel) - 1, -1, -1):
            known = x[rows[row_start[k] + i]]
            for j in range(len(own)):
                own[j] -= panel[i, j] * known
