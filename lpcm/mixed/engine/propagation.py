"""Expectation propagation: the kernels that fit each visit's Gaussian stand-in."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from lpcm.cml.compiled import kernel
from lpcm.mixed.engine.tables import Tables

NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_WEIGHTS /= _WEIGHTS.sum()
LEAST_VARIANCE = 1e-4  # the nodes keep this spread where a trait has none
_TOLERANCE = 2e-3  # SDs; a sweep leaves a small share of what it finds, and stand-ins are kept
_MOST_SWEEPS = 50
_RUN = np.uint64(15)  # a row is updated to the end of a run of 16, which vectorises whole


class Sites(NamedTuple):
    """Persons × times: the raw scores, and their stand-ins exp(νθ - τθ²/2)."""

    form: np.ndarray  # -1 for a missed visit
    score: np.ndarray
    tau: np.ndarray
    nu: np.ndarray
    shape: np.ndarray  # × 2: the skewness and kurtosis of the trait, given the answers


class Marginal(NamedTuple):
    """Each person's ln L, a and W. They are 0 at missed visits."""

    llf: np.ndarray
    a: np.ndarray
    w: np.ndarray


@kernel
def propagate(
    tables: Tables,
    sites: Sites,
    mu: np.ndarray,
    sigma: np.ndarray,
    group: np.ndarray,
    begin: int,
    end: int,
    out: Marginal,
    seen: np.ndarray,
    c: np.ndarray,
    work: np.ndarray,
) -> None:
    """Update some persons' stand-ins and fill `out`.

    The rest is scratch: `seen` for the visits, `c` for their covariance and one row more, and
    `work` for three rows of one more than that.
    """
    n_times = mu.shape[1]
    mean, terms, moments = work[0], work[1], work[2]
    for v in range(begin, end):
        k = 0
        for t in range(n_times):
            if sites.form[v, t] >= 0:
                seen[k], mean[k] = t, mu[v, t]
                k += 1
        for i in range(k):
            for j in range(k):
                c[i * k + j] = sigma[group[v], seen[i], seen[j]]
        llf = 0.0
        for i in range(k):
            llf += _absorb(c, mean, k, i, sites.tau[v, seen[i]], sites.nu[v, seen[i]])

        for _ in range(_MOST_SWEEPS):
            worst = 0.0
            for i in range(k):
                t, variance = seen[i], max(c[i * k + i], LEAST_VARIANCE)
                terms[i] = _tilt(tables, sites, v, t, mean[i], np.sqrt(variance), moments)
                worst = max(worst, abs(moments[0]), abs(moments[1] - 1))
                # Far from the fixed point the nodes miss the mass, so the move is bounded.
                shift, ratio = min(max(moments[0], -2.5), 2.5), min(max(moments[1], 0.2), 3.0)
                d_tau = max((1 / ratio - 1) / variance, -sites.tau[v, t])
                d_nu = mean[i] * d_tau + shift * np.sqrt(variance) * (1 / variance + d_tau)
                gain = _absorb(c, mean, k, i, d_tau, d_nu)
                llf, terms[i] = llf + gain, terms[i] - gain
                sites.tau[v, t] += d_tau
                sites.nu[v, t] += d_nu
            if worst < _TOLERANCE:
                break

        for i in range(k):
            t, tau = seen[i], sites.tau[v, seen[i]]
            llf += terms[i]
            out.a[v, t] = sites.nu[v, t] - tau * mean[i]
            for j in range(k):
                between = c[max(i, j) * k + min(i, j)]
                out.w[v, t, seen[j]] = -tau * between * sites.tau[v, seen[j]]
            out.w[v, t, t] += tau
        out.llf[v] = llf


@kernel
def _absorb(c: np.ndarray, mean: np.ndarray, k: int, i: int, tau: float, nu: float) -> float:
    """Multiply N(mean, c) by exp(νθ_i - τθ_i²/2), by rank one. Returns the ln of its mass.

    `c` is k × k laid flat, of which only the lower triangle counts. Its tail is spare.
    """
    variance, size, own = c[i * k + i], uint64(k), uint64(len(c) - k)
    divisor, pull = 1 + tau * variance, nu - tau * mean[i]
    gain = (nu + pull) * mean[i] + pull * pull * variance / divisor - np.log(divisor)
    # Unsigned indices spare numba its test for negative ones, which would stop vectorisation.
    for j in range(size):
        c[own + j] = c[uint64(i * k) + j if j < uint64(i) else j * size + uint64(i)]
        mean[j] += c[own + j] * (pull / divisor)
    for j in range(size):
        row, factor = j * size, c[own + j] * (tau / divisor)
        for l in range(min(size, (j | _RUN) + uint64(1))):
            c[row + l] -= factor * c[own + l]
    return gain / 2


@kernel
def _tilt(
    tables: Tables, sites: Sites, v: int, t: int, mean: float, sd: float, out: np.ndarray
) -> float:
    """Swap a stand-in for its likelihood, by Gauss–Hermite nodes around the current marginal.

    Leaves the tilted mean and variance in `out`, in units of `sd`, and returns the ln of the mass.
    """
    table, tau = tables.values[sites.form[v, t]], sites.tau[v, t]
    slope, middle = sites.score[v, t] - sites.nu[v, t], len(NODES) // 2
    base = m0 = m1 = m2 = m3 = m4 = 0.0
    for n in range(len(NODES)):
        node = (n + middle) % len(NODES)  # the middle one first: it sets the scale
        z = NODES[node]
        theta = mean + sd * z
        position = (theta - tables.start) / tables.step
        j = min(max(int(position), 0), len(table) - 2)
        u = min(max(position - j, 0.0), 1.0)
        rise, d0, d1 = table[j + 1, 0] - table[j, 0], table[j, 1], table[j + 1, 1]
        d0, d1 = d0 * tables.step, d1 * tables.step
        # Hermite's cubic between grid points, and the end's slope beyond the grid.
        value = table[j, 0] + u * (d0 + u * (3 * rise - 2 * d0 - d1 + u * (d0 + d1 - 2 * rise)))
        value += (position - j - u) * (d0 + u * (d1 - d0))
        log_ratio = (slope + tau * theta / 2) * theta - value
        base = log_ratio if n == 0 else base
        weight = _WEIGHTS[node] * np.exp(min(log_ratio - base, 500.0))
        m0, m1, m2 = m0 + weight, m1 + weight * z, m2 + weight * z * z
        m3, m4 = m3 + weight * z * z * z, m4 + weight * z * z * z * z
    m1, m2, m3, m4 = m1 / m0, m2 / m0, m3 / m0, m4 / m0
    variance = max(m2 - m1 * m1, 1e-12)
    out[0], out[1] = m1, variance
    sites.shape[v, t, 0] = (m3 - m1 * (3 * m2 - 2 * m1 * m1)) / (variance * np.sqrt(variance))
    sites.shape[v, t, 1] = (m4 - m1 * (4 * m3 - m1 * (6 * m2 - 3 * m1 * m1))) / variance**2
    return base + np.log(m0)
