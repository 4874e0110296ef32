"""Products of polynomials that are held as logarithms, many at a time.

A sum of logarithms takes an exponential for each term. Here each stretch of coefficients is scaled
into a float's range instead, so that the sums are matrix products.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import logsumexp

from lpcm._progress import report

_STRETCH = 32  # coefficients of the product that share a scale
_FLOOR = -340.0  # the least scaled logarithm: two such still have a product above 0
_SURE = np.exp(_FLOOR + 45)  # so a sum above this is not swayed by the floor
_AT_ONCE = 1_000_000  # numbers, which bounds memory and the time of one step


def multiply(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Row by row, the logs of the product's coefficients. `other` should be the shorter."""
    out = np.empty((len(one), one.shape[1] + other.shape[1] - 1))
    size = (_STRETCH + other.shape[1]) * (_STRETCH + out.shape[1] // _STRETCH)
    step = max(1, _AT_ONCE // size)
    for begin in range(0, len(one), step):
        report()
        rows = slice(begin, begin + step)
        out[rows] = _multiply(one[rows], other[rows])[:, : out.shape[1]]
    return out


def multiply_all(factors: np.ndarray) -> np.ndarray:
    """Rows × coefficients: the product of each row of `factors`, rows × factors × coefficients."""
    n, k, width = factors.shape
    while factors.shape[1] > 1:
        if factors.shape[1] % 2:
            unit = np.where(np.arange(factors.shape[2]), -np.inf, 0)
            factors = np.concatenate([factors, np.tile(unit, (n, 1, 1))], axis=1)
        pairs = factors.reshape(-1, 2, factors.shape[2])
        factors = multiply(pairs[:, 0], pairs[:, 1]).reshape(n, factors.shape[1] // 2, -1)
    return factors[:, 0, : k * (width - 1) + 1]


def _multiply(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    m, n_out = other.shape[1] - 1, one.shape[1] + other.shape[1] - 1
    stretch = min(_STRETCH, n_out)
    padded = np.pad(one, ((0, 0), (m, m + -n_out % stretch)), constant_values=-np.inf)
    windows, window_scale = _scaled(sliding_window_view(padded, stretch + m, axis=1)[:, ::stretch])
    taps, tap_scale = _scaled(other[:, ::-1])
    band = sliding_window_view(np.pad(taps, ((0, 0), (stretch - 1,) * 2)), stretch, axis=1)
    sums = windows @ np.ascontiguousarray(band[:, :, ::-1])
    with np.errstate(divide="ignore"):
        out = (np.log(sums) + (window_scale + tap_scale[:, None])).reshape(len(one), -1)
    row, r = np.nonzero(((sums > 0) & (sums < _SURE)).reshape(out.shape))
    if len(row):
        terms = sliding_window_view(padded, m + 1, axis=1)[row, r] + other[row, ::-1]
        out[row, r] = logsumexp(terms, axis=1)
    return out


def _scaled(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers over the largest along the last axis, and its log. Only -inf gives 0."""
    scale = np.maximum(logs.max(axis=-1, keepdims=True), -1e300)
    numbers = logs - scale
    np.exp(np.maximum(numbers, _FLOOR, out=numbers), out=numbers)
    numbers *= logs > -np.inf
    return numbers, scale
