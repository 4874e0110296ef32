"""The sandwich of both steps, over all parameters ψ: the items', then each trait's β and Σ's.

The small-sample correction is Bell and McCaffrey's, in brief. For a contrast, the model gives each
unit a share a of the variance, of which fitting β takes h out of its squared residual. The sandwich
grows by Σa / Σ(a - h), and has (Σ(a - h))² / Σa(a - h) df. For two means that is Welch's.
"""

from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np

from lpcm._dense import product, stacked_product
from lpcm._progress import report
from lpcm.fitting.sandwich import BLOCK, Correction, Sandwich
from lpcm.mixed.engine.problem import Point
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
        return outer + product(gradients.T, product(self.prior, gradients)), fourth

    def covariance(self, directions: np.ndarray) -> np.ndarray:
        return self.spread(directions)[0]

    def variances(self, directions: np.ndarray) -> np.ndarray:
        return np.diag(self.covariance(directions))

    def correction(self, directions: np.ndarray | None, joint: bool = False) -> Correction:
        alike = super().correction(None)
        if directions is None:
            return alike
        gradients = self._lifted(directions)
        each = zip(self.parts, self.places, strict=True)
        a, h = reduce(np.add, (self._shares(part, gradients[at.beta]) for part, at in each))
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
        return directions if self.lift is None else product(self.lift, directions)

    @cached_property
    def _units(self) -> tuple[np.ndarray, np.ndarray]:
        blocks = list(
            self.sampling.by_unit(lambda rows: np.zeros((len(self.sampling.weights[rows]), 1)))
        )
        return np.concatenate([b[1] for b in blocks]), np.concatenate([b[2] for b in blocks])

    def _shares(self, part: Part, contrasts: np.ndarray) -> np.ndarray:
        """a and h, each units × contrasts."""
        point, out = part.maximum.point, np.zeros((2, len(self._units[0]), contrasts.shape[1]))
        if not contrasts.size:
            return out
        white, along = part.white_design, product(part.root.T, contrasts)
        if self.sampling.cluster is not None:
            return self._of_clusters(point, white, along, out)
        # Persons of one kind have the same shares, and one profile has the same leverages.
        merged, _, kind = point.problem.kinds
        means, leverage = stacked_product(white, along), white @ white.transpose(0, 2, 1)
        for _, rows in merged.blocks(means[0].size + leverage[0].size):
            report("robust errors")
            own = merged.profile[rows]
            moved = point.w[rows] @ means[own]
            out[0, rows] = np.einsum("vtq,vtq->vq", moved, means[own])
            out[1, rows] = np.einsum("vtq,vtq->vq", moved, leverage[own] @ moved)
        return out[:, kind]

    def _of_clusters(
        self, point: Point, white: np.ndarray, along: np.ndarray, out: np.ndarray
    ) -> np.ndarray:
        """`_shares` for clusters, whose persons' pulls on β are summed first."""
        (p, q), profile, w = along.shape, point.problem.profile, point.marginal.w

        def pulls(means: np.ndarray, rows: slice) -> np.ndarray:
            x = white[profile[rows]]
            return (x.transpose(0, 2, 1) @ (w[rows] @ means[profile[rows]])).reshape(len(x), -1)

        step = max(1, _NUMBERS // (min(len(w), BLOCK) * (p + w.shape[1])))
        for chunk in np.array_split(np.arange(q), -(-q // step)):
            report("robust errors")
            means = stacked_product(white, along[:, chunk])
            g = next(self.sampling.by_unit(partial(pulls, means)))[0].reshape(-1, p, len(chunk))
            out[0][:, chunk] = np.einsum("vjq,jq->vq", g, along[:, chunk])
            out[1][:, chunk] = np.einsum("vjq,vjq->vq", g, g)
        return out
