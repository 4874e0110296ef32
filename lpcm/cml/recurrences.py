"""Recurrence (11), forwards for the γ-functions and backwards for their derivatives.

Each V-item's ε is scaled to sum to 1, so that γ is a probability and cannot overflow. Where a
pattern's scores span more than a float's range, they are taken in *bands*: ε_h is tilted by
exp(hθ), which the conditional likelihood ignores, so that the band's scores become likely.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from lpcm.cml.compiled import inner, kernel
from lpcm.cml.linear import Point
from lpcm.cml.pooling import Patterns

TAPS = 5  # categories per pass of an inner loop
_FLOOR = 1e-270  # a γ below this may have lost digits to underflow


class Scratch(NamedTuple):
    """Room for one pattern at a time.

    `rows` is a table laid flat. Its row j holds γ of the first j V-items, and row k + 1 + j
    the adjoint there. Only scores low[j] to high[j] matter, and `margin` zeros flank them.
    """

    rows: np.ndarray
    eps: np.ndarray  # the pattern's ε, padded with zeros to a multiple of TAPS
    low: np.ndarray
    high: np.ndarray
    sums: np.ndarray
    width: int
    margin: int


def scratch(n_v_items: int, max_score: int, n_categories: int) -> Scratch:
    """Scratch for patterns up to this size, with two spare rows at the end."""
    taps = -(-n_categories // TAPS) * TAPS
    margin = 2 * taps + 2
    width = max_score + 1 + 2 * margin
    low, high = np.empty(n_v_items + 1, np.int64), np.empty(n_v_items + 1, np.int64)
    rows = np.empty((2 * n_v_items + 4) * width)
    eps = np.zeros((n_v_items, taps))
    return Scratch(rows, eps, low, high, np.empty(taps), width, margin)


@inner
def convolve(
    rows: np.ndarray,
    out: int,
    source: int,
    eps: np.ndarray,
    j: int,
    m: int,
    low: int,
    high: int,
    margin: int,
    backwards: bool,
) -> None:
    """One step of (11): out[r] = Σ_h ε_jh · source[r - h], or source[r + h] backwards."""
    # Unsigned indices spare numba its test for negative ones, which would stop vectorisation.
    start, count = uint64(out + low), uint64(high - low + 1)
    one, two, three, four = uint64(1), uint64(2), uint64(3), uint64(4)
    for h in range(0, m + 1, TAPS):
        a, b, c, d, e = eps[j, h], eps[j, h + 1], eps[j, h + 2], eps[j, h + 3], eps[j, h + 4]
        at = uint64(source + low + h)
        if not backwards:
            a, b, d, e = e, d, b, a
            at = uint64(source + low - h - 4)
        for r in range(count):
            s = at + r
            total = a * rows[s] + b * rows[s + one] + c * rows[s + two]
            total += d * rows[s + three] + e * rows[s + four]
            rows[start + r] = total + rows[start + r] if h else total
    for r in range(uint64(margin)):
        rows[start - one - r] = rows[start + count + r] = 0.0


@inner
def correlate(
    rows: np.ndarray,
    left: int,
    right: int,
    low: int,
    high: int,
    lags: int,
    sums: np.ndarray,
    out: int,
) -> None:
    """sums[out + t] = Σ_r left[r] · right[r + t] for t < lags."""
    start, count = uint64(left + low), uint64(high - low + 1)
    one, two, three, four = uint64(1), uint64(2), uint64(3), uint64(4)
    for t in range(0, lags, TAPS):
        at = uint64(right + low + t)
        a = b = c = d = e = 0.0
        for r in range(count):
            value, s = rows[start + r], at + r
            a += value * rows[s]
            b += value * rows[s + one]
            c += value * rows[s + two]
            d += value * rows[s + three]
            e += value * rows[s + four]
        s = uint64(out + t)
        sums[s], sums[s + one], sums[s + two], sums[s + three], sums[s + four] = a, b, c, d, e


@inner
def _tilt(delta: np.ndarray, v_items: np.ndarray, r: int, eps: np.ndarray) -> float:
    """Tilt ε until the expected score is near r. Returns θ, and leaves each row's ln sum out."""
    theta, below, above = 0.0, -np.inf, np.inf
    for _ in range(200):
        mean = 0.0
        for j in range(len(v_items)):
            peak, total = -np.inf, 0.0
            for h in range(delta.shape[1]):
                peak = max(peak, delta[v_items[j], h] + h * theta)
            for h in range(delta.shape[1]):
                eps[j, h] = np.exp(delta[v_items[j], h] + h * theta - peak)
                total += eps[j, h]
            for h in range(delta.shape[1]):
                eps[j, h] /= total
                mean += h * eps[j, h]
        if abs(mean - r) < 0.25:
            return theta
        below, above = (theta, above) if mean < r else (below, theta)
        if above - below < np.inf:
            theta = (below + above) / 2
        else:
            theta = 2 * theta + (1.0 if mean < r else -1.0)
    return np.nan


@inner
def forward(
    point: Point, patterns: Patterns, g: int, first: int, work: Scratch, whole: bool
) -> tuple[int, float]:
    """Compute the γ of pattern g for the band that starts at cell `first`.

    Returns the band's end and its Σ n_r ln γ_r, which is NaN if γ is out of reach. With `whole`
    every γ_r is computed; without it, only those that lead to the pattern's observed scores.
    """
    rows, eps, low, high, _, width, margin = work
    v_items = patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]
    k, end = len(v_items), patterns.cell_start[g + 1]
    for attempt in range(0 if first == patterns.cell_start[g] else 1, 2):
        theta = _tilt(point.delta, v_items, patterns.score[first], eps) if attempt else 0.0
        log_scale = 0.0
        high[0] = 0
        for j in range(k):
            l = v_items[j]
            high[j + 1] = high[j] + patterns.top[l]
            if attempt:
                mode = 0
                for h in range(patterns.top[l] + 1):
                    mode = h if eps[j, h] > eps[j, mode] else mode
                log_scale += point.delta[l, mode] + mode * theta - np.log(eps[j, mode])
            else:
                log_scale += point.log_scale[l]
                for h in range(point.eps.shape[1]):
                    eps[j, h] = point.eps[l, h]
        slack = high[k] if whole else high[k] - patterns.score[first]
        ceiling = high[k] if whole else patterns.score[end - 1]
        for j in range(k + 1):
            low[j], high[j] = max(0, high[j] - slack), min(high[j], ceiling)

        for r in range(2 * margin + 1):
            rows[r] = r == margin
        for j in range(k):
            row, m = j * width + margin, patterns.top[v_items[j]]
            convolve(rows, row + width, row, eps, j, m, low[j + 1], high[j + 1], margin, False)

        stop, total = first, 0.0
        while stop < end and rows[k * width + margin + patterns.score[stop]] > _FLOOR:
            r = patterns.score[stop]
            log_gamma = np.log(rows[k * width + margin + r]) + log_scale - r * theta
            total += patterns.size[stop] * log_gamma
            stop += 1
        if stop > first:
            return stop, total
    return end, np.nan


@inner
def backward(patterns: Patterns, g: int, first: int, stop: int, work: Scratch) -> None:
    """Run (11) backwards from n_r / γ_r: the derivatives of Σ n_r ln γ_r by each partial γ."""
    rows, eps, low, high, _, width, margin = work
    start = patterns.item_start[g]
    k = patterns.item_start[g + 1] - start
    for j in range(k + 1):
        high[j] = min(high[j], patterns.score[stop - 1])
    row = (2 * k + 1) * width + margin
    for r in range(low[k] - margin, high[k] + margin + 1):
        rows[row + r] = 0.0
    for cell in range(first, stop):
        r = patterns.score[cell]
        rows[row + r] = patterns.size[cell] / rows[k * width + margin + r]
    for j in range(k - 1, -1, -1):
        row, m = (k + 1 + j) * width + margin, patterns.top[patterns.v_items[start + j]]
        convolve(rows, row, row + width, eps, j, m, low[j], high[j], margin, True)


@kernel
def by_summation(point: Point, patterns: Patterns, work: Scratch, expected: np.ndarray) -> float:
    """Σ n ln γ of (7) over the patterns. Adds the expected counts of (10) to `expected`.

    One backward pass gives all that (12) gives, and like (12) it adds positive terms only.
    """
    rows, eps, low, high, sums, width, margin = work
    total = 0.0
    for g in range(len(patterns.item_start) - 1):
        start, first = patterns.item_start[g], patterns.cell_start[g]
        k = patterns.item_start[g + 1] - start
        while first < patterns.cell_start[g + 1]:
            stop, part = forward(point, patterns, g, first, work, False)
            if np.isnan(part):
                return part
            backward(patterns, g, first, stop, work)
            for j in range(k):
                l, row = patterns.v_items[start + j], j * width + margin
                m = patterns.top[l]
                correlate(rows, row, row + (k + 2) * width, low[j], high[j], m + 1, sums, 0)
                for h in range(m + 1):
                    expected[l, h] += eps[j, h] * sums[h]
            first, total = stop, total + part
    return total
