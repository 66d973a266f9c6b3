"""The loops of `dense`: forming A' diag(d) A for several d, and a Cholesky factorisation.

L is kept in the layout that its multiplications want: in panels of W rows, with a SIMD vector for
each column. With the order padded to `size`, the entry in row W p + r and column k is
L[(p size + k) W + r].
"""

import math

from lpx.linalg.compiled import register_width
from lpx.linalg.intrinsics import (
    Int,
    Ints,
    Reals,
    Shorts,
    at,
    load,
    prefetch,
    store,
    unreordered,
    zeros_on_stack,
)

__all__ = ["factor", "scatter", "substitute"]

_ROWS_COPIED_AT_ONCE = 64
W = register_width() or 4
_WIDTH = (0,) * W
_TALL = 3
_SQUARE = W * W
_TILE = _TALL * _SQUARE
# The panels of 48 columns stay in the second-level cache while all later rows pass by them.
_BLOCK = 48 // W


def scatter(
    width: Int, count: Int, order: Int, column_start: Ints, first_entry: Ints, row_of_entry: Ints,
    row_end: Ints, column_of: Shorts, values: Reals, d: Reals, column: Reals, products: Reals,
) -> None:  # fmt: skip
    """A' diag(d) A for `count` vectors d, which lie side by side in `width` lanes.

    Column j of the product is the sum, over the rows k with an entry in column j, of d[k] A[k, j]
    times row k from that entry on. The sum is scattered into one column that stays in the cache.
    Finding an entry and its place costs far more than the arithmetic, so the column holds a lane
    for each d at each place: eight matrices cost about as much as two.
    """
    A = column_start, first_entry, row_of_entry, row_end, column_of, values
    if width == 1:
        _scatter((0,), count, order, A, d, column, products)
    elif width == 2:
        _scatter((0, 0), count, order, A, d, column, products)
    elif width == 4:
        _scatter((0, 0, 0, 0), count, order, A, d, column, products)
    else:
        _scatter((0, 0, 0, 0, 0, 0, 0, 0), count, order, A, d, column, products)


@unreordered
def _scatter(
    lanes: tuple[int, ...], count: int, order: int, A: tuple[Ints, ...], d: Reals, column: Reals,
    products: Reals,
) -> None:  # fmt: skip
    column_start, first_entry, row_of_entry, row_end, column_of, values = A
    width, last = len(lanes), column_start[order] - 1
    for j in range(order):
        for done, entry in enumerate(range(column_start[j], column_start[j + 1])):
            # Rows are visited in no order that the processor could foresee.
            upcoming = min(entry + 4, last)
            for line in range(3):
                prefetch(values, first_entry[upcoming] + 8 * line)
            prefetch(column_of, first_entry[upcoming])
            prefetch(d, row_of_entry[upcoming] * width)
            # Nor do the products fit the cache: fetch their column j meanwhile, a line at a time.
            for lane in range(count if j + 8 * done < order else 0):
                prefetch(products, (lane * order + j) * order + j + 8 * done)
            first = first_entry[entry]
            scale = load(d, row_of_entry[entry] * width, lanes) * values[first]
            for position in range(first, row_end[entry]):
                place = column_of[position] * width
                store(column, place, load(column, place, lanes) + scale * values[position])
        for top in range(j, order, _ROWS_COPIED_AT_ONCE):
            for lane in range(count):
                product = at(products, (lane * order + j) * order)
                for i in range(top, min(top + _ROWS_COPIED_AT_ONCE, order)):
                    product[i] = column[i * width + lane]
        for i in range(j * width, order * width):
            column[i] = 0.0


def factor(order: Int, H: Reals, size: Int, L: Reals, definite: Ints) -> None:
    """Left-looking: a tile of three panels by W columns gathers its products in registers."""
    used, tile = -(-order // W), zeros_on_stack(_TILE)
    for block in range(0, used, _BLOCK):
        for top in range(block, used, _TALL):
            for j in range(block, min(block + _BLOCK, top + _TALL, used)):
                for k in range(W * j, W * j + W):
                    for row in range(W * top, W * (top + _TALL) + 7, 8):
                        prefetch(H, k * order + row)
                _products(size, L, top, j, tile)
                diagonal = at(L, (j * size + W * j) * W)
                for p in range(max(top, j), top + _TALL):
                    square = at(L, (p * size + W * j) * W)
                    _remainder(order, H, p, j, at(tile, (p - top) * W), square)
                    if p > j:
                        _divide(square, diagonal)
                    elif not _factor_diagonal(square, min(W, order - W * j)):
                        return
    definite[0] = 1


@unreordered
def _products(size: int, L: Reals, top: int, j: int, tile: Reals) -> None:
    """The panels from `top` times panel j, over the columns that are finished."""
    sums = zeros_on_stack(_TILE)
    for k in range(W * j):
        for c in range(W):
            factor = L[(j * size + k) * W + c]
            for p in range(_TALL):
                place, entries = (c * _TALL + p) * W, load(L, ((top + p) * size + k) * W, _WIDTH)
                store(sums, place, load(sums, place, _WIDTH) + entries * factor)
    for place in range(0, _TILE, W):
        store(tile, place, load(sums, place, _WIDTH))


@unreordered
def _remainder(order: int, H: Reals, p: int, j: int, products: Reals, square: Reals) -> None:
    """Square (p, j) of L becomes that of H less its products. Rows beyond H are zero."""
    for c in range(W):
        k = W * j + c
        given, taken = at(H, k * order + W * p), at(products, c * _TALL * W)
        if W * p + W <= order:
            store(square, c * W, load(given, 0, _WIDTH) - load(taken, 0, _WIDTH))
        else:
            for r in range(W):
                square[c * W + r] = given[r] - taken[r] if k <= W * p + r < order else 0.0


@unreordered
def _factor_diagonal(square: Reals, columns: int) -> bool:
    """The square becomes its own factor, with the reciprocals of the pivots on its diagonal."""
    for c in range(columns):
        column = at(square, c * W)
        for r in range(c, W):
            for q in range(c):
                column[r] -= square[q * W + r] * square[q * W + c]
        if not column[c] > 0:
            return False
        column[c] = reciprocal = 1 / math.sqrt(column[c])
        for r in range(c + 1, W):
            column[r] *= reciprocal
    return True


@unreordered
def _divide(square: Reals, diagonal: Reals) -> None:
    """The square is divided by the transpose of the diagonal one."""
    for c in range(W):
        column = load(square, c * W, _WIDTH)
        for q in range(c):
            column = column - load(square, q * W, _WIDTH) * diagonal[q * W + c]
        store(square, c * W, column * diagonal[c * W + c])


def substitute(order: Int, size: Int, L: Reals, x: Reals, shares: Reals) -> None:
    """x becomes (L L')^-1 x. `shares` comes as W size zeros."""
    used = -(-order // W)
    for p in range(used):
        first, panel = W * p, at(L, p * size * W)
        sums = zeros_on_stack(_SQUARE)  # W of them, so that none waits for another
        for left in range(0, first, W):
            for c in range(W):
                entries = load(panel, (left + c) * W, _WIDTH)
                store(sums, c * W, load(sums, c * W, _WIDTH) + entries * x[left + c])
        for c in range(W):
            store(x, first, load(x, first, _WIDTH) - load(sums, c * W, _WIDTH))
        for c in range(min(W, order - first)):
            k = first + c
            x[k] *= panel[k * W + c]
            for r in range(c + 1, W):
                x[first + r] -= panel[k * W + r] * x[k]
    for p in range(used - 1, -1, -1):  # the shares of each panel's rows are summed when x[k] is due
        first, panel = W * p, at(L, p * size * W)
        for c in range(min(W, order - first) - 1, -1, -1):
            k = first + c
            for r in range(W):
                x[k] -= shares[k * W + r] + (panel[k * W + r] * x[first + r] if r > c else 0.0)
            x[k] *= panel[k * W + c]
        solved = load(x, first, _WIDTH)
        for k in range(first):
            store(shares, k * W, load(shares, k * W, _WIDTH) + load(panel, k * W, _WIDTH) * solved)
