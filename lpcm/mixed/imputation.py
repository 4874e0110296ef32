"""What other assumptions about those who left do to one trait's effects.

Each missed visit after a person's last is filled with its conditional mean. An assumption moves
that mean by some δ from its value under missing at random, and least squares on the design of
change carries the δ into the parameters. Each arm keeps its own covariance.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from lpcm._dense import product, stacked_product
from lpcm.design.layout import EFFECTS
from lpcm.mixed.engine.problem import Point, Problem
from lpcm.mixed.part import Part

Assumption = Literal["mar", "jump_to_reference", "copy_reference", "copy_increments"]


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
        effects = (self._effects @ beta)[self.part.means.profile]
        return np.einsum("vst,vt->vs", self._borrowing(point), effects)

    def shift(self, delta: np.ndarray, problem: Problem) -> np.ndarray:
        """What δ adds to the means' parameters, under the problem's weights."""
        totals = np.tensordot(problem.totals(delta), self.part.by_profile, 2)
        return self._inverse(problem) @ totals

    def pulls(self, delta: np.ndarray, shift: np.ndarray, contrasts: np.ndarray) -> np.ndarray:
        """Persons × contrasts: each one's pull on those of the shift."""
        design, problem = self.part.by_profile, self.part.maximum.point.problem
        left = (delta - (design @ shift)[problem.profile]) * self.part.members[:, None]
        along = stacked_product(design, product(self._inverse(problem), contrasts.T))
        out = np.empty((len(left), len(contrasts)))
        for _, rows in problem.blocks(along[0].size):
            out[rows] = np.einsum("vt,vtq->vq", left[rows], along[problem.profile[rows]])
        return out

    def slopes(self) -> np.ndarray:
        """Parameters × (β, Σ's): the derivatives of the assumption's shift, stand-ins held."""
        maximum, design, p = self.part.maximum, self.part.by_profile, len(self.part.maximum.beta)
        point, derivatives, problem = maximum.point, maximum.derivatives, maximum.point.problem
        out = np.zeros((p, len(maximum.inverse)))
        if self.assumption == "mar":
            return out
        borrowing, both = self._borrowing(point), ((0, 1), (0, 1))
        out[:, :p] = np.tensordot(design, problem.totals(borrowing) @ self._effects, both)
        if self.assumption == "copy_reference":  # M = I - ΣW moves by -MAW
            effects = (self._effects @ maximum.beta)[problem.profile][:, self.part.visits]
            pulled = np.einsum("vst,vt->vs", point.marginal.w, effects) * problem.weights[:, None]
            for g, rows in problem.blocks(design[0].size + derivatives.directions[0][:, 0].size):
                moves = (pulled[rows] @ derivatives.directions[g]).transpose(1, 2, 0)
                moved = borrowing[rows][:, :, self.part.visits] @ moves
                own = design[problem.profile[rows]]
                out[:, derivatives.positions[g]] -= np.tensordot(own, moved, both)
        return product(self._inverse(problem), out)

    def _borrowing(self, point: Point) -> np.ndarray:
        """× all visits: how δ follows the treatment effect of the person's arm at each."""
        visits, n_times = self.part.visits, self._effects.shape[1]
        person, time = np.nonzero(self.gone)
        out = np.zeros((*self.gone.shape, n_times))
        if self.assumption == "copy_reference":
            out[person[:, None], time[:, None], visits] = -point.posterior()[1][person, time]
            return out
        out[person, time, visits[time]] = -1
        if self.assumption == "copy_increments":
            out[person, time, self.last[person]] = 1
        return out

    def _inverse(self, problem: Problem) -> np.ndarray:
        own = problem is self.part.maximum.point.problem
        return self.part.change_inverse if own else self.part.inverse_of_change(problem)

    @cached_property
    def _effects(self) -> np.ndarray:
        """Profiles × all visits × the fitted columns: the design of the treatment effects."""
        means = self.part.means
        return (means.design * means.of_term(EFFECTS[1]))[:, :, self.part.support.columns]
