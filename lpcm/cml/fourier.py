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

from lpcm.cml.compiled import inner, kernel
from lpcm.cml.lanes import LANES, constant, load, real_sum, reciprocal, store, zeros
from lpcm.cml.linear import Point
from lpcm.cml.pooling import Patterns

_CUT = 36.0  # what is left out is below exp(-_CUT), which is rounding error
_MAX_TILT = 300.0  # of hθ, so that exp(hθ) stays in range
_MIN_SUM = 0.01  # the node z = 1 adds 1 to N·P(r), so a smaller sum has lost digits
_MAX_POLE = 1e5  # and so has a node near a root of some φ_l


class Mixture(NamedTuple):
    """Room for one cell at a time. The last three hold lanes, with a column for each node."""

    p: np.ndarray  # V-items × categories
    pi: np.ndarray  # likewise: P(h | r)
    lagged: np.ndarray  # for each d, Σ_lh p_lh · p_l,h+d
    weight: np.ndarray  # of a node and its conjugate, with real parts that sum to 1; a spare row
    power: np.ndarray  # z^h for each category
    inverse: np.ndarray  # 1 / φ_l(z) for each V-item


def mixture(n_v_items: int, n_categories: int) -> Mixture:
    """Room for patterns up to this size."""
    n_nodes = LANES * (5 + n_categories)
    return Mixture(
        np.empty((n_v_items, n_categories)),
        np.empty((n_v_items, n_categories)),
        np.zeros(n_categories),
        *(zeros(rows, n_nodes) for rows in (2, n_categories, n_v_items)),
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
                for h in range(expected.shape[1]):
                    expected[v_items[j], h] += patterns.size[cell] * work.pi[j, h]
    return total


@inner
def decompose(point: Point, v_items: np.ndarray, r: int, work: Mixture) -> tuple[int, float]:
    """Fill `work` for one cell. Returns the number of nodes, or 0 on failure, and ln γ_r."""
    p, pi, _, weight, power, inverse = work
    k, n_categories, log_factor = len(v_items), p.shape[1], 0.0
    theta, variance = _centre(point.eps, v_items, r)
    if np.isnan(theta):
        return 0, np.nan
    x = np.exp(theta)
    for j in range(k):
        log_factor += point.log_scale[v_items[j]]
        tilt = 1 / _polynomial(point.eps, v_items[j], x)
        for h in range(n_categories):
            p[j, h], tilt = point.eps[v_items[j], h] * tilt, tilt * x
    at_theta = _log_moment(point.eps, v_items, r, theta)

    # By Chernoff's bound, no score further from r than `reach` has a chance.
    t = min(np.sqrt(2 * _CUT / variance), 6 / (n_categories - 1))
    above = _log_moment(point.eps, v_items, r, theta + t)
    below = _log_moment(point.eps, v_items, r, theta - t)
    reach = (_CUT + max(above, below) - at_theta) / t
    n_roots = (int(min(reach, k * (n_categories - 1))) + 1) | 1
    n = _choose_nodes(k, r, n_roots, work)

    total = 0.0
    for at in range(0, n, LANES):
        product, poles = load(weight, 0, at), constant(0.0)
        for j in range(k):
            phi = constant(p[j, 0])
            for h in range(1, n_categories):
                phi = phi + p[j, h] * load(power, h, at)
            pole = reciprocal(phi)
            store(inverse, j, at, pole)
            product, poles = product * phi, poles + pole * pole
        store(weight, 0, at, product)
        store(weight, 1, at, product * poles)
        total += real_sum(product)
    for node in range(n):  # second moments divide the product by each φ_l twice
        if not abs(weight[0, 1, node]) + abs(weight[1, 1, node]) < _MAX_POLE:
            return 0, np.nan
    if not total > _MIN_SUM:
        return 0, np.nan

    for at in range(0, n, LANES):
        store(weight, 0, at, 1 / total * load(weight, 0, at))
    for h in range(n_categories):
        for at in range(0, n, LANES):
            store(weight, 1, at, load(weight, 0, at) * load(power, h, at))
        for j in range(k):
            share = constant(0.0)
            for at in range(0, n, LANES):
                share = share + load(weight, 1, at) * load(inverse, j, at)
            pi[j, h] = p[j, h] * max(real_sum(share), 0.0)
    return n, log_factor + at_theta + np.log(total / n_roots)


@inner
def _polynomial(eps: np.ndarray, l: int, x: float) -> float:
    """Σ_h ε_lh x^h."""
    total = 0.0
    for h in range(eps.shape[1] - 1, -1, -1):
        total = total * x + eps[l, h]
    return total


@inner
def _centre(eps: np.ndarray, v_items: np.ndarray, r: int) -> tuple[float, float]:
    """By Newton's method, a θ that tilts the expected score near r, or NaN; and the variance."""
    theta, below, above = 0.0, -np.inf, np.inf
    for _ in range(100):
        if abs(theta) * eps.shape[1] > _MAX_TILT:
            break
        x, miss, variance = np.exp(theta), float(r), 1e-9
        for l in v_items:
            total = first = second = 0.0
            for h in range(eps.shape[1] - 1, -1, -1):
                total = total * x + eps[l, h]
                first = first * x + h * eps[l, h]
                second = second * x + h * h * eps[l, h]
            miss, variance = miss - first / total, variance + second / total - (first / total) ** 2
        if 4 * abs(miss) < 1 + np.sqrt(variance):
            return theta, variance
        below, above = (theta, above) if miss > 0 else (below, theta)
        theta += miss / max(variance, abs(miss) / (1 + abs(theta)))
        if not below < theta < above:
            theta = (below + above) / 2
    return np.nan, np.nan


@inner
def _log_moment(eps: np.ndarray, v_items: np.ndarray, r: int, theta: float) -> float:
    """ln Σ_s γ_s exp(θ · (s - r))."""
    x, total, product = np.exp(theta), -r * theta, 1.0
    for l in v_items:
        product *= _polynomial(eps, l, x)
        if not 1e-150 < product < 1e150:
            total, product = total + np.log(product), 1.0
    return total + np.log(product)


@inner
def _choose_nodes(k: int, r: int, n_roots: int, work: Mixture) -> int:
    """Fill in z^h and z^-r. Returns the number of nodes, which is 0 if they find no room."""
    p, _, lagged, weight, power, _ = work
    m = p.shape[1] - 1
    # |φ_l(z)| ≤ exp(-Σ_d Σ_h p_lh p_l,h+d · (1 - Re z^d)), and that exponent is at least -1.
    for d in range(1, m + 1):
        products = 0.0
        for h in range(m + 1 - d):
            for j in range(k):
                products += p[j, h] * p[j, h + d]
        lagged[d] = products
    n, angle = 0, 2 * np.pi / n_roots
    for root in range(n_roots // 2 + 1):
        if n == weight.shape[2]:
            return 0
        z, z_h, decay = complex(np.cos(angle * root), np.sin(angle * root)), complex(1), 0.0
        for h in range(m + 1):
            power[0, h, n], power[1, h, n] = z_h.real, z_h.imag
            decay += lagged[h] * (1 - z_h.real)
            z_h *= z
        if decay < _CUT + 2:
            phase, twice = angle * (root * r % n_roots), 2 if root else 1
            weight[0, 0, n], weight[1, 0, n] = twice * np.cos(phase), -twice * np.sin(phase)
            n += 1
    while n % LANES:  # fill the last lanes with z = 1, at no weight
        weight[0, 0, n] = weight[1, 0, n] = 0.0
        for h in range(m + 1):
            power[0, h, n], power[1, h, n] = 1.0, 0.0
        n += 1
    return n
