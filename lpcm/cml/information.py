"""Kernels for the exact information matrix and for its cheap approximation."""

from typing import NamedTuple

import numpy as np

from lpcm.cml.compiled import kernel
from lpcm.cml.linear import Point, Rows
from lpcm.cml.pooling import Patterns
from lpcm.cml.recurrences import Scratch, backward, convolve, correlate, forward


class Cells(NamedTuple):
    """What the model expects in each cell, given its raw score."""

    pi_start: np.ndarray  # the cell's first row in pi
    pi: np.ndarray  # P(category h | r), with a row for each V-item of each cell
    mean: np.ndarray  # cells × parameters: the expected sufficient statistics


@kernel
def second_moments(
    point: Point,
    patterns: Patterns,
    begin: int,
    end: int,
    work: Scratch,
    w: Rows,
    cells: Cells,
    half: np.ndarray,
    joint: np.ndarray,
) -> None:
    """Fill `cells`, and add to `half` a matrix H with H + H' = Σ n E[T T' | r].

    T are a unit's sufficient statistics. For V-items i < j, the joint expected counts come from
    the γ of the V-items before j without i, and the adjoint after j.
    """
    rows, eps, low, high, sums, width, margin = work
    n_categories = point.eps.shape[1]
    for g in range(begin, end):
        v_items = patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]
        k, first = len(v_items), patterns.cell_start[g]
        while first < patterns.cell_start[g + 1]:
            stop, _ = forward(point, patterns, g, first, work, False)
            backward(patterns, g, first, stop, work)
            _trim(patterns, v_items, first, stop, work)
            for i in range(k):
                m_i, without = patterns.top[v_items[i]], i * width + margin
                for j in range(i + 1, k):
                    m_j, adjoint = patterns.top[v_items[j]], (k + 2 + j) * width + margin
                    bottom = max(0, low[j] - m_i)
                    correlate(rows, without, adjoint + 2, bottom, high[j], m_i + m_j - 1, sums)
                    for c in range(1, m_j + 1):
                        row = v_items[j] * n_categories + c
                        for at in range(w.start[row], w.start[row + 1]):
                            value, column = w.value[at] * eps[j, c], w.column[at]
                            for h in range(1, m_i + 1):
                                joint[h, column] += value * sums[h + c - 2]
                    out, bottom = (2 * k + 2 + j % 2) * width + margin, max(0, low[j + 1] - m_i)
                    taps = eps.shape[1]
                    convolve(rows, out, without, eps, j, m_j, bottom, high[j + 1], taps, False)
                    without = out

                for h in range(m_i + 1):
                    row, alone = v_items[i] * n_categories + h, 0.0
                    for cell in range(first, stop):
                        r = patterns.score[cell]
                        pi = eps[i, h] * rows[without + r - h] / rows[k * width + margin + r]
                        cells.pi[cells.pi_start[cell] + i, h] = pi
                        alone += patterns.size[cell] * pi
                        for at in range(w.start[row], w.start[row + 1]):
                            cells.mean[cell, w.column[at]] += pi * w.value[at]
                    _add_row(w, row, eps[i, h], alone, joint[h], half)
            first = stop


@kernel
def _add_row(
    w: Rows, row: int, eps: float, alone: float, joint: np.ndarray, half: np.ndarray
) -> None:
    """Add one category's products with itself and with later V-items, then clear `joint`."""
    for at in range(w.start[row], w.start[row + 1]):
        target, value = half[w.column[at]], w.value[at] * eps
        for j in range(len(joint)):
            target[j] += value * joint[j]
        for other in range(w.start[row], w.start[row + 1]):
            target[w.column[other]] += alone / 2 * w.value[at] * w.value[other]
    for j in range(len(joint)):
        joint[j] = 0.0


@kernel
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


@kernel
def independent_moments(
    patterns: Patterns,
    w: Rows,
    q: np.ndarray,
    n: np.ndarray,
    covariance: np.ndarray,
    with_score: np.ndarray,
) -> None:
    """Moments of T if each V-item l were answered n[l] times, independently, with chances q[l].

    Adds Cov(T) to `covariance`, and each pattern's Cov(T, r) / SD(r) to `with_score`.
    """
    n_categories = q.shape[1]
    for l in range(len(q)):
        if n[l] == 0:
            continue
        for h in range(1, n_categories):
            for c in range(1, n_categories):
                weight = n[l] * q[l, h] * ((h == c) - q[l, c])
                left, right = l * n_categories + h, l * n_categories + c
                for a in range(w.start[left], w.start[left + 1]):
                    for b in range(w.start[right], w.start[right + 1]):
                        covariance[w.column[a], w.column[b]] += weight * w.value[a] * w.value[b]
    for g in range(len(with_score)):
        variance = 0.0
        for position in range(patterns.item_start[g], patterns.item_start[g + 1]):
            l, mean = patterns.v_items[position], 0.0
            for h in range(n_categories):
                mean += h * q[l, h]
            for h in range(n_categories):
                variance += q[l, h] * (h - mean) ** 2
                for at in range(w.start[l * n_categories + h], w.start[l * n_categories + h + 1]):
                    with_score[g, w.column[at]] += q[l, h] * (h - mean) * w.value[at]
        for j in range(with_score.shape[1]):
            with_score[g, j] /= np.sqrt(variance)
