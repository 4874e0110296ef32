"""Divide the cells into batches, each for the method that is cheaper there.

A batch is one call of a kernel. It is short enough for Ctrl-C to be answered, and long enough to
be worth a thread. Batches depend on the data alone, so sums are the same on any number of threads.
Costs are rough nanoseconds.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lpcm._progress import report
from lpcm.cml.compiled import in_threads
from lpcm.cml.pooling import Patterns

Result = TypeVar("Result")

LONGEST = 1e8  # the cost of one call
NODES = 24  # in a typical Fourier inversion
_SHORTEST = 1.5e5  # what repays handing a call to a thread
_MAX_SHARES = 8  # of work that is divided only for the threads' sake
_WORTH_COMPILING = 5e6  # the least saving for which the Fourier kernels are used at all
_MAX_TABLE = 1e7  # V-items × scores; past this, summation's table takes too much memory


class Batch(NamedTuple):
    """Some of the cells, with their patterns."""

    patterns: Patterns
    cells: np.ndarray  # their numbers among all cells
    inverted: bool  # by Fourier inversion, not by recurrence (11)
    cost: float
    extent: tuple[int, int]  # the most V-items, and the highest score


class Costs(NamedTuple):
    """For each pattern: the cost of summation, and that of inverting one of its cells."""

    summation: np.ndarray
    inversion: np.ndarray


def sizes(patterns: Patterns) -> tuple[np.ndarray, np.ndarray]:
    """Each pattern's number of V-items, and its highest score."""
    start = patterns.item_start
    return start[1:] - start[:-1], np.add.reduceat(patterns.top[patterns.v_items], start[:-1])


def divide(
    patterns: Patterns, costs: Costs, overhead: float = 0.0, invert: bool = True
) -> list[Batch]:
    """Batches of all the cells. `overhead` is the cost of collecting one batch's result."""
    (k, top), n_cells = sizes(patterns), np.diff(patterns.cell_start)
    saving = np.where(k * top > _MAX_TABLE, np.inf, costs.summation - costs.inversion * n_cells)
    inverted = (saving > 0) & invert
    inverted &= saving[inverted].sum() > _WORTH_COMPILING
    shortest, total = _SHORTEST + 4 * overhead, float(costs.summation.sum())
    if not inverted.any() and total < min(2 * shortest, LONGEST):
        extent = int(k.max(initial=0)), int(top.max(initial=0))
        return [Batch(patterns, np.arange(len(patterns.score)), False, total, extent)]

    # The last V-item tells the group and the last visit, so neighbours share their parameters.
    pattern = np.repeat(np.arange(len(k)), n_cells)
    order = np.argsort(patterns.v_items[patterns.item_start[1:] - 1][pattern], kind="stable")
    cost = np.where(inverted, costs.inversion, costs.summation / n_cells)[pattern]
    size = min(max(shortest, cost.sum() / _MAX_SHARES), LONGEST)
    batches = []
    for method in (False, True):
        cells = order[inverted[pattern[order]] == method]
        # Summation serves all of a pattern's cells at once, so they stay together.
        may_start = method | (np.diff(pattern[cells], prepend=-1) != 0)
        share = np.maximum.accumulate((cost[cells].cumsum() - cost[cells]) // size * may_start)
        for own in np.split(cells, np.flatnonzero(np.diff(share)) + 1) if len(cells) else []:
            g = pattern[own]
            extent = int(k[g].max()), int(top[g].max())
            batches.append(Batch(_only(patterns, own, g), own, method, cost[own].sum(), extent))
    return batches


def _only(patterns: Patterns, cells: np.ndarray, pattern: np.ndarray) -> Patterns:
    """These cells alone. `pattern` is that of each."""
    first = np.flatnonzero(np.diff(pattern, prepend=-1))
    begin, end = patterns.item_start[pattern[first]], patterns.item_start[pattern[first] + 1]
    item_start = np.concatenate([[0], np.cumsum(end - begin)])
    positions = np.arange(item_start[-1]) + np.repeat(begin - item_start[:-1], end - begin)
    return Patterns(
        item_start,
        patterns.v_items[positions],
        np.append(first, len(cells)),
        patterns.score[cells],
        patterns.size[cells],
        patterns.top,
    )


def in_turn(
    function: Callable[[Any], Result], jobs: Sequence[Any], doing: str, at_once: int = _MAX_SHARES
) -> Iterator[Result]:
    """The jobs' results in order, from threads, with no more than `at_once` of them in memory."""
    for begin in range(0, len(jobs), at_once):
        report(f"{doing} {begin / len(jobs):.0%}" if begin else doing)
        yield from in_threads(function, jobs[begin : begin + at_once])
