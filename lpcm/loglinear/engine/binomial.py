"""A binomial logit likelihood, in the form that the solver takes."""

from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True, eq=False)
class _Moments:
    """Each row of the table is one unit, and its own cell."""

    information: np.ndarray
    cell_of: np.ndarray
    x: np.ndarray
    residual: np.ndarray
    variance: np.ndarray

    def scores(self, persons: slice) -> np.ndarray:
        return self.x[persons] * self.residual[persons, None]

    def variances(self, directions: np.ndarray) -> np.ndarray:
        return self.variance[:, None] * (self.x @ directions) ** 2


@dataclass(frozen=True, eq=False)
class BinomialLikelihood:
    """ln L for counts of ones and zeros with logits x·α. See `lpcm.cml.protocols`."""

    x: np.ndarray
    ones: np.ndarray
    zeros: np.ndarray

    @property
    def scale(self) -> np.ndarray:
        return np.abs(self.x).max(axis=0)

    def guess(self) -> tuple[np.ndarray, np.ndarray]:
        """Weighted least squares on the smoothed logits."""
        ones, zeros = self.ones + 0.5, self.zeros + 0.5
        weighted = self.x.T * (ones * zeros / (ones + zeros))
        metric = weighted @ self.x
        return np.linalg.solve(metric, weighted @ np.log(ones / zeros)), metric

    def evaluate(self, alpha: np.ndarray) -> tuple[float, np.ndarray]:
        logit = self.x @ alpha
        llf = self.ones @ special.log_expit(logit) + self.zeros @ special.log_expit(-logit)
        return float(llf), self.x.T @ self._residual(logit)

    def moments(self, alpha: np.ndarray) -> _Moments:
        logit, rows = self.x @ alpha, np.arange(len(self.x))[:, None]
        variance = (self.ones + self.zeros) * special.expit(logit) * special.expit(-logit)
        return _Moments(self.x.T * variance @ self.x, rows, self.x, self._residual(logit), variance)

    def reach(self, bound: np.ndarray) -> float:
        return float((np.abs(self.x) @ bound).max())

    def shortfalls(self, direction: np.ndarray) -> np.ndarray:
        gain = self.x @ direction
        tolerance = 1e-7 * np.abs(gain).max()
        wasted, missed = (
            (gain < -tolerance) & (self.ones > 0),
            (gain > tolerance) & (self.zeros > 0),
        )
        return np.concatenate([self.x[wasted], -self.x[missed]])

    def _residual(self, logit: np.ndarray) -> np.ndarray:
        return self.ones * special.expit(-logit) - self.zeros * special.expit(logit)
