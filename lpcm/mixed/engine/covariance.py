"""Covariance matrices as squares of factors, so that a singular one is an ordinary point.

Each offers `sigma` (groups × times × times), `index` (groups × own parameters: their positions in
the whole vector), `unit` (a large step in each), and its first and second derivatives.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

_CORRELATIONS = 0.2, 0.98  # of neighbouring visits; beyond them, other terms say the same


def _index(n_groups: int, own: np.ndarray) -> np.ndarray:
    """Number the groups' parameters, giving each group its own where `own` says so."""
    codes = np.arange(len(own)) + len(own) * np.arange(n_groups)[:, None] * own
    return np.unique(codes, return_inverse=True)[1].reshape(codes.shape)


def _root(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvectors, and the roots of their eigenvalues, largest first."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors[..., ::-1], np.sqrt(values[..., ::-1].clip(0))


@dataclass(frozen=True, eq=False)
class Unstructured:
    """Σ = FF' for each group. F's first column is the baseline's, and the rest are principal axes.

    The parameters are local: they move F by `axes` · (a lower triangle). Choosing the axes anew at
    each point keeps the problem well conditioned when some of them have no variance.
    """

    factor: np.ndarray
    axes: np.ndarray
    index: np.ndarray

    @classmethod
    def near(cls, sigma: np.ndarray, shared_baseline: bool) -> Self:
        n_groups, n_times, _ = sigma.shape
        factor = np.linalg.cholesky(sigma)
        own = np.ones(n_times * (n_times + 1) // 2, bool)
        if shared_baseline:
            factor[:, 0, 0], own[0] = factor[:, 0, 0].mean(), False
        return cls._turned(factor, _index(n_groups, own))

    @classmethod
    def _turned(cls, factor: np.ndarray, index: np.ndarray) -> Self:
        axes, rest = np.zeros(factor.shape), factor[:, 1:, 1:]
        axes[:, 0, 0] = 1
        axes[:, 1:, 1:], lengths = _root(rest @ rest.transpose(0, 2, 1))
        factor[:, 1:, 1:] = axes[:, 1:, 1:] * lengths[:, None]
        return cls(factor, axes, index)

    @cached_property
    def sigma(self) -> np.ndarray:
        return self.factor @ self.factor.transpose(0, 2, 1)

    @cached_property
    def _triangle(self) -> tuple[np.ndarray, ...]:
        return np.nonzero(np.tri(self.factor.shape[1], dtype=bool))

    @property
    def unit(self) -> np.ndarray:
        return np.full(self.index.max() + 1, np.abs(self.factor).max() + 0.1)

    def directions(self, g: int) -> np.ndarray:
        """Own parameters × times × times: the derivatives of one group's Σ."""
        i, j = self._triangle
        half = self.axes[g].T[i, :, None] * self.factor[g].T[j, None, :]
        return half + half.transpose(0, 2, 1)

    def bend(self, g: int, slope: np.ndarray) -> np.ndarray:
        """Σ's second derivatives, each summed against the matrix `slope`."""
        i, j = self._triangle
        return 2 * (self.axes[g].T @ slope @ self.axes[g])[i[:, None], i] * (j[:, None] == j)

    def moved(self, step: np.ndarray) -> Self:
        lower = np.zeros(self.factor.shape)
        i, j = self._triangle
        lower[:, i, j] = step[self.index]
        return self._turned(self.factor + self.axes @ lower, self.index)


@dataclass(frozen=True, eq=False)
class Serial:
    """For long series: Σ = FF' + ω²·(1 at each follow-up) + σ²·ρ^lag.

    F gives each person a baseline, and after it a level and a slope, all correlated. A group's
    parameters are F's six, ω, σ, and an angle that sets ρ. The last two are common to all groups.
    """

    values: np.ndarray
    index: np.ndarray
    basis: np.ndarray  # 6 × times × 3: F's derivatives
    lag: np.ndarray  # times × times, in usual gaps between visits

    @classmethod
    def near(cls, sigma: np.ndarray, shared_baseline: bool, times: np.ndarray) -> Self:
        later = np.arange(len(times)) > 0
        x = (times - times[1:].mean()) / times[1:].std() * later
        basis = np.zeros((6, len(times), 3))
        basis[range(6), :, [0, 0, 0, 1, 1, 2]] = [~later, later, x, later, x, x]
        own = np.array([not shared_baseline, *[True] * 6, False, False])
        index, sd = _index(len(sigma), own), np.sqrt(np.einsum("gtt->gt", sigma).mean())
        values = np.zeros(index.max() + 1)
        values[index] = [*sd * np.array([0.8, 0.6, 0, 0.5, 0, 0.2, 0.3, 0.4]), 0.9]
        lag = np.abs(times - times[:, None]) / np.median(np.abs(np.diff(times)))
        return cls(values, index, basis, lag)

    @cached_property
    def _decay(self) -> np.ndarray:
        """ρ^lag, and its first two derivatives by the angle."""
        angle, (least, most) = self.values[self.index[0, -1]], _CORRELATIONS
        rho = least + (most - least) * np.sin(angle) ** 2
        first, second = (most - least) / rho * np.array([np.sin(2 * angle), 2 * np.cos(2 * angle)])
        lag = self.lag
        return rho**lag * np.array([lag**0, lag * first, lag * (second + (lag - 1) * first**2)])

    @cached_property
    def _noise(self) -> np.ndarray:
        return np.diag(np.arange(len(self.lag)) > 0).astype(float)

    @cached_property
    def sigma(self) -> np.ndarray:
        own = self.values[self.index]
        factor, (omega, sd) = np.tensordot(own[:, :6], self.basis, 1), own.T[6:8, :, None, None]
        return factor @ factor.transpose(0, 2, 1) + omega**2 * self._noise + sd**2 * self._decay[0]

    @property
    def unit(self) -> np.ndarray:
        unit = np.full(len(self.values), np.sqrt(self.sigma.max()) + 0.1)
        unit[self.index[0, -1]] = 0.7
        return unit

    def directions(self, g: int) -> np.ndarray:
        own = self.values[self.index[g]]
        half, (omega, sd) = self.basis @ np.tensordot(own[:6], self.basis, 1).T, own[6:8]
        rest = [2 * omega * self._noise, 2 * sd * self._decay[0], sd**2 * self._decay[1]]
        return np.concatenate([half + half.transpose(0, 2, 1), rest])

    def bend(self, g: int, slope: np.ndarray) -> np.ndarray:
        sd, out = self.values[self.index[g, 7]], np.zeros((9, 9))
        out[:6, :6] = 2 * np.tensordot(self.basis, slope @ self.basis, ((1, 2), (1, 2)))
        out[6, 6] = 2 * np.vdot(slope, self._noise)
        plain, first, second = np.tensordot(self._decay, slope, 2)
        out[7:, 7:] = [[2 * plain, 2 * sd * first], [2 * sd * first, sd**2 * second]]
        return out

    def moved(self, step: np.ndarray) -> Self:
        return replace(self, values=self.values + step)


Covariance = Unstructured | Serial
