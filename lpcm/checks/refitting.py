"""Maximise a model's likelihood on other answers, where some parameters may be lost."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpcm._errors import ConvergenceError
from lpcm._rank import aliases
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.pooling import Answers, pool
from lpcm.cml.solver import Solution, solve


class Refit(NamedTuple):
    """A maximum over the columns in `keep`. The other columns repeat those."""

    full: ConditionalLikelihood
    reduced: ConditionalLikelihood
    keep: np.ndarray
    solution: Solution

    def loose(self) -> np.ndarray:
        """All parameters × any: the directions in which there is no finite, unique estimate."""
        gram, keep, cone = self.full.approximate_information, self.keep, self.solution.cone
        repeats = np.eye(len(keep))[:, ~keep]
        repeats[keep] = -np.linalg.solve(gram[np.ix_(keep, keep)], gram[np.ix_(keep, ~keep)])
        if cone is None:
            return repeats
        return np.hstack([repeats, np.eye(len(keep))[:, keep] @ cone.basis])


def refit(answers: Answers, w: sparse.csr_array, offset: np.ndarray) -> Refit | None:
    """None if nobody carries information."""
    pooled = pool(answers, np.isfinite(offset))
    if not pooled.counts.any():
        return None
    full = reduced = ConditionalLikelihood(pooled, w, offset)
    keep = np.ones(w.shape[1], bool)
    keep[list(aliases(full.approximate_information))] = False
    if not keep.all():
        reduced = ConditionalLikelihood(pooled, w[:, np.flatnonzero(keep)], offset)
    solution = solve(reduced)
    if not solution.converged:
        raise ConvergenceError(
            "A fit to part of the data did not converge. Use fewer, larger parts, or a model with "
            "fewer parameters."
        )
    return Refit(full, reduced, keep, solution)
