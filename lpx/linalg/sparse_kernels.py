"""The loops of `ldl.SupernodalLDL`. `ldl.PanelLayout` describes their arrays.

A matrix is `start` and `index`, by columns. Entry (i, j) of a panel is at [i + j * height].
"""

from lpx.linalg.intrinsics import Int, Ints, Longs, Reals, at, inlined, subtract_product

__all__ = [
    "assemble",
    "count_columns",
    "factor",
    "find_panels",
    "find_rows",
    "postorder",
    "substitute",
]

# A panel stores some zeros for the sake of being wider.
LEAST_DENSITY = 0.8
# A product with fewer multiplications is quicker in a loop than by a call to BLAS.
SMALL_PRODUCT = 300
# The columns of a panel are eliminated by loops in strips of this width, a power of two.
STRIP = 4


def count_columns(n: Int, start: Ints, index: Ints, parent: Ints, count: Ints, seen: Ints) -> None:
    """The elimination tree of a symmetric pattern, and the length of each column of L."""
    for row in range(n):
        parent[row], count[row], seen[row] = n, 1, row
        for entry in range(start[row], start[row + 1]):
            j = index[entry]
            while j < row and seen[j] != row:
                parent[j] = min(parent[j], row)
                count[j] += 1
                seen[j] = row
                j = parent[j]


def postorder(n: Int, parent: Ints, size: Ints, place: Ints) -> None:
    """Places that keep each subtree together. `size` comes as n + 1 ones."""
    for j in range(n):
        size[parent[j]] += size[j]
    size[n] = n
    for j in range(n - 1, -1, -1):  # a placed column's size becomes the end of its free places
        place[j] = size[parent[j]] - 1
        size[parent[j]] -= size[j]
        size[j] = place[j]


def find_panels(n: Int, widest: Int, parent: Ints, count: Ints, panel_of: Ints) -> None:
    """A column's pattern includes its child's, so a chain of them fits in that of the last."""
    panel_of[0], width, entries = 0, 1, count[0]
    for j in range(1, n):
        width, entries = width + 1, entries + count[j]
        stored = width * count[j] + width * (width - 1) // 2
        joins = parent[j - 1] == j and width <= widest and entries >= LEAST_DENSITY * stored
        panel_of[j] = panel_of[j - 1] + (not joins)
        if not joins:
            width, entries = 1, count[j]


def find_rows(
    n: Int, start: Ints, index: Ints, panel_of: Ints, parent: Ints, end: Longs, rows: Ints,
    seen: Ints,
) -> None:  # fmt: skip
    """Appends each row to the panels that it meets. `parent` is the tree of the panels."""
    for row in range(n):
        for entry in range(start[row], start[row + 1]):
            k = panel_of[index[entry]]
            while k <= panel_of[row] and seen[k] != row:
                rows[end[k]], seen[k] = row, row
                end[k] += 1
                k = parent[k]


@inlined
def _note_depths(k: int, row_start: Longs, rows: Ints, depth: Ints) -> int:
    for i in range(row_start[k], row_start[k + 1]):
        depth[rows[i]] = i - row_start[k]
    return row_start[k + 1] - row_start[k]


def assemble(
    panels: Int, first: Ints, row_start: Longs, rows: Ints, value_start: Longs, values: Reals,
    depth: Ints, index: Ints, entries: Reals, pair_start: Ints, pairs: Ints,
    factors: Reals, diagonal: Reals,
) -> None:  # fmt: skip
    """Column j gets diagonal[j], and for each of its pairs a multiple of the end of a column."""
    for k in range(panels):
        height = _note_depths(k, row_start, rows, depth)
        for j in range(first[k], first[k + 1]):
            column = at(values, value_start[k] + (j - first[k]) * height)
            for i in range(height):
                column[i] = 0.0
            for pair in range(pair_start[j], pair_start[j + 1]):
                factor = factors[pair]
                for entry in range(pairs[2 * pair], pairs[2 * pair + 1]):
                    column[depth[index[entry]]] += factor * entries[entry]
            column[j - first[k]] += diagonal[j]


@inlined
def _scale(count: int, width: int, L: Reals, height: int, d: Reals, scaled: Reals) -> None:
    """scaled = L[:count, :width] diag(d)."""
    for j in range(width):
        for i in range(count):
            scaled[i + j * count] = L[i + j * height] * d[j]


@inlined
def _update(
    panel: Reals, height: int, depths: Ints, reach: int, count: int,
    L: Reals, stride: int, width: int, d: Reals, work: Reals,
) -> None:  # fmt: skip
    """panel[depths[:reach], depths[:count]] -= L[:reach] diag(d) L[:count]', below the diagonal."""
    if width == 1 or reach * count * width < SMALL_PRODUCT:
        for j in range(count):
            column = at(panel, depths[j] * height)
            for k in range(width):
                source = at(L, k * stride)
                factor = source[j] * d[k]
                for i in range(j, reach):
                    column[depths[i]] -= factor * source[i]
        return
    _scale(count, width, L, stride, d, work)
    sizes = reach, count, width
    if depths[reach - 1] - depths[0] == reach - 1:
        corner = at(panel, depths[0] * (height + 1))
        subtract_product(sizes, L, stride, work, count, corner, height, 1.0)
        return
    product = at(work, count * width)
    subtract_product(sizes, L, stride, work, count, product, reach, 0.0)
    for j in range(count):
        column, change = at(panel, depths[j] * height), at(product, j * reach)
        for i in range(j, reach):
            column[depths[i]] += change[i]


@inlined
def _eliminate(panel: Reals, height: int, width: int, d: Reals, work: Reals) -> None:
    """Recursive halving, unrolled: once j columns are done, the last j & -j update as many more."""
    for j in range(width):
        column = at(panel, j * height)
        if j and j % STRIP == 0:
            done = j & -j
            L, count = at(panel, j + (j - done) * height), min(done, width - j)
            _scale(count, done, L, height, at(d, j - done), work)
            sizes = height - j, count, done
            subtract_product(sizes, L, height, work, count, at(column, j), height, 1.0)
        for k in range(j - j % STRIP, j):
            earlier = at(panel, k * height)
            factor = earlier[j] * d[k]
            for i in range(j, height):
                column[i] -= factor * earlier[i]
        d[j] = column[j]
        inverse = 1 / d[j] if d[j] else 0.0  # a row that cancels exactly is left out
        for i in range(j + 1, height):
            column[i] *= inverse


def factor(
    begin: Int, end: Int, first: Ints, row_start: Longs, rows: Ints, value_start: Longs,
    values: Reals, pivots: Reals, update_start: Longs, updates: Ints, depth: Ints, depths: Ints,
    work: Reals,
) -> None:  # fmt: skip
    """Panels `begin` to `end`, once all before them are done."""
    for k in range(begin, end):
        panel, height = at(values, value_start[k]), _note_depths(k, row_start, rows, depth)
        for u in range(update_start[k], update_start[k + 1]):
            j, top, count = updates[3 * u], updates[3 * u + 1], updates[3 * u + 2]
            stride, width = row_start[j + 1] - row_start[j], first[j + 1] - first[j]
            for i in range(stride - top):
                depths[i] = depth[rows[row_start[j] + top + i]]
            L, d = at(values, value_start[j] + top), at(pivots, first[j])
            _update(panel, height, depths, stride - top, count, L, stride, width, d, work)
        _eliminate(panel, height, first[k + 1] - first[k], at(pivots, first[k]), work)


@inlined
def _dot(begin: int, end: int, a: Reals, b: Reals) -> float:
    total = 0.0
    for i in range(begin, end):
        total += a[i] * b[i]
    return total


def substitute(
    panels: Int, first: Ints, row_start: Longs, rows: Ints, value_start: Longs, values: Reals,
    pivots: Reals, x: Reals, work: Reals,
) -> None:  # fmt: skip
    """x becomes (L D L')^-1 x. A wide panel works on a copy of its rows of x."""
    for k in range(panels):
        panel, reached = at(values, value_start[k]), at(rows, row_start[k])
        height, width = row_start[k + 1] - row_start[k], first[k + 1] - first[k]
        if width == 1:
            own = x[first[k]]
            for i in range(1, height):
                x[reached[i]] -= panel[i] * own
            continue
        for i in range(height):
            work[i] = x[reached[i]]
        for j in range(width):
            column, own = at(panel, j * height), work[j]
            for i in range(j + 1, height):
                work[i] -= column[i] * own
        for i in range(height):
            x[reached[i]] = work[i]
    for i in range(first[panels]):
        x[i] = x[i] / pivots[i] if pivots[i] else 0.0
    for k in range(panels - 1, -1, -1):
        panel, reached = at(values, value_start[k]), at(rows, row_start[k])
        height, width = row_start[k + 1] - row_start[k], first[k + 1] - first[k]
        for i in range(height):
            work[i] = x[reached[i]]
        for j in range(width - 1, -1, -1):
            work[j] -= _dot(j + 1, height, at(panel, j * height), work)
            x[first[k] + j] = work[j]
