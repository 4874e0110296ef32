"""Moments of the sufficient statistics T: from π, from a mixture, or as if independent."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from lpcm.cml.compiled import inner, kernel
from lpcm.cml.fourier import Mixture, decompose
from lpcm.cml.lanes import LANES, constant, load, real_sum, store
from lpcm.cml.linear import Point, Rows
from lpcm.cml.pooling import Patterns


class Cells(NamedTuple):
    """What the model expects in each cell, given its raw score."""

    pi_start: np.ndarray  # the cell's first row in pi
    pi: np.ndarray  # P(category h | r), with a row for each V-item of each cell
    mean: np.ndarray  # cells × parameters: the expected sufficient statistics


@kernel
def first_moments(patterns: Patterns, w: Rows, cells: Cells, own: np.ndarray) -> None:
    """Fill the cells' means from their π, and add the expected counts to `own`."""
    n_categories = cells.pi.shape[1]
    for g in range(len(patterns.item_start) - 1):
        v_items = patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]
        for cell in range(patterns.cell_start[g], patterns.cell_start[g + 1]):
            mean, size, first = cells.mean[cell], patterns.size[cell], cells.pi_start[cell]
            for j in range(len(v_items)):
                for h in range(1, n_categories):
                    pi, row = cells.pi[uint64(first + j), h], v_items[j] * n_categories + h
                    own[uint64(row)] += size * pi
                    for at in range(uint64(w.start[row]), uint64(w.start[row + 1])):
                        mean[uint64(w.column[at])] += pi * w.value[at]


@kernel
def add_squares(w: Rows, counts: np.ndarray, out: np.ndarray) -> None:
    """out += w' · diag(counts) · w."""
    for row in range(len(counts)):
        if counts[row]:
            _add_pair(w, row, row, counts[row], out)


@kernel
def mixed_moments(
    point: Point,
    patterns: Patterns,
    first: int,
    work: Mixture,
    w: Rows,
    pi_start: np.ndarray,
    chances: np.ndarray,
    half: np.ndarray,
    between: np.ndarray,
    gaps: np.ndarray,
) -> tuple[int, int]:
    """Fill `chances` with π, and split n Cov(T | r) into parts within and between the nodes.

    The first is `half` plus its transpose. The second is the real part of U U', where `between`
    holds U as lanes, with a column for each node. Goes from cell `first` until U is full. Returns
    the next cell, and the number of columns, which is 0 if inversion failed.
    """
    p, pi, _, weight, power, inverse = work
    n_categories, used = p.shape[1], 0
    for g in range(len(patterns.item_start) - 1):
        v_items = patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]
        for cell in range(max(first, patterns.cell_start[g]), patterns.cell_start[g + 1]):
            if used + weight.shape[2] > between.shape[2]:
                return cell, used
            n, _ = decompose(point, v_items, patterns.score[cell], work)
            if not n:
                return cell, 0
            size = patterns.size[cell]
            for node in range(n):
                root = np.sqrt(complex(size * weight[0, 0, node], size * weight[1, 0, node]))
                weight[0, 0, node], weight[1, 0, node] = root.real, root.imag
            for j in range(len(v_items)):
                chances[pi_start[cell] + j, 0] = pi[j, 0]
                for h in range(1, n_categories):
                    chances[pi_start[cell] + j, h], row = pi[j, h], v_items[j] * n_categories + h
                    for at in range(0, n, LANES):
                        chance = p[j, h] * (load(power, h, at) * load(inverse, j, at))
                        gap = load(weight, 0, at) * (chance - constant(pi[j, h]))
                        store(gaps, h, at, gap)
                        for entry in range(w.start[row], w.start[row + 1]):
                            column = w.column[entry]
                            so_far = load(between, column, used + at)
                            store(between, column, used + at, so_far + w.value[entry] * gap)
                    for c in range(1, h + 1):
                        apart = constant(0.0)
                        for at in range(0, n, LANES):
                            apart = apart + load(gaps, h, at) * load(gaps, c, at)
                        covariance = size * pi[j, h] * ((h == c) - pi[j, c]) - real_sum(apart)
                        _add_pair(w, row, row - h + c, covariance / (1 + (h == c)), half)
            used += n
    return len(patterns.score), used


@inner
def _add_pair(w: Rows, left: int, right: int, weight: float, out: np.ndarray) -> None:
    """out += weight · w[left]' w[right]."""
    for a in range(w.start[left], w.start[left + 1]):
        column, value = uint64(w.column[a]), weight * w.value[a]
        for b in range(uint64(w.start[right]), uint64(w.start[right + 1])):
            out[column, uint64(w.column[b])] += value * w.value[b]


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
                _add_pair(w, l * n_categories + h, l * n_categories + c, weight, covariance)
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
