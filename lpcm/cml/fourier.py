"""γ_r of a long pattern by Fourier inversion, at a cost that is linear in its V-items.

Tilt ε by exp(hθ) until the expected score is r, and scale each V-item's to chances p_lh. Then γ_r
is a known factor times the chance of r, and with φ_l(z) = Σ_h p_lh z^h,

    P(r) = 1/N Σ z^-r Π_l φ_l(z),    over the N-th roots of unity z.

N need only exceed the distance from r to any score with a chance, and the product dies away from
z = 1, so about twenty *nodes* z remain however long the pattern is. Both cuts follow from bounds.
Given r, the answers are thus a mixture, with complex weights, of independent answers with the
"chances" p_lh z^h / φ_l(z). That gives their moments too.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from lpcm.cml.compiled import kernel
from lpcm.cml.linear import Point
from lpcm.cml.pooling import Patterns

_CUT = 36.0  # what is left out is below exp(-_CUT), which is rounding error
_MAX_TILT = 300.0  # of hθ, so that exp(hθ) stays in range
_MIN_SUM = 0.01  # the node z = 1 adds 1 to N·P(r), so a smaller sum has lost digits
_MAX_POLE = 1e5  # and so has a node near a root of some φ_l


class Mixture(NamedTuple):
    """Room for one cell at a time. The V-items are the last axis, so that loops vectorise."""

    p: np.ndarray  # categories × V-items
    pi: np.ndarray  # likewise: P(h | r)
    power: np.ndarray  # nodes × categories: z^h
    weight: np.ndarray  # of each node with its conjugate; the real parts sum to 1
    real: np.ndarray  # nodes × V-items: 1 / φ_l(z)
    imag: np.ndarray
    spare: np.ndarray  # 3 × V-items
    lagged: np.ndarray  # for each d, Σ_lh p_lh · p_l,h+d


def mixture(n_v_items: int, n_categories: int) -> Mixture:
    """Room for patterns up to this size."""
    n_nodes = 32 + 24 * n_categories
    p, pi = np.empty((2, n_categories, n_v_items))
    real, imag = np.empty((2, n_nodes, n_v_items))
    power, weight = np.ones((n_nodes, n_categories), complex), np.empty(n_nodes, complex)
    return Mixture(
        p, pi, power, weight, real, imag, np.empty((3, n_v_items)), np.empty(n_categories)
    )


@kernel
def by_inversion(point: Point, patterns: Patterns, work: Mixture, expected: np.ndarray) -> float:
    """As `by_summation`. It is NaN if some γ_r cannot be had to full accuracy in this way."""
    total = 0.0
    for g in range(len(patterns.item_start) - 1):
        v_items = patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]
        for cell in range(patterns.cell_start[g], patterns.cell_start[g + 1]):
            n_nodes, log_gamma = decompose(point, v_items, patterns.score[cell], work)
            if not n_nodes:
                return np.nan
            total += patterns.size[cell] * log_gamma
            for j in range(len(v_items)):
                for h in range(len(work.pi)):
                    expected[v_items[j], h] += patterns.size[cell] * work.pi[h, j]
    return total


@kernel
def decompose(point: Point, v_items: np.ndarray, r: int, work: Mixture) -> tuple[int, float]:
    """Fill `work` for one cell. Returns the number of nodes, or 0 on failure, and ln γ_r."""
    p, pi, power, weight, real, imag, _, lagged = work
    k, m = len(v_items), len(p) - 1
    log_factor, variance = _centre(point, v_items, r, work)
    if np.isnan(log_factor):
        return 0, np.nan

    # Bernstein's inequality, with room for the tilt's miss and for two V-items left out.
    linear = _CUT * m / 3
    reach = linear + np.sqrt(linear**2 + 2 * _CUT * variance) + np.sqrt(variance) / 4 + 2 * m + 1
    n_roots = (min(int(reach), k * m) + 1) | 1
    for d in range(1, m + 1):
        products = 0.0
        for h in range(m + 1 - d):
            for j in range(k):
                products += p[h, j] * p[h + d, j]
        lagged[d] = products

    n, total, angle = 0, 0.0, 2 * np.pi / n_roots
    for root in range(n_roots // 2 + 1):
        if n == len(weight):
            return 0, np.nan
        z, decay = complex(np.cos(angle * root), np.sin(angle * root)), 0.0
        for d in range(1, m + 1):
            power[n, d] = power[n, d - 1] * z
            decay += lagged[d] * (1 - power[n, d].real)
        if decay < _CUT + 2:  # |Π φ_l| ≤ exp(-decay), and no V-item adds more than 1 to it
            phase = angle * (root * r % n_roots)
            weight[n] = _product(k, n, work) * complex(np.cos(phase), -np.sin(phase))
            weight[n] *= 2 if root else 1
            n, total = n + 1, total + weight[n].real
    if not total > _MIN_SUM:
        return 0, np.nan

    for node in range(n):
        weight[node] *= 1 / total
    for h in range(m + 1):
        for j in range(k):
            pi[h, j] = 0.0
        for node in range(n):
            c = weight[node] * power[node, h]
            for j in range(k):
                pi[h, j] += p[h, j] * (c.real * real[node, j] - c.imag * imag[node, j])
    return n, log_factor + np.log(total / n_roots)


@kernel
def _centre(point: Point, v_items: np.ndarray, r: int, work: Mixture) -> tuple[float, float]:
    """Find p by Newton's method. Returns ln γ_r - ln P(r), or NaN, and the score's variance."""
    p, sums = work.p, work.spare
    k, log_factor = len(v_items), 0.0
    for j in range(k):
        log_factor += point.log_scale[v_items[j]]
        for h in range(len(p)):
            p[h, j] = point.eps[v_items[j], h]
    theta, below, above = 0.0, -np.inf, np.inf
    for attempt in range(101):
        if attempt == 100 or abs(theta) * len(p) > _MAX_TILT:
            return np.nan, np.nan
        for j in range(k):
            sums[0, j], sums[1, j], sums[2, j] = p[0, j], 0.0, 0.0
        for h in range(1, len(p)):
            tilt = np.exp(h * theta)
            for j in range(k):
                odds = p[h, j] * tilt
                sums[0, j] += odds
                sums[1, j] += h * odds
                sums[2, j] += h * h * odds
        miss, variance = float(r), 1e-9
        for j in range(k):
            share = 1 / sums[0, j]
            miss -= sums[1, j] * share
            variance += sums[2, j] * share - (sums[1, j] * share) ** 2
        if 4 * abs(miss) < 1 + np.sqrt(variance):
            break
        below, above = (theta, above) if miss > 0 else (below, theta)
        theta += miss / max(variance, abs(miss) / (1 + abs(theta)))
        if not below < theta < above:
            theta = (below + above) / 2

    for h in range(len(p)):
        tilt = np.exp(h * theta)
        for j in range(k):
            p[h, j] *= tilt / sums[0, j]
    product = 1.0
    for j in range(k):
        product *= sums[0, j]
        if not 1e-150 < product < 1e150:
            log_factor, product = log_factor + np.log(product), 1.0
    return log_factor + np.log(product) - r * theta, variance


@kernel
def _product(k: int, n: int, work: Mixture) -> complex:
    """Π φ_l at node n, or NaN too near a root. Stores each 1 / φ_l."""
    p, real, imag, x, y = work.p, work.real, work.imag, work.spare[0], work.spare[1]
    for j in range(k):
        x[j], y[j] = p[0, j], 0.0
    for h in range(1, len(p)):
        z = work.power[n, h]
        for j in range(k):
            x[j] += p[h, j] * z.real
            y[j] += p[h, j] * z.imag
    poles = 0.0
    for j in range(k):
        pole = 1 / (x[j] ** 2 + y[j] ** 2)
        real[n, j], imag[n, j] = x[j] * pole, -y[j] * pole
        poles += pole
    while k > 1:  # by halves, since a running product would not vectorise
        pairs, k = uint64(k // 2), k - k // 2
        for i in range(pairs):
            a, b, c, d = x[i], y[i], x[uint64(k) + i], y[uint64(k) + i]
            x[i], y[i] = a * c - b * d, a * d + b * c
    return complex(x[0] if (abs(x[0]) + abs(y[0])) * poles < _MAX_POLE else np.nan, y[0])
