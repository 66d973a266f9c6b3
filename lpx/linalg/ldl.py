"""L D L' of the sparse matrix A diag(weights) A' + constant + diag(diagonal).

The pattern is analysed once, and then factored for many weights and diagonals. There is no
pivoting, as befits a quasi-definite matrix. `ldl_for` chooses among three factors: QDLDL for little
fill, dense panels for much, and double-double for a matrix that doubles cannot hold.
"""

import ctypes
from functools import partial
from importlib.util import find_spec
from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.linalg import compiled, deadline
from lpx.linalg.clock import loading
from lpx.linalg.double_double import as_pairs, from_pairs, long

# Multiplications in a factorisation above which dense panels repay their loading.
HEAVY = 1e7
# Entries off the diagonal from which the fill may be too heavy to try QDLDL on.
LARGE = 3e4
# For QDLDL the products are kept in a table, at about 80 bytes each while it is made.
MOST_TABLED = 5e5
# Wide enough for BLAS to run at full speed, narrow enough for the cache.
WIDEST_PANEL = 128
# With more bytes, the factor decides the peak of the whole process.
LARGE_FACTOR = 5e7

_call = partial(compiled.call, "sparse_kernels")
_call_long = partial(compiled.call, "long_kernels")


class LDL(Protocol):
    multiplications: float

    def factor(self, weights: Vector, diagonal: Vector) -> None: ...

    def solve(self, h: Vector) -> Vector: ...


def ldl_for(A1: sparse.csc_array, A2: sparse.csc_array, long: bool) -> LDL:
    """For A = [A1; 0] and the constant [0, A2; A2', 0]."""
    size = sum(A2.shape)
    A = sparse.csc_array((A1.data, A1.indices, A1.indptr), shape=(size, A1.shape[1]))
    constant = sparse.block_array([[None, A2], [A2.T, None]], format="csc")
    used, linked = _pattern(A), _pattern(constant) + sparse.eye_array(size, dtype=bool)
    pattern = (used @ used.T + linked).tocsr()
    if long and size:
        return LongLDL(A, constant, pattern, low_fill_order(pattern))
    lengths = np.diff(A.indptr).astype(float)
    # QDLDL finds the fill only by factoring, so it is tried on small patterns alone.
    small = (pattern.nnz - size) / 2 < LARGE and lengths @ lengths / 2 <= MOST_TABLED
    if not size or (small and find_spec("qdldl")):
        simplicial = SimplicialLDL(A, constant)
        if simplicial.multiplications <= HEAVY:
            return simplicial
        order = simplicial.order
    else:
        order = low_fill_order(pattern)
    deadline.check()
    return SupernodalLDL(A, constant, pattern, order)


def _pattern(A: sparse.csc_array) -> sparse.csc_array:
    return sparse.csc_array((np.ones(A.nnz, bool), A.indices, A.indptr), shape=A.shape)


class SimplicialLDL:
    """By QDLDL, one column at a time."""

    def __init__(self, A: sparse.csc_array, constant: sparse.csc_array) -> None:
        size, above = A.shape[0], sparse.triu(constant, format="coo")
        i, j, products, start = _products(A)
        diagonal = np.arange(size)
        keys = [j * size + i, diagonal * (size + 1), diagonal[above.col] * size + above.row]
        pattern, places = np.unique(np.concatenate(keys), return_inverse=True)
        of_products, self._diagonal, of_constant = np.split(places, [len(i), len(i) + size])
        self._product = sparse.csc_array(
            (products, of_products, start), shape=(len(pattern), A.shape[1])
        )
        self._constant = np.bincount(of_constant, above.data, len(pattern))
        column_start = np.searchsorted(pattern, np.arange(size + 1) * size)
        self._upper = sparse.csc_array(
            (np.zeros(len(pattern)), pattern % size, column_start), shape=(size, size)
        )
        self._upper.data[self._diagonal] = 1
        self._solver, self.multiplications, self.order = None, 0.0, diagonal
        if size:  # QDLDL refuses a matrix of order 0
            with loading():
                import qdldl
            self._solver = qdldl.Solver(self._upper, upper=True)
            L, _, self.order = self._solver.factors()
            self.multiplications = np.sum(np.diff(L.indptr).astype(float) ** 2) / 2

    def factor(self, weights: Vector, diagonal: Vector) -> None:
        if self._solver is not None:
            self._upper.data = self._product @ weights + self._constant
            self._upper.data[self._diagonal] += diagonal
            self._solver.update(self._upper, upper=True)

    def solve(self, h: Vector) -> Vector:
        return h if self._solver is None else self._solver.solve(h)


def _products(A: sparse.csc_array) -> tuple[np.ndarray, np.ndarray, Vector, np.ndarray]:
    """i <= j and A[i, k] A[j, k] for each pair in a column k, and where each column starts."""
    A.sort_indices()
    entries, rows = np.arange(A.nnz), A.indices.astype(np.int64)
    partners = np.repeat(A.indptr[1:], np.diff(A.indptr)) - entries
    start = np.concatenate([[0], np.cumsum(partners)])
    left = np.repeat(entries, partners)
    right = left + np.arange(start[-1]) - start[left]
    return rows[left], rows[right], A.data[left] * A.data[right], start[A.indptr]


class SupernodalLDL:
    """Neighbouring columns of L with one pattern form a dense panel.

    So most of the work is matrix products. The scheme is left-looking: a panel gathers the updates
    of all earlier panels that reach it, and is then factored.
    """

    def __init__(
        self,
        A: sparse.csc_array,
        constant: sparse.csc_array,
        pattern: sparse.csr_array,
        order: np.ndarray,
    ) -> None:
        self._layout = layout = PanelLayout(pattern, order, WIDEST_PANEL)
        self._terms, self.multiplications = (
            AssemblyTerms(A, constant, layout.order),
            layout.multiplications,
        )
        self._slices = layout.slices(1e9)
        self._values, self._pivots = np.empty(layout.value_start[-1]), np.empty(len(order))
        self._depths = np.empty((2, len(order)), np.int32)
        self._work = np.empty((layout.tallest + WIDEST_PANEL) * WIDEST_PANEL)

    def factor(self, weights: Vector, diagonal: Vector) -> None:
        if self._values.nbytes > LARGE_FACTOR:
            _release_freed_memory()
        layout, terms = self._layout, (*self._terms.arrays, self._terms.factors(weights))
        L = *layout.arrays, self._values
        _call("assemble", layout.panels, *L, self._depths[0], *terms, diagonal[layout.order])
        for begin, end in pairwise(self._slices):
            deadline.check()
            _call(
                "factor", begin, end, *L, self._pivots, *layout.updates, *self._depths, self._work
            )

    def solve(self, h: Vector) -> Vector:
        layout = self._layout
        x, solution = h[layout.order], np.empty_like(h)
        _call(
            "substitute", layout.panels, *layout.arrays, self._values, self._pivots, x, self._work
        )
        solution[layout.order] = x
        return solution


def _release_freed_memory() -> None:
    """glibc keeps it in its heap, where the factor cannot use it."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


class LongLDL:
    """In 32 digits, with panels of one column. It is slow, and takes and gives `Long` vectors."""

    def __init__(
        self,
        A: sparse.csc_array,
        constant: sparse.csc_array,
        pattern: sparse.csr_array,
        order: np.ndarray,
    ) -> None:
        self._layout = layout = PanelLayout(pattern, order, widest=1)
        self._terms, self.multiplications = (
            AssemblyTerms(A, constant, layout.order),
            layout.multiplications,
        )
        self._L = layout.row_start, layout.rows, np.empty((len(layout.rows), 2))

    def factor(self, weights: Vector, diagonal: Vector) -> None:
        layout, terms = self._layout, self._terms
        matrix = *terms.arrays, as_pairs(terms.factors(long(weights))), diagonal[layout.order]
        column = np.empty((len(diagonal), 2))
        for begin, end in pairwise(layout.slices(2e7)):
            deadline.check()
            _call_long("factor", begin, end, *self._L, *layout.updates, *matrix, column)

    def solve(self, h: Vector) -> Vector:
        order = self._layout.order
        x = as_pairs(h[order])
        _call_long("substitute", len(x), *self._L, x)
        return from_pairs(x[np.argsort(order)])


def low_fill_order(pattern: sparse.csr_array) -> np.ndarray:
    """Nested dissection by METIS. Where that is not installed, SuperLU's minimum degree."""
    graph = pattern.astype(bool)
    graph.setdiag(False)
    graph.eliminate_zeros()
    if not graph.nnz:
        return np.arange(graph.shape[0])
    try:
        with loading():
            import pymetis
    except ImportError:
        return _minimum_degree(graph)
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))
    return np.array(order)


def _minimum_degree(graph: sparse.csr_array) -> np.ndarray:
    """SciPy gives the order only with a factor, so this one drops all but the diagonal."""
    from scipy.sparse.linalg import spilu

    size = graph.shape[0]
    dominant = (graph + 1e3 * size * sparse.eye_array(size)).tocsc()
    options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    return np.argsort(spilu(dominant, drop_tol=0.1, diag_pivot_thresh=0, **options).perm_c)


class PanelLayout:
    """Where the entries of L lie, for a symmetric pattern with its diagonal and an order.

    Panel k has the columns from first[k] on. Its rows, which begin with those, are listed in `rows`
    from row_start[k] on, and its entries from value_start[k] on.
    """

    def __init__(self, pattern: sparse.csr_array, order: np.ndarray, widest: int) -> None:
        n = len(order)
        parent, count, seen, place, panel_of = np.empty((5, n), np.int32)
        _call("count_columns", n, *_permuted(pattern, order), parent, count, seen)
        _call("postorder", n, parent, np.ones(n + 1, np.int32), place)
        moved = np.argsort(place)
        self.order, count = order[moved], count[moved]
        self.multiplications = np.sum((count - 1.0) ** 2) / 2
        parent = np.append(place, np.int32(n))[parent[moved]]
        _call("find_panels", n, widest, parent, count, panel_of)

        self.panels = panels = int(panel_of[-1]) + 1
        self.first = np.searchsorted(panel_of, np.arange(panels + 1)).astype(np.int32)
        widths, last = np.diff(self.first).astype(np.int64), self.first[1:] - 1
        heights = count[last] + widths - 1
        self.row_start, self.value_start = _starts(heights), _starts(widths * heights)
        self.rows = np.empty(self.row_start[-1], np.int32)
        tree = np.append(panel_of, np.int32(panels))[parent[last]]
        ends, seen[:] = self.row_start.copy(), -1
        _call(
            "find_rows", n, *_permuted(pattern, self.order), panel_of, tree, ends, self.rows, seen
        )
        self.tallest, self.updates = int(heights.max()), self._updates(panel_of)

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.first, self.row_start, self.rows, self.value_start

    def slices(self, multiplications: float) -> list[int]:
        """The ends of runs of panels that take about so much work, as Ctrl-C waits for a kernel."""
        start, (source, top, count) = self.updates[0], self.updates[1].T
        reach, width = np.diff(self.row_start)[source] - top, np.diff(self.first)[source]
        done = _starts(reach * width * count)[start] // multiplications
        return sorted({0, *np.flatnonzero(np.diff(done)).tolist(), self.panels})

    def _updates(self, panel_of: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each panel, the earlier ones that reach it, each with a first row and a count."""
        target = panel_of[self.rows]
        begins = np.r_[True, target[1:] != target[:-1]]
        begins[self.row_start[:-1]] = True
        begins = np.flatnonzero(begins)
        source = np.searchsorted(self.row_start, begins, side="right") - 1
        top, count = begins - self.row_start[source], np.diff(begins, append=len(target))
        table, target = np.column_stack([source, top, count])[top > 0], target[begins[top > 0]]
        start = _starts(np.bincount(target, minlength=self.panels))
        return start, table[np.argsort(target, kind="stable")].astype(np.int32)


class AssemblyTerms:
    """Each column of the lower triangle, as a sum of multiples of the ends of sparse columns.

    Column j takes column k of A from row j down, times A[j, k] weights[k], and its own constants.
    """

    def __init__(self, A: sparse.csc_array, constant: sparse.csc_array, order: np.ndarray) -> None:
        A, constant = A[order], constant[order][:, order]
        A.sort_indices()
        below = sparse.tril(constant, format="csc")
        own = np.flatnonzero(np.diff(below.indptr))
        of_entry = np.repeat(np.arange(A.shape[1]), np.diff(A.indptr))
        begins = np.r_[np.arange(A.nnz), A.nnz + below.indptr[own]]
        ends = np.r_[A.indptr[of_entry + 1], A.nnz + below.indptr[own + 1]]
        targets = np.r_[A.indices, own]
        by_target = np.argsort(targets, kind="stable")
        self.arrays = (
            _ints(np.r_[A.indices, below.indices]),
            np.r_[A.data, below.data],
            _ints(_starts(np.bincount(targets, minlength=A.shape[0]))),
            _ints(np.column_stack([begins, ends])[by_target]),
        )
        """The rows and the entries of those columns; where each j's terms start; their ranges."""
        self._factors = np.r_[A.data, np.ones(len(own))][by_target]
        self._weight_of = _ints(np.r_[of_entry, np.full(len(own), A.shape[1])][by_target])

    def factors(self, weights: Vector) -> Vector:
        return self._factors * np.concatenate([weights, np.ones(1)])[self._weight_of]


def _permuted(pattern: sparse.csr_array, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows = pattern[order]
    return _ints(rows.indptr), _ints(np.argsort(order))[rows.indices]


def _starts(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def _ints(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array, np.int32)
