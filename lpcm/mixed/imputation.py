"""What other assumptions about those who left do to one trait's effects.

Each missed visit after a person's last is filled with its conditional mean. An assumption moves
that mean by some δ from its value under missing at random, and least squares on the design of
change carries the δ into the parameters. Each arm keeps its own covariance.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from lpcm.design.layout import EFFECTS
from lpcm.mixed.engine.problem import Point
from lpcm.mixed.part import Part

Assumption = Literal["mar", "jump_to_reference", "copy_reference", "copy_increments"]


class Shift(NamedTuple):
    """What δ adds to the means' parameters, and each person's pull on that."""

    value: np.ndarray
    pulls: np.ndarray


@dataclass(frozen=True, eq=False)
class Imputation:
    """Arrays are persons × the part's visits."""

    part: Part
    assumption: Assumption

    @cached_property
    def last(self) -> np.ndarray:
        """Each person's last visit with a score."""
        seen = ~np.isnan(self.part.outcome.score)
        return (seen * np.arange(seen.shape[1])).max(axis=1)

    @cached_property
    def gone(self) -> np.ndarray:
        return (self.part.visits > self.last[:, None]) & self.part.members[:, None]

    def delta(self, point: Point, beta: np.ndarray) -> np.ndarray:
        """δ under the assumption alone. `beta` is of the fitted columns."""
        if self.assumption == "mar":
            return np.zeros(self.gone.shape)
        gap = self._gap @ beta
        if self.assumption == "copy_reference":
            gap = np.einsum("vst,vt->vs", point.posterior()[1], gap)
        return gap * self.gone

    def shift(self, delta: np.ndarray, weights: np.ndarray) -> Shift:
        design, inverse = self.part.change_design, self._inverse(weights)
        value = inverse @ np.tensordot(weights[:, None] * delta, design, 2)
        return Shift(value, np.einsum("vtj,vt->vj", design, delta - design @ value) @ inverse)

    def slopes(self, weights: np.ndarray) -> np.ndarray:
        """Parameters × (β, Σ's): the derivatives of the assumption's shift, stand-ins held."""
        maximum, p = self.part.maximum, len(self.part.maximum.beta)
        point, derivatives = maximum.point, maximum.derivatives
        out = np.zeros((p, len(maximum.inverse)))
        if self.assumption == "mar":
            return out
        reach = self.part.change_design * (self.gone * weights[:, None])[:, :, None]
        if self.assumption == "copy_reference":
            reach = point.posterior()[1].transpose(0, 2, 1) @ reach
            pulled = np.einsum("vst,vt->vs", point.marginal.w, self._gap @ maximum.beta)
            for g, rows in point.problem.blocks(reach[0].size):
                outer = np.tensordot(reach[rows], pulled[rows], (0, 0))
                out[:, derivatives.positions[g]] -= np.einsum(
                    "sjt,kst->jk", outer, derivatives.directions[g]
                )
        out[:, :p] = np.tensordot(reach, self._gap, ((0, 1), (0, 1)))
        return self._inverse(weights) @ out

    def _inverse(self, weights: np.ndarray) -> np.ndarray:
        part, totals = self.part, np.bincount(self.part.means.profile, weights * self.part.members)
        flat = part.by_profile[: len(totals)].reshape(-1, len(part.maximum.beta))
        gram = (flat.T * totals.repeat(len(part.visits))) @ flat
        length = np.sqrt(np.diag(gram))
        scale = np.outer(*[np.divide(1, length, out=0 * length, where=length > 0)] * 2)
        return np.linalg.pinv(gram * scale, 1e-10, hermitian=True) * scale

    @cached_property
    def _gap(self) -> np.ndarray:
        """× parameters: the assumed means less the arm's own."""
        part, means = self.part, self.part.means
        effect = (means.design * means.of_term(EFFECTS[1]))[:, :, part.support.columns]
        effect = effect[means.profile]
        after = (np.arange(effect.shape[1]) > self.last[:, None])[:, :, None]
        if self.assumption == "copy_increments":
            effect = effect - effect[np.arange(len(effect)), self.last, None]
        share = 1 if self.assumption == "copy_reference" else after
        return -(effect * share)[:, part.visits]
