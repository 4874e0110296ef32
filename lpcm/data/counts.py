"""How often each small whole number stands in each column."""

import numpy as np

_BYTE = 255  # the most that a byte can count


def value_counts(codes: np.ndarray, n: int, weights: np.ndarray | None = None) -> np.ndarray:
    """The counts of 0 to n - 1 along the first axis, on a new last axis."""
    rows = codes.reshape(len(codes), -1)
    if weights is None or (weights == 1).all():
        counts = [_sums(rows == value) for value in range(n)]
    else:
        counts = [np.einsum("v,vi->i", weights, rows == value) for value in range(n)]
    return np.array(counts).T.reshape(*codes.shape[1:], n)


def _sums(marks: np.ndarray) -> np.ndarray:
    """The sums of the columns. Adding bytes in long rows is several times as fast."""
    if len(marks) < _BYTE:
        return marks.sum(axis=0)
    rest, width = len(marks) % _BYTE, marks.shape[1]
    folded = marks[rest:].view(np.uint8).reshape(_BYTE, -1).sum(axis=0, dtype=np.uint8)
    return folded.reshape(-1, width).sum(axis=0, dtype=np.int64) + marks[:rest].sum(axis=0)
