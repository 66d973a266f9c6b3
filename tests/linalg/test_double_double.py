from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from lpx.linalg.double_double import Long, as_pairs, long, times, times_compiled


def exactly(vector):
    return [Fraction(head) + Fraction(tail) for head, tail in as_pairs(vector)]


@pytest.mark.parametrize(
    ("times", "layout"),
    [(times, sparse.csr_array), (times, sparse.csc_array), (times_compiled, sparse.csr_array)],
)
def test_a_product_is_right_to_thirty_digits_of_its_terms(times, layout):
    random = np.random.default_rng(0)
    A = random.normal(size=(6, 40)) * 10.0 ** random.integers(-8, 9, (6, 40))
    A[2] = 0
    x = long(random.normal(size=40)) + 1e-20 * random.normal(size=40)
    for row, found in zip(A, exactly(times(layout(A), x)), strict=True):
        terms = [Fraction(a) * v for a, v in zip(row, exactly(x), strict=True)]
        assert abs(found - sum(terms)) <= 1e-29 * sum(map(abs, terms))


def test_what_keeps_the_tails():
    v = long(np.array([1e20, 1.0])) + 0.5
    v[[1]] += np.array([1e-20])
    kept = np.concatenate([-v[:1] * 3 / 4, np.where([False, True], 0.0, v), v[1:] - 1.5])
    big = 10**20 + Fraction(1, 2)
    assert exactly(kept) == [-big * 3 / 4, big, 0, Fraction(1e-20)]
    assert not isinstance(np.abs(v), Long)


def test_clipping_sees_the_tails_and_takes_infinite_limits():
    v = long(np.ones(3)) + np.array([1e-20, -1e-20, 1e-20])
    clipped = np.clip(v, -np.inf, np.array([1, 1, np.inf]))
    assert exactly(clipped - 1) == [0, Fraction(-1e-20), Fraction(1e-20)]
