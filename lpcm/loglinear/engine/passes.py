"""Marginalisation by variable: the passes over a trellis, steps (29) and (30) of Kelderman (1987).

A *layer* is the table S_i that is left after summing out i answers. Its *slots* are the partial
scores, for each combination of the earlier answers that still wait for a partner. An *arc* is such
a combination with one more answer; it moves a run of slots to the next layer, and each single move
is an *edge*. Sums are carried as logarithms and edges as shares of their target, so nothing
overflows.
"""

from typing import NamedTuple

import numpy as np

from lpcm.cml.compiled import kernel
from lpcm.cml.linear import Rows


class Graph(NamedTuple):
    """The trellises of all patterns. Each `x_start` says where its owner's x begin."""

    layer_start: np.ndarray  # by pattern; its first layer has one slot and no arcs
    cell_start: np.ndarray  # by pattern
    arc_start: np.ndarray  # by layer
    slot_start: np.ndarray  # by layer
    edge_start: np.ndarray  # by arc
    source: np.ndarray  # each arc's first slot in the layer before
    target: np.ndarray  # and in its own
    cell_slot: np.ndarray  # each cell's slot, in its pattern's last layer


@kernel
def forward(
    graph: Graph, eta: np.ndarray, log_sum: np.ndarray, share: np.ndarray, total: np.ndarray
) -> None:
    """Fill each slot's log sum over its paths, and each edge's share of it. `log_sum` is -inf."""
    for layer in range(len(graph.arc_start) - 1):
        arcs = range(graph.arc_start[layer], graph.arc_start[layer + 1])
        begin, end = graph.slot_start[layer], graph.slot_start[layer + 1]
        if graph.arc_start[layer] == graph.arc_start[layer + 1]:
            log_sum[begin] = 0.0
            continue
        for slot in range(end - begin):
            total[slot] = 1e-300
        for arc in arcs:
            source, target, edge = graph.source[arc], graph.target[arc], graph.edge_start[arc]
            for r in range(graph.edge_start[arc + 1] - edge):
                share[edge + r] = log_sum[source + r] + eta[arc]
                log_sum[target + r] = max(log_sum[target + r], share[edge + r])
        for arc in arcs:
            target, edge = graph.target[arc], graph.edge_start[arc]
            for r in range(graph.edge_start[arc + 1] - edge):
                gap = share[edge + r] - log_sum[target + r]  # NaN where no path leads
                share[edge + r] = np.exp(gap) if gap > -600 else 0.0
                total[target - begin + r] += share[edge + r]
        for arc in arcs:
            target, edge = graph.target[arc] - begin, graph.edge_start[arc]
            for r in range(graph.edge_start[arc + 1] - edge):
                share[edge + r] /= total[target + r]
        for slot in range(end - begin):
            log_sum[begin + slot] += np.log(total[slot])


@kernel
def backward(graph: Graph, share: np.ndarray, flow: np.ndarray, through: np.ndarray) -> None:
    """Spread the cells' sizes in `flow` back: the persons expected in each slot and on each arc."""
    for arc in range(len(through) - 1, -1, -1):
        source, target, edge = graph.source[arc], graph.target[arc], graph.edge_start[arc]
        for r in range(graph.edge_start[arc + 1] - edge):
            if flow[target + r] > 1e-150:
                moved = flow[target + r] * share[edge + r]
                flow[source + r] += moved
                through[arc] += moved


@kernel
def best_arcs(graph: Graph, gain: np.ndarray, best: np.ndarray, last: np.ndarray) -> None:
    """The forward pass with max and +: each slot's best gain, and the last arc of that path."""
    for arc in range(len(gain)):
        source, target = graph.source[arc], graph.target[arc]
        for r in range(graph.edge_start[arc + 1] - graph.edge_start[arc]):
            if best[source + r] + gain[arc] > best[target + r]:
                best[target + r], last[target + r] = best[source + r] + gain[arc], arc


@kernel
def second_moments(
    graph: Graph,
    share: np.ndarray,
    flow: np.ndarray,
    negligible: float,
    x: Rows,
    work: np.ndarray,
    index: np.ndarray,
    mean: np.ndarray,
    half: np.ndarray,
) -> None:
    """Fill each cell's E(T), and H such that H + H' is the sum of n E(TT').

    Each slot carries the mean of T over its paths, in the columns that its pattern has met so far:
    `met` lists them, and `place` (all -1) says where.
    """
    met, place, carried = index[0], index[1], work[2, 0]
    for g in range(len(graph.layer_start) - 1):
        n_met = 0
        for layer in range(graph.layer_start[g] + 1, graph.layer_start[g + 1]):
            before, after, known = work[(layer - 1) % 2], work[layer % 2], n_met
            previous, begin = graph.slot_start[layer - 1], graph.slot_start[layer]
            for at in range(x.start[graph.arc_start[layer]], x.start[graph.arc_start[layer + 1]]):
                if place[x.column[at]] < 0:
                    place[x.column[at]], met[n_met] = n_met, x.column[at]
                    n_met += 1
            for slot in range(graph.slot_start[layer + 1] - begin):
                if flow[begin + slot] > negligible:
                    for j in range(n_met):
                        after[slot, j] = 0.0
            for arc in range(graph.arc_start[layer], graph.arc_start[layer + 1]):
                edge, through = graph.edge_start[arc], 0.0
                for j in range(known):
                    carried[j] = 0.0
                for r in range(graph.edge_start[arc + 1] - edge):
                    p = share[edge + r]
                    moved = p * flow[graph.target[arc] + r]
                    if moved > negligible:
                        old = before[graph.source[arc] - previous + r]
                        new = after[graph.target[arc] - begin + r]
                        for j in range(known):
                            new[j] += p * old[j]
                        for j in range(known):
                            carried[j] += moved * old[j]
                        for at in range(x.start[arc], x.start[arc + 1]):
                            new[place[x.column[at]]] += p * x.value[at]
                        through += moved
                for at in range(x.start[arc], x.start[arc + 1]):
                    row, value = half[x.column[at]], x.value[at]
                    for j in range(known):
                        row[met[j]] += value * carried[j]
                    for other in range(x.start[arc], x.start[arc + 1]):
                        row[x.column[other]] += 0.5 * through * value * x.value[other]
        last = graph.layer_start[g + 1] - 1
        for cell in range(graph.cell_start[g], graph.cell_start[g + 1]):
            if flow[graph.cell_slot[cell]] > negligible:
                slot = graph.cell_slot[cell] - graph.slot_start[last]
                for j in range(n_met):
                    mean[cell, met[j]] = work[last % 2, slot, j]
        for j in range(n_met):
            place[met[j]] = -1


@kernel
def variances(
    graph: Graph,
    share: np.ndarray,
    flow: np.ndarray,
    negligible: float,
    b: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill each cell's variance of the sum of b (arcs × directions) along a path."""
    n = b.shape[1]
    for g in range(len(graph.layer_start) - 1):
        for layer in range(graph.layer_start[g], graph.layer_start[g + 1]):
            before, after = work[(layer + 1) % 2], work[layer % 2]
            begin = graph.slot_start[layer]
            for slot in range(graph.slot_start[layer + 1] - begin):
                for j in range(2 * n):
                    after[slot, j] = 0.0
            for arc in range(graph.arc_start[layer], graph.arc_start[layer + 1]):
                edge, step = graph.edge_start[arc], b[arc]
                for r in range(graph.edge_start[arc + 1] - edge):
                    p = share[edge + r]
                    if p * flow[graph.target[arc] + r] > negligible:
                        old = before[graph.source[arc] - graph.slot_start[layer - 1] + r]
                        new = after[graph.target[arc] - begin + r]
                        old_square, new_square = old[n:], new[n:]
                        for j in range(n):
                            new[j] += p * (old[j] + step[j])
                        for j in range(n):
                            new_square[j] += p * (old_square[j] + step[j] * (2 * old[j] + step[j]))
        last = graph.layer_start[g + 1] - 1
        for cell in range(graph.cell_start[g], graph.cell_start[g + 1]):
            final = work[last % 2, graph.cell_slot[cell] - graph.slot_start[last]]
            for j in range(n):
                out[cell, j] = final[n + j] - final[j] ** 2
