"""The conventional errors of a REML fit, with Satterthwaite's degrees of freedom."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpcm._dense import quadratic_forms, stacked_product
from lpcm.mixed.engine.derivatives import Derivatives


@dataclass(frozen=True, eq=False)
class Satterthwaite:
    """At the maximum. V = (X'WX)⁻¹ is β's covariance."""

    derivatives: Derivatives

    @cached_property
    def covariance(self) -> np.ndarray:
        return np.linalg.inv(self.derivatives.point.gram)

    @cached_property
    def _slopes(self) -> np.ndarray:
        """For each parameter of Σ, the fall in X'WX: Σ X'WAWX."""
        point, p = self.derivatives.point, len(self.covariance)
        problem, index = point.problem.kinds.merged, point.covariance.index
        out = np.zeros((index.max() + 1, p, p))
        for g, rows in problem.blocks(problem.design[0].size):
            x = problem.design[problem.profile[rows]]
            used = np.flatnonzero(x.any(axis=(0, 1)))  # not the other arms' effects
            wx, flat = point.w[rows] @ x.take(used, axis=2), (len(x) * x.shape[1], len(used))
            weighted = (wx * problem.weights[rows, None, None]).reshape(flat).T
            for at, direction in zip(index[g], self.derivatives.directions[g], strict=True):
                out[at, used[:, None], used] += weighted @ (direction @ wx).reshape(flat)
        return out

    @cached_property
    def of_sigma(self) -> np.ndarray:
        """The covariance of Σ's parameters, from the observed REML information."""
        derivatives, p = self.derivatives, len(self.covariance)
        w, turned = derivatives.point.w, stacked_product(self._slopes, self.covariance)
        taken = derivatives.traces(w - derivatives.expected_squares)
        whole = derivatives.held + derivatives.whole(2 * taken)
        information = whole[p:, p:] - whole[p:, :p] @ self.covariance @ whole[:p, p:]
        information -= np.tensordot(turned, turned, ((1, 2), (2, 1))) / 2
        return np.linalg.pinv(information, 1e-9, hermitian=True)

    def df(self, contrasts: np.ndarray) -> np.ndarray:
        """For each row; inf for a row of zeros."""
        along = contrasts @ self.covariance
        variance = np.einsum("ij,ij->i", along, contrasts)
        slopes = np.transpose([quadratic_forms(slope, along.T) for slope in self._slopes])
        wobble = np.einsum("ik,ik->i", slopes @ self.of_sigma, slopes)
        return np.divide(
            2 * variance**2, wobble, out=np.full(len(wobble), np.inf), where=wobble > 0
        )

    def joint_df(self, contrasts: np.ndarray) -> float:
        """The denominator df of an F test, after Fai and Cornelius."""
        axes = np.linalg.eigh(contrasts @ self.covariance @ contrasts.T)[1]
        df = self.df(axes.T @ contrasts)
        if len(df) == 1 or df.min() <= 2:
            return float(df.min())
        expected = np.sum(1 / (1 - 2 / df))
        return float(2 * expected / (expected - len(df)))
