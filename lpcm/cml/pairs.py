"""Second moments by recurrence (11): the joint expected counts of every pair of V-items."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from lpcm.cml.compiled import inner, kernel
from lpcm.cml.linear import Point, Rows
from lpcm.cml.pooling import Patterns
from lpcm.cml.recurrences import Scratch, backward, convolve, correlate, forward

_TALLY = 200_000  # numbers in a tally, so that it stays in the processor's cache


class Tally(NamedTuple):
    """For each category of some V-items, the expected count times the later V-items' T.

    V-item l has slot l % len(owner), and keeps it from pattern to pattern until another needs it.
    Only then is it multiplied by its own weights.
    """

    owner: np.ndarray
    joint: np.ndarray  # slots × categories above 0, padded to a multiple of 4 × parameters
    eps: np.ndarray  # one V-item's, padded likewise
    lagged: np.ndarray  # that V-item's `correlate` with each later one, laid flat
    # The pattern's entries of w, in one run: V-item j has those from start[j] on.
    start: np.ndarray
    column: np.ndarray
    value: np.ndarray  # times ε
    place: np.ndarray  # in `lagged`


def tally(n_v_items: int, n_entries: int, n_categories: int, p: int) -> Tally:
    """An empty tally, for patterns with up to so many V-items and entries of w."""
    width = -(-(n_categories - 1) // 4) * 4
    slots = max(1, min(4 * n_v_items, _TALLY // (width * p + 1)))
    column, place = np.empty((2, n_entries), np.uint64)
    return Tally(
        np.full(slots, -1),
        np.zeros((slots, width, p)),
        np.zeros(width),
        np.zeros(n_v_items * (2 * width + 4)),
        np.empty(n_v_items + 1, np.int64),
        column,
        np.empty(n_entries),
        place,
    )


@kernel
def pair_moments(
    point: Point,
    patterns: Patterns,
    begin: int,
    step: int,
    work: Scratch,
    sums: Tally,
    w: Rows,
    pi_start: np.ndarray,
    pi: np.ndarray,
    half: np.ndarray,
) -> None:
    """Fill `pi`, and add to `half` the sum over V-items i < j of n E[T_i T_j' | r].

    T_i are V-item i's terms of the sufficient statistics. The joint expected counts come from the
    γ of the V-items before j without i, and the adjoint after j. Only every `step`-th i is taken,
    so that a long pattern can be shared among calls.
    """
    rows, eps, low, high, _, width, margin = work
    n_categories, stride = pi.shape[1], 2 * len(sums.eps) + 4
    for g in range(len(patterns.item_start) - 1):
        v_items = patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]
        k, first = len(v_items), patterns.cell_start[g]
        while first < patterns.cell_start[g + 1]:
            stop, _ = forward(point, patterns, g, first, work, False)
            backward(patterns, g, first, stop, work)
            _trim(patterns, v_items, first, stop, work)
            _list_entries(w, v_items, eps, n_categories, sums)
            for i in range(begin, k, step):
                m_i, without = patterns.top[v_items[i]], i * width + margin
                for j in range(i + 1, k):
                    m_j, adjoint = patterns.top[v_items[j]], (k + 2 + j) * width + margin + 2
                    bottom, lags = max(0, low[j] - m_i), m_i + m_j - 1
                    correlate(
                        rows, without, adjoint, bottom, high[j], lags, sums.lagged, j * stride
                    )
                    out, bottom = (2 * k + 2 + j % 2) * width + margin, max(0, low[j + 1] - m_i)
                    taps = eps.shape[1]
                    convolve(rows, out, without, eps, j, m_j, bottom, high[j + 1], taps, False)
                    without = out
                for cell in range(first, stop):
                    r = patterns.score[cell]
                    share = 1 / rows[k * width + margin + r]
                    for h in range(m_i + 1):
                        pi[pi_start[cell] + i, h] = eps[i, h] * rows[without + r - h] * share

                slot = v_items[i] % len(sums.owner)
                if sums.owner[slot] != v_items[i]:
                    _settle(sums, slot, w, n_categories, half)
                    sums.owner[slot] = v_items[i]
                for h in range(1, n_categories):
                    sums.eps[h - 1] = eps[i, h]
                _count(sums, slot, m_i, sums.start[i + 1], sums.start[k])
            first = stop
    for slot in range(len(sums.owner)):
        _settle(sums, slot, w, n_categories, half)


@inner
def _list_entries(
    w: Rows, v_items: np.ndarray, eps: np.ndarray, n_categories: int, sums: Tally
) -> None:
    n = 0
    for j in range(len(v_items)):
        for c in range(1, n_categories):
            row = v_items[j] * n_categories + c
            for at in range(w.start[row], w.start[row + 1]):
                sums.column[n], sums.value[n] = w.column[at], w.value[at] * eps[j, c]
                sums.place[n] = j * (2 * len(sums.eps) + 4) + c - 1
                n += eps[j, c] > 0
        sums.start[j + 1] = n


@inner
def _count(sums: Tally, slot: int, m: int, begin: int, end: int) -> None:
    """Add a V-item's joint counts with a run of entries, four categories at a time."""
    joint, eps, lagged = sums.joint[slot], sums.eps, sums.lagged
    one, two, three = uint64(1), uint64(2), uint64(3)
    for h in range(0, m, 4):
        a, b, c, d = eps[h], eps[h + 1], eps[h + 2], eps[h + 3]
        for n in range(uint64(begin), uint64(end)):
            column, value, at = sums.column[n], sums.value[n], sums.place[n] + uint64(h)
            joint[h, column] += a * lagged[at] * value
            joint[h + 1, column] += b * lagged[at + one] * value
            joint[h + 2, column] += c * lagged[at + two] * value
            joint[h + 3, column] += d * lagged[at + three] * value


@inner
def _settle(sums: Tally, slot: int, w: Rows, n_categories: int, half: np.ndarray) -> None:
    """Multiply a slot by its owner's weights, add that to `half`, and clear the slot."""
    for h in range(n_categories - 1 if sums.owner[slot] >= 0 else 0):
        row = sums.owner[slot] * n_categories + h + 1
        for at in range(w.start[row], w.start[row + 1]):
            column, value = w.column[at], w.value[at]
            for j in range(len(half)):
                half[column, j] += value * sums.joint[slot, h, j]
        for j in range(len(half)):
            sums.joint[slot, h, j] = 0.0


@inner
def _trim(patterns: Patterns, v_items: np.ndarray, first: int, stop: int, work: Scratch) -> None:
    """Narrow each row to the partial scores that a unit of this band has any chance to pass."""
    rows, _, low, high, _, width, margin = work
    k = len(v_items)
    least = np.inf
    for cell in range(first, stop):
        least = min(least, 1e-22 * patterns.size[cell])
    for j in range(k - 1, -1, -1):
        row, adjoint = j * width + margin, (k + 1 + j) * width + margin
        floor = max(low[j], high[j + 1] - patterns.top[v_items[j]])
        while high[j] > floor and rows[row + high[j]] * rows[adjoint + high[j]] < least:
            high[j] -= 1
        ceiling = min(high[j], low[j + 1])
        while low[j] < ceiling and rows[row + low[j]] * rows[adjoint + low[j]] < least:
            low[j] += 1
