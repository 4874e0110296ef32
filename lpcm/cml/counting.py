"""The sum of the persons' gradients' products, from counts of pairs of answers.

A person's gradient is w'x - μ, where x marks their answers and μ is their cell's mean. So the sum
needs only Σ x x' and each cell's Σ x. With a bit for each person, 64 are counted at a stroke.
"""

import numpy as np
from numba import uint64
from scipy import sparse

from lpcm._dense import plus_transpose, product
from lpcm._progress import report
from lpcm.cml.bits import count_ones
from lpcm.cml.compiled import kernel
from lpcm.cml.moments import ConditionalMoments
from lpcm.cml.pooling import Answers

_WORDS = 256  # of 64 persons, in one call
_WORTH_COMPILING = 5e7  # persons × parameters²


def pays(moments: ConditionalMoments) -> bool:
    """Whether counting applies, and is quicker: one trait, full cells and few rows of w."""
    (n, n_traits), (n_cells, p) = moments.cell_of.shape, moments.cells.mean.shape
    return (
        n_traits == 1 and n * p * p > _WORTH_COMPILING and n > 4 * n_cells and moments.w.nnz < 2 * p
    )


def counted_products(moments: ConditionalMoments, counted: np.ndarray) -> np.ndarray:
    """Σ g g' over the persons that `counted` marks, each once."""
    mean, cell = moments.cells.mean, np.where(counted, moments.cell_of[:, 0], -1)
    rows, p = np.flatnonzero(np.diff(moments.rows.start)), mean.shape[1]
    slot = np.full(moments.pool.counts.shape, len(rows), np.uint64)  # the last takes the others
    slot.flat[rows] = np.arange(len(rows))
    pairs = np.zeros((len(rows), len(rows)), np.int64)
    by_cell = np.zeros((len(mean), len(rows) + 1))
    for begin in range(0, len(cell), 64 * _WORDS):
        report("robust errors")
        own = cell[begin : begin + 64 * _WORDS]
        bits = np.zeros((-(-len(own) // 64), len(rows) + 1), np.uint64)
        _count(moments.pool.answers, begin, own, slot, bits, by_cell, pairs)

    start, column, value = moments.rows
    across = sparse.csc_array((value, column, np.append(start[rows], start[-1])), (p, len(rows)))
    lower = pairs.astype(float)
    lower.flat[:: len(rows) + 1] /= 2
    size = np.bincount(cell + 1, minlength=len(mean) + 1)[1:]
    half = across @ (across @ lower).T
    half -= product(across @ by_cell[:, :-1].T - mean.T * (size / 2), mean)
    return plus_transpose(half)


@kernel
def _count(
    answers: Answers,
    begin: int,
    cell: np.ndarray,
    slot: np.ndarray,
    bits: np.ndarray,
    by_cell: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """Add the persons from `begin` on to Σ x by cell, and to the lower triangle of Σ x x'."""
    x, condition, _, _ = answers
    for v in range(len(cell)):
        if cell[v] < 0:
            continue
        word, bit, sums = bits[v >> 6], uint64(1) << uint64(v & 63), by_cell[cell[v]]
        for t in range(x.shape[1]):
            given, first = x[begin + v, t], uint64(condition[begin + v, t] * x.shape[2])
            for i in range(uint64(len(given))):
                at = slot[first + i, uint64(max(given[i], 0))]  # category 0 has no row
                word[at] |= bit
                sums[at] += 1
    for a in range(len(pairs)):
        for number in range(len(bits)):
            own = bits[number, a]
            for b in range(uint64(a + 1)):
                pairs[a, b] += count_ones(own & bits[number, b])
