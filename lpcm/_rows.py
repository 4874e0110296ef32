"""Find the rows of integers that are alike."""

from collections.abc import Iterable

import numpy as np


def distinct_rows(columns: Iterable[np.ndarray], n: int) -> tuple[np.ndarray, np.ndarray]:
    """The first of each distinct row among n, in sorted order, and each row's number among those.

    A row's key has a digit for each column. That is several times as fast as `np.unique` by rows.
    """
    key, count = np.zeros(n, np.int64), 1
    for column in columns if n else ():
        lowest, highest = int(column.min()), int(column.max())
        if lowest < highest:
            if count * (highest - lowest + 1) >= 1 << 62:
                key, count = np.unique(key, return_inverse=True)[1], n
            key = key * (highest - lowest + 1) + (column.astype(np.int64) - lowest)
            count *= highest - lowest + 1
    if count > 4 * n:
        return np.unique(key, return_index=True, return_inverse=True)[1:]
    first = np.full(count, n)  # a table of all the keys needs no sorting
    np.minimum.at(first, key, np.arange(n))
    return first[first < n], (np.cumsum(first < n) - 1)[key]
