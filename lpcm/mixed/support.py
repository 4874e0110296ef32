"""Which means the data determine, and which run off because everybody is at an end of the scale."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lpcm._cones import nearest_sum
from lpcm._errors import ConvergenceError
from lpcm._rank import aliases

_ZERO = 1e-7


@dataclass(frozen=True, eq=False)
class Support:
    """The part of a design that has a finite estimate.

    Attributes:
        kept: Persons × times. The rest of the visits are fitted perfectly in the limit.
        repeats: Each column that the kept visits cannot tell from earlier ones, with those.
        null: Parameters × any: the directions that move no kept visit.
        pushes: For each distinct visit that is not kept, the way that it drives them.
    """

    kept: np.ndarray
    repeats: dict[int, list[int]]
    null: np.ndarray
    pushes: np.ndarray

    @classmethod
    def of(
        cls, design: np.ndarray, profile: np.ndarray, seen: np.ndarray, side: np.ndarray
    ) -> Self:
        """`side` is -1 where a score is the lowest possible, 1 where the highest, or else 0."""
        rows = design.reshape(-1, design.shape[2])
        row = profile[:, None] * design.shape[1] + np.arange(design.shape[1])
        rises, falls = (
            np.bincount(row[seen & x], minlength=len(rows)) > 0 for x in (side >= 0, side <= 0)
        )
        repeats, null = _null(rows[rises & falls])
        gone, sign = np.zeros(len(rows), bool), rises * 1.0 - falls
        if repeats and sign.any():
            gone[sign != 0] = _separated(sign[sign != 0, None] * rows[sign != 0] @ null)
            repeats, null = _null(rows[(rises | falls) & ~gone])
        pushes = np.unique((sign[gone, None] * rows[gone] @ null).round(10), axis=0)
        return cls(seen & ~gone[row], repeats, null, pushes)

    @property
    def columns(self) -> np.ndarray:
        """The parameters that are fitted. The others are held at 0."""
        return np.setdiff1d(np.arange(len(self.null)), list(self.repeats))

    def limits(self, contrasts: np.ndarray) -> np.ndarray:
        """For each row c: 0 if c'β is finite, ±inf if it diverges, NaN if it is left open."""
        along, out = contrasts @ self.null, np.zeros(len(contrasts))
        size = np.abs(contrasts) @ np.abs(self.null)
        for j in np.flatnonzero((np.abs(along) > _ZERO * size).any(axis=1)):
            signs = [sign for sign in (1, -1) if self._is_pushed(sign * along[j])]
            out[j] = signs[0] * np.inf if signs else np.nan
        return out

    def _is_pushed(self, along: np.ndarray) -> bool:
        if not len(self.pushes):
            return False
        along = along / np.abs(along).max()
        return bool(np.linalg.norm(nearest_sum(self.pushes.T, along) - along) < 1e-6)


def _null(rows: np.ndarray) -> tuple[dict[int, list[int]], np.ndarray]:
    gram = rows.T @ rows
    repeats = aliases(gram)
    null = np.eye(len(gram))[:, list(repeats)]
    for k, (j, partners) in enumerate(repeats.items()):
        null[partners, k] = -np.linalg.solve(gram[np.ix_(partners, partners)], gram[partners, j])
    return repeats, null


def _separated(rows: np.ndarray) -> np.ndarray:
    """The most rows that one direction raises while it lowers none."""
    from scipy import sparse
    from scipy.optimize import linprog

    distinct, index = np.unique(rows.round(10), axis=0, return_inverse=True)
    n, k = distinct.shape
    constraints = sparse.hstack([sparse.csr_array(-distinct), sparse.eye_array(n)], format="csr")
    bounds = [(None, None)] * k + [(0, 1)] * n
    best = linprog(np.r_[np.zeros(k), -np.ones(n)], constraints, np.zeros(n), bounds=bounds)
    if not best.success:
        raise ConvergenceError(f"It could not be settled which means are finite: {best.message}")
    return (best.x[k:] > 0.5)[index.ravel()]
