"""Kernels for the exact information matrix and for its cheap approximation."""

from typing import NamedTuple

import numpy as np

from lpcm.cml.compiled import kernel
from lpcm.cml.fourier import Mixture, decompose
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
            for j in range(len(v_items)):
                for h in range(1, n_categories):
                    pi, row = cells.pi[cells.pi_start[cell] + j, h], v_items[j] * n_categories + h
                    own[row] += patterns.size[cell] * pi
                    for at in range(w.start[row], w.start[row + 1]):
                        cells.mean[cell, w.column[at]] += pi * w.value[at]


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
    within: np.ndarray,
    between: np.ndarray,
    gaps: np.ndarray,
) -> tuple[int, int]:
    """Fill `chances` with π, and split n Cov(T | r) into parts within and between the nodes.

    The second part is the real part of U U', where U = between[0] + i · between[1] has a column
    for each node. Goes from cell `first` until U is full. Returns the next cell, and the number of
    columns, which is 0 if inversion failed.
    """
    p, pi, power, weight, real, imag, _, _ = work
    n_categories, used = len(p), 0
    for g in range(len(patterns.item_start) - 1):
        v_items = patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]
        for cell in range(max(first, patterns.cell_start[g]), patterns.cell_start[g + 1]):
            if used + len(weight) > between.shape[2]:
                return cell, used
            n, _ = decompose(point, v_items, patterns.score[cell], work)
            if not n:
                return cell, 0
            for node in range(n):
                weight[node] = np.sqrt(patterns.size[cell] * weight[node])
            for j in range(len(v_items)):
                chances[pi_start[cell] + j, 0] = pi[0, j]
                for h in range(1, n_categories):
                    chances[pi_start[cell] + j, h], row = pi[h, j], v_items[j] * len(p) + h
                    for node in range(n):
                        chance = p[h, j] * power[node, h] * complex(real[node, j], imag[node, j])
                        gaps[h, node] = weight[node] * (chance - pi[h, j])
                    for at in range(w.start[row], w.start[row + 1]):
                        column, value = w.column[at], w.value[at]
                        for node in range(n):
                            between[0, column, used + node] += value * gaps[h, node].real
                            between[1, column, used + node] += value * gaps[h, node].imag
                    for c in range(1, h + 1):
                        covariance = patterns.size[cell] * pi[h, j] * ((h == c) - pi[c, j])
                        for node in range(n):
                            covariance -= (gaps[h, node] * gaps[c, node]).real
                        _add_pair(w, row, row - h + c, covariance, within)
            used += n
    return len(patterns.score), used


@kernel
def _add_pair(w: Rows, left: int, right: int, covariance: float, out: np.ndarray) -> None:
    """Add what the covariance of two categories of one V-item gives to Cov(T), in both orders."""
    for a in range(w.start[left], w.start[left + 1]):
        for b in range(w.start[right], w.start[right + 1]):
            value = covariance * w.value[a] * w.value[b]
            out[w.column[a], w.column[b]] += value
            if left != right:
                out[w.column[b], w.column[a]] += value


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
            for c in range(1, h + 1):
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
