import numpy as np
import pytest

from lpcm._rows import distinct_rows


@pytest.mark.parametrize(
    ("n", "width", "span"), [(1, 2, 3), (300, 3, 2), (300, 4, 9), (300, 70, 2), (50, 5, 10**9)]
)
def test_distinct_rows_are_numpys(n, width, span):
    rng = np.random.default_rng(width)
    rows = rng.integers(-span, span, (n, width))[rng.integers(n, size=n)]
    _, first, number = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    found = distinct_rows(rows.T, n)
    np.testing.assert_array_equal(found[0], first)
    np.testing.assert_array_equal(found[1], number.ravel())


def test_without_columns_all_rows_are_alike_and_without_rows_there_are_none():
    assert [x.tolist() for x in distinct_rows([], 3)] == [[0], [0, 0, 0]]
    assert [x.tolist() for x in distinct_rows([np.zeros(0, int)], 0)] == [[], []]
