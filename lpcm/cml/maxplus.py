"""Recurrence (11) with max and + in place of + and ×: the best pattern for each raw score."""

import numpy as np
from numba import uint64

from lpcm.cml.batches import Batch, Costs, divide, in_turn, sizes
from lpcm.cml.compiled import kernel
from lpcm.cml.linear import Rows
from lpcm.cml.pooling import Patterns


def best_statistics(gain: np.ndarray, patterns: Patterns, w: Rows, n_params: int) -> np.ndarray:
    """Cells × parameters: T of the answers with the cell's score that maximise Σ gain_lh."""

    def run(batch: Batch) -> np.ndarray:
        n_v_items, max_score = batch.extent
        out, best = np.zeros((len(batch.cells), n_params)), np.empty((2, max_score + 1))
        _best(gain, batch.patterns, w, best, np.zeros((n_v_items, max_score + 1), np.int8), out)
        return out

    cost = np.multiply(*sizes(patterns)) * gain.shape[1] / 4
    batches = divide(patterns, Costs(cost, cost), invert=False)
    out = np.empty((len(patterns.score), n_params))
    for batch, rows in zip(batches, in_turn(run, batches, "existence"), strict=True):
        out[batch.cells] = rows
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
        best[0, 0], reached = 0.0, 0
        for j in range(len(v_items)):
            l, m = v_items[j], patterns.top[v_items[j]]
            before, after, chosen = best[j % 2], best[1 - j % 2], choice[j]
            for r in range(reached + m + 1):
                after[r] = -np.inf
            for h in range(m + 1):
                own = gain[l, h]
                for r in range(reached + 1):
                    s, value = uint64(r + h), before[r] + own
                    if value > after[s]:
                        after[s], chosen[s] = value, h
            reached += m
        for cell in range(patterns.cell_start[g], patterns.cell_start[g + 1]):
            r = patterns.score[cell]
            for j in range(len(v_items) - 1, -1, -1):
                row = v_items[j] * gain.shape[1] + choice[j, r]
                r -= choice[j, r]
                for at in range(w.start[row], w.start[row + 1]):
                    out[cell, w.column[at]] += w.value[at]
