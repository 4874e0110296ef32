"""The sandwich of both steps, over all parameters ψ: the items', then each trait's β and Σ's.

The small-sample correction is Bell and McCaffrey's, in brief. For a contrast, the model gives each
unit a share a of the variance, of which fitting β takes h out of its squared residual. The sandwich
grows by Σa / Σ(a - h), and has (Σ(a - h))² / Σa(a - h) df. For two means that is Welch's.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from lpcm._progress import report
from lpcm.fitting.sandwich import Correction, Sandwich
from lpcm.mixed.part import Part

_NUMBERS = 2_000_000  # in one array at a time, which bounds memory


@dataclass(frozen=True, eq=False)
class Pulls:
    """Each person's pull on some estimates, in the form that `Sandwich` reads."""

    values: np.ndarray
    used: np.ndarray  # the persons who bear on the fit

    @property
    def information(self) -> np.ndarray:
        return np.eye(self.values.shape[1])

    @property
    def cell_of(self) -> np.ndarray:
        return np.where(self.used, 0, -1)[:, None]

    def scores(self, persons: slice) -> np.ndarray:
        return self.values[persons].copy()

    def variances(self, directions: np.ndarray) -> np.ndarray:
        return np.ones((1, directions.shape[1]))


class Place(NamedTuple):
    """Where one trait's parameters stand in ψ."""

    beta: slice
    whole: slice


@dataclass(frozen=True, eq=False)
class Influence(Sandwich):
    """A sandwich whose directions are gradients in ψ, or become so through `lift`.

    Attributes:
        prior: ψ × ψ: variance that no person's residual shows, from the items' prior.
    """

    parts: list[Part]
    places: list[Place]
    prior: np.ndarray
    lift: np.ndarray | None = None

    def spread(self, directions: np.ndarray) -> tuple[np.ndarray, float]:
        gradients = self._lifted(directions)
        outer, fourth = super().spread(gradients)
        return outer + gradients.T @ self.prior @ gradients, fourth

    def covariance(self, directions: np.ndarray) -> np.ndarray:
        return self.spread(directions)[0]

    def variances(self, directions: np.ndarray) -> np.ndarray:
        return np.diag(self.covariance(directions))

    def correction(self, directions: np.ndarray | None, joint: bool = False) -> Correction:
        alike = super().correction(None)
        if directions is None:
            return alike
        gradients = self._lifted(directions)
        shares = [
            self._shares(part, root, gradients[place.beta])
            for part, root, place in zip(self.parts, self._roots, self.places, strict=True)
        ]
        a, h = sum(x for x, _ in shares), sum(x for _, x in shares)
        assert isinstance(a, np.ndarray) and isinstance(h, np.ndarray)
        if joint:
            a, h = a.sum(axis=1, keepdims=True), h.sum(axis=1, keepdims=True)
        frequency, stratum = self._units
        total, left = frequency @ a + 1e-300, np.maximum(a - h, 0)
        df = (frequency @ left) ** 2 / (frequency @ (a * left) + 1e-300)
        # A unit that fits itself leaves no residual to judge its share by.
        few = np.where((df < 1 - 1e-9) | (frequency @ (a * (h > 0.9 * a)) > 0.2 * total), np.nan, 1)
        by_stratum = (np.unique(stratum)[:, None] == stratum) * frequency @ a / total
        own = (
            total / (frequency @ left + 1e-300) * few,
            df * few,
            1 / ((by_stratum**2).sum(axis=0) + 1e-300),
        )
        sizes = np.abs(gradients).max(axis=0, initial=0)
        of_means = np.max(
            [np.abs(gradients[p.beta]).max(axis=0, initial=0) for p in self.places], axis=0
        )
        of_items = (
            (of_means <= 1e-8 * sizes).all(keepdims=True) if joint else of_means <= 1e-8 * sizes
        )
        return Correction(*(np.where(of_items, x, y) for x, y in zip(alike, own, strict=True)))

    def _lifted(self, directions: np.ndarray) -> np.ndarray:
        return directions if self.lift is None else self.lift @ directions

    @cached_property
    def _roots(self) -> list[np.ndarray]:
        """For each trait, R with RR' the inverse of X'WX."""
        factors = [np.linalg.cholesky(part.maximum.point.gram) for part in self.parts]
        return [linalg.inv(factor).T if factor.size else factor for factor in factors]

    @cached_property
    def _units(self) -> tuple[np.ndarray, np.ndarray]:
        blocks = list(
            self.sampling.by_unit(lambda rows: np.zeros((len(self.sampling.weights[rows]), 1)))
        )
        return np.concatenate([b[1] for b in blocks]), np.concatenate([b[2] for b in blocks])

    def _shares(
        self, part: Part, root: np.ndarray, contrasts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Units × contrasts: a and h."""
        problem, w = part.maximum.point.problem, part.maximum.point.marginal.w
        white, (p, q) = problem.design @ root, contrasts.shape
        a, h = np.zeros((2, len(self._units[0]), q))
        step = max(1, _NUMBERS // (min(len(w), 20_000) * (p + w.shape[1])))
        for chunk in np.array_split(np.arange(q), -(-q // step) or 1):
            report("robust errors")
            along = root.T @ contrasts[:, chunk]

            def pulls(rows: slice, along: np.ndarray = along) -> np.ndarray:
                x = white[problem.profile[rows]]
                moved = w[rows] @ (x.reshape(-1, p) @ along).reshape(len(x), -1, along.shape[1])
                return (x.transpose(0, 2, 1) @ moved).reshape(len(x), -1)

            at = 0
            for g, *_ in self.sampling.by_unit(pulls) if p and q else ():
                g = g.reshape(len(g), p, len(chunk))
                a[at : at + len(g), chunk] = np.einsum("vjq,jq->vq", g, along)
                h[at : at + len(g), chunk] = np.einsum("vjq,vjq->vq", g, g)
                at += len(g)
        return a, h
