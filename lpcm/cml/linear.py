"""Equation (4) and its transpose: from α to the V-items' parameters, and back."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpcm.cml.compiled import kernel


class Rows(NamedTuple):
    """w_lhj in compressed rows, one for each (l, h). The rows of category 0 are empty."""

    start: np.ndarray
    column: np.ndarray
    value: np.ndarray


class Point(NamedTuple):
    """The V-item parameters at one α."""

    delta: np.ndarray  # V-items × categories, with 0 as each row's top and -inf for no category
    eps: np.ndarray  # exp(δ), each row scaled to sum to 1
    log_scale: np.ndarray  # ln of each row's divisor


def compressed_rows(w: sparse.csr_array) -> Rows:
    """A sparse matrix in the one set of types that the kernels are compiled for."""
    arrays = (w.indptr, np.int64), (w.indices, np.int64), (w.data, np.float64)
    return Rows(*(np.require(array, kind, ["C", "W"]) for array, kind in arrays))


def with_column(w: Rows, values: np.ndarray, column: int) -> Rows:
    """One more column, without the overhead of a sparse matrix."""
    ends = w.start[1:]
    return Rows(
        w.start + np.arange(len(w.start)),
        np.insert(w.column, ends, column),
        np.insert(w.value, ends, values.ravel()),
    )


@kernel
def fill_point(
    w: Rows, offset: np.ndarray, alpha: np.ndarray, counts: np.ndarray, point: Point
) -> float:
    """δ by (4), and ε. Returns Σ s_lh δ_lh, the first term of (7)."""
    delta, eps, log_scale = point
    n_categories, observed = offset.shape[1], 0.0
    for l in range(len(offset)):
        peak, total = -np.inf, 0.0
        for h in range(n_categories):
            value, row = offset[l, h], l * n_categories + h
            for at in range(w.start[row], w.start[row + 1]):
                value += w.value[at] * alpha[w.column[at]]
            delta[l, h] = value
            peak = value if value > peak else peak
        for h in range(n_categories):
            delta[l, h] -= peak
            eps[l, h] = np.exp(delta[l, h])
            total += eps[l, h]
            if counts[l, h]:
                observed += counts[l, h] * delta[l, h]
        for h in range(n_categories):
            eps[l, h] /= total
        log_scale[l] = np.log(total)
    return observed


@kernel
def add_transposed(w: Rows, by_row: np.ndarray, out: np.ndarray) -> None:
    """out_j += Σ_lh w_lhj · by_row_lh, the outer sum of (10)."""
    for row in range(len(by_row)):
        for at in range(w.start[row], w.start[row + 1]):
            out[w.column[at]] += w.value[at] * by_row[row]
