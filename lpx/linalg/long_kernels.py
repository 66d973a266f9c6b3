"""The loops in double-double. A number is a pair of doubles: the head and the tail of a sum."""

from typing import TypeAlias

from lpx.linalg.intrinsics import Int, Ints, Longs, Reals, fused, unreordered

__all__ = ["factor", "multiply", "substitute"]

Pair: TypeAlias = tuple[float, float]


@unreordered
def _get(array: Reals, i: int) -> Pair:
    return array[2 * i], array[2 * i + 1]


@unreordered
def _set(array: Reals, i: int, value: Pair) -> None:
    array[2 * i], array[2 * i + 1] = value


@unreordered
def _normalised(head: float, tail: float) -> Pair:
    total = head + tail
    return total, tail - (total - head)


@unreordered
def _times(a: Pair, b: Pair) -> Pair:
    head = a[0] * b[0]
    return head, fused(a[0], b[0], -head) + (a[0] * b[1] + a[1] * b[0])


@unreordered
def _minus(a: Pair, b: Pair) -> Pair:
    head = a[0] - b[0]
    part = head - a[0]
    return _normalised(head, ((a[0] - (head - part)) - (b[0] + part)) + (a[1] - b[1]))


@unreordered
def _over(a: Pair, b: Pair) -> Pair:
    if not b[0]:  # a row that cancels exactly is left out
        return 0.0, 0.0
    head = a[0] / b[0]
    return _normalised(head, _minus(a, _times(b, (head, 0.0)))[0] / b[0])


@unreordered
def _subtract(array: Reals, i: int, a: Pair, b: Pair) -> None:
    _set(array, i, _minus(_get(array, i), _times(a, b)))


def factor(
    begin: Int, end: Int, start: Longs, rows: Ints, values: Reals, update_start: Longs,
    updates: Ints, index: Ints, entries: Reals, pair_start: Ints, pairs: Ints, factors: Reals,
    diagonal: Reals, column: Reals,
) -> None:  # fmt: skip
    """Assembles and eliminates the columns `begin` to `end`. The pivots go on the diagonal."""
    for j in range(begin, end):
        for i in range(start[j], start[j + 1]):
            _set(column, rows[i], (0.0, 0.0))
        _set(column, j, (diagonal[j], 0.0))
        for pair in range(pair_start[j], pair_start[j + 1]):
            for entry in range(pairs[2 * pair], pairs[2 * pair + 1]):
                _subtract(column, index[entry], _get(factors, pair), (-entries[entry], 0.0))
        for u in range(update_start[j], update_start[j + 1]):
            k = updates[3 * u]
            top = start[k] + updates[3 * u + 1]
            multiple = _times(_get(values, top), _get(values, start[k]))
            for i in range(top, start[k + 1]):
                _subtract(column, rows[i], multiple, _get(values, i))
        _set(values, start[j], _get(column, j))
        for i in range(start[j] + 1, start[j + 1]):
            _set(values, i, _over(_get(column, rows[i]), _get(column, j)))


def substitute(n: Int, start: Longs, rows: Ints, values: Reals, x: Reals) -> None:
    """x becomes (L D L')^-1 x."""
    for j in range(n):
        for i in range(start[j] + 1, start[j + 1]):
            _subtract(x, rows[i], _get(values, i), _get(x, j))
    for j in range(n - 1, -1, -1):
        _set(x, j, _over(_get(x, j), _get(values, start[j])))
        for i in range(start[j] + 1, start[j + 1]):
            _subtract(x, j, _get(values, i), _get(x, rows[i]))


def multiply(
    m: Int, start: Ints, index: Ints, entries: Reals, heads: Reals, tails: Reals, sums: Reals,
    errors: Reals,
) -> None:  # fmt: skip
    """A matrix, by rows, times a vector, by Ogita, Rump and Oishi's (2005) compensated sum."""
    for i in range(m):
        total = error = 0.0
        for entry in range(start[i], start[i + 1]):
            a, j = entries[entry], index[entry]
            product = a * heads[j]
            before, total = total, total + product
            part = total - before
            lost_in_sum = (before - (total - part)) + (product - part)
            error += fused(a, heads[j], -product) + lost_in_sum + a * tails[j]
        sums[i], errors[i] = total, error
