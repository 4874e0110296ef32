"""The difference algorithm: recurrences (13) and (14), with the paper's check and fall-back."""

import numpy as np

from lpcm.cml.compiled import inner, kernel
from lpcm.cml.linear import Point
from lpcm.cml.pooling import Patterns
from lpcm.cml.recurrences import Scratch, convolve, forward

_TOLERANCE = 1e-12  # the paper's 1e-5 would waste most of a double's digits


@kernel
def by_difference(point: Point, patterns: Patterns, work: Scratch, expected: np.ndarray) -> float:
    """As `by_summation`, with each γ^(t) taken out of γ by subtraction where that is accurate."""
    rows, eps, _, high, _, width, margin = work
    total = 0.0
    for g in range(len(patterns.item_start) - 1):
        v_items = patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]
        k, first = len(v_items), patterns.cell_start[g]
        full, spare = k * width + margin, (k + 1) * width + margin
        while first < patterns.cell_start[g + 1]:
            stop, part = forward(point, patterns, g, first, work, True)
            if np.isnan(part):
                return part
            for t in range(k):
                m, without = patterns.top[v_items[t]], spare
                if not _subtract(rows, full, without, eps[t], m, high[k]):
                    without = _sum_without(t, v_items, patterns.top, work)
                for cell in range(first, stop):
                    r = patterns.score[cell]
                    share = patterns.size[cell] / rows[full + r]
                    for h in range(max(0, r - high[k] + m), min(m, r) + 1):
                        expected[v_items[t], h] += share * eps[t, h] * rows[without + r - h]
            first, total = stop, total + part
    return total


@inner
def _subtract(rows: np.ndarray, full: int, out: int, eps: np.ndarray, m: int, r_max: int) -> bool:
    """γ^(t) bottom-up by (13) and top-down by (14). True if the two agree where they meet.

    The paper compares one value. A recurrence of order m has m ways to drift, so m are compared.
    """
    last = r_max - m
    meet = last
    for r in range(last + 1):
        value = rows[full + r]
        for h in range(1, min(r, m) + 1):
            value -= rows[out + r - h] * eps[h]
        rows[out + r] = value / eps[0]
        if not 0 < rows[out + r] < np.inf:
            return False
        if r >= m and value < rows[out + r - m] * eps[m]:
            meet = r
            break
    for r in range(last, max(meet - m, -1), -1):
        value = rows[full + r + m]
        for h in range(1, min(last - r, m) + 1):
            value -= rows[out + r + h] * eps[m - h]
        value /= eps[m]
        if not 0 < value < np.inf:
            return False
        if r <= meet and abs(value - rows[out + r]) > _TOLERANCE * value:
            return False
        rows[out + r] = value
    return True


@inner
def _sum_without(t: int, v_items: np.ndarray, top: np.ndarray, work: Scratch) -> int:
    """γ^(t) by (11), going on from the γ of the V-items before t. Returns where it is."""
    rows, eps, low, high, _, width, margin = work
    k = len(v_items)
    source = t * width + margin
    for j in range(t + 1, k):
        out, last = (k + 1 + j % 2) * width + margin, high[j + 1] - top[v_items[t]]
        convolve(rows, out, source, eps, j, top[v_items[j]], low[0], last, margin, False)
        source = out
    return source
