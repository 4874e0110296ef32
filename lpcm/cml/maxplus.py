"""Recurrence (11) with max and + in place of + and ×: the best pattern for each raw score."""

import numpy as np

from lpcm.cml.compiled import kernel
from lpcm.cml.linear import Rows
from lpcm.cml.pooling import Patterns


def best_statistics(
    gain: np.ndarray, patterns: Patterns, w: Rows, n_params: int, extent: tuple[int, int]
) -> np.ndarray:
    """Cells × parameters: T of the answers with the cell's score that maximise Σ gain_lh."""
    n_v_items, max_score = extent
    out = np.zeros((len(patterns.score), n_params))
    choice = np.zeros((n_v_items, max_score + 1), np.int8)
    _best(gain, patterns, w, np.empty(max_score + 1), choice, out)
    return out


@kernel
def _best(
    gain: np.ndarray,
    patterns: Patterns,
    w: Rows,
    best: np.ndarray,
    choice: np.ndarray,
    out: np.ndarray,
) -> None:
    for g in range(len(patterns.item_start) - 1):
        v_items = patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]
        best[0], reached = 0.0, 0
        for j in range(len(v_items)):
            l, m = v_items[j], patterns.top[v_items[j]]
            for r in range(reached + m, -1, -1):
                peak = -np.inf
                for h in range(max(0, r - reached), min(m, r) + 1):
                    if best[r - h] + gain[l, h] > peak:
                        peak, choice[j, r] = best[r - h] + gain[l, h], h
                best[r] = peak
            reached += m
        for cell in range(patterns.cell_start[g], patterns.cell_start[g + 1]):
            r = patterns.score[cell]
            for j in range(len(v_items) - 1, -1, -1):
                row = v_items[j] * gain.shape[1] + choice[j, r]
                r -= choice[j, r]
                for at in range(w.start[row], w.start[row + 1]):
                    out[cell, w.column[at]] += w.value[at]
