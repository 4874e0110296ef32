"""The order in which answers are summed out."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

_STARTS = 6


def linked(n: int, sets: Iterable[Sequence[int]]) -> list[list[int]]:
    """The positions 0 … n - 1, in groups that the sets join."""
    pairs = np.array([(members[0], s) for members in sets for s in members], np.int32).reshape(
        -1, 2
    )
    graph = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(n, n))
    count, label = csgraph.connected_components(graph, directed=False)
    return [np.flatnonzero(label == number).tolist() for number in range(count)]


def elimination_order(sizes: list[int], sets: list[tuple[int, ...]]) -> list[int]:
    """An order that keeps few answers waiting for a partner: the best of several greedy ones."""
    partners: list[set[int]] = [set() for _ in sizes]
    for members in sets:
        for s in members:
            partners[s].update(other for other in members if other != s)
    order = []
    for group in linked(len(sizes), sets):
        starts = sorted(group, key=lambda s: len(partners[s]))[:_STARTS]
        order += min(_greedy(start, sizes, partners) for start in starts)[1]
    return order


def _greedy(start: int, sizes: list[int], partners: list[set[int]]) -> tuple[int, list[int]]:
    """Take next the partner that leaves the smallest table. Returns the cost and the order."""
    order: list[int] = []
    waiting: dict[int, set[int]] = {}  # answers taken, with their partners still to come
    done: set[int] = set()
    cost, table = 0, 1

    def after(s: int) -> tuple[int, int, int]:
        size, coming = table, partners[s] - done
        for other in partners[s] & done:
            size //= sizes[other] if len(waiting[other]) == 1 else 1
        return size * (sizes[s] if coming else 1), len(coming - candidates), s

    candidates = {start}
    while candidates:
        left, _, s = min(map(after, candidates))
        cost, table = cost + table * sizes[s], left
        for other in partners[s] & done:
            waiting[other].remove(s)
        waiting[s] = partners[s] - done
        order.append(s)
        done.add(s)
        candidates = (candidates | waiting[s]) - {s}
    return cost, order
