import numpy as np
import pytest

from lpcm.data.counts import value_counts
from lpcm.data.shapes.answers import look_up, tally


@pytest.mark.parametrize("n", [1, 254, 255, 256, 70_000])
@pytest.mark.parametrize("most", [1, 3])
def test_values_are_counted_in_each_column(n, most):
    rng = np.random.default_rng(n)
    codes, weights = rng.integers(-1, 3, (n, 2, 3), np.int8), rng.integers(1, most + 1, n)
    codes[:, 0, 0] = 2  # more of one value than a byte can count
    expected = np.tensordot(weights, codes[..., None] == np.arange(3), 1)
    np.testing.assert_array_equal(value_counts(codes, 3, weights.astype(float)), expected)


@pytest.mark.parametrize(("n_items", "n_cells"), [(3, 5), (3, 85), (4, 64), (2, 256), (300, 250)])
def test_cells_are_counted_and_looked_up_by_item(n_items, n_cells):
    rng = np.random.default_rng(0)
    codes = rng.integers(0, n_cells, (400, 2, n_items), np.uint8)
    expected = [np.bincount(own.ravel(), minlength=n_cells) for own in codes.T]
    np.testing.assert_array_equal(tally(codes, n_cells), expected)
    scores = rng.integers(-1, 9, (n_items, n_cells), np.int8)
    np.testing.assert_array_equal(look_up(codes, scores), scores[np.arange(n_items), codes])
