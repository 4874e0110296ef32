"""Maximise a model's likelihood on other answers, where some parameters may be lost."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpcm._dense import Inverse
from lpcm._errors import ConvergenceError
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.pooling import Answers, pool
from lpcm.cml.protocols import Moments
from lpcm.cml.solver import Solution, solve


class Refit(NamedTuple):
    """A maximum over the columns in `keep`. The other columns repeat those.

    `at_start` are the moments of all the columns at `refit`'s `start`, if it was given one.
    """

    full: ConditionalLikelihood
    reduced: ConditionalLikelihood
    keep: np.ndarray
    solution: Solution
    at_start: Moments | None

    def loose(self) -> np.ndarray:
        """All parameters × any: the directions in which there is no finite, unique estimate."""
        gram, keep, cone = self.full.approximate_information, self.keep, self.solution.cone
        repeats = np.eye(len(keep))[:, ~keep]
        repeats[keep] = -np.linalg.solve(gram[np.ix_(keep, keep)], gram[np.ix_(keep, ~keep)])
        if cone is None:
            return repeats
        return np.hstack([repeats, np.eye(len(keep))[:, keep] @ cone.basis])


def refit(
    answers: Answers, w: sparse.csr_array, offset: np.ndarray, start: Solution | None = None
) -> Refit | None:
    """None if nobody carries information. `start` is the maximum for similar answers."""
    pooled = pool(answers, np.isfinite(offset))
    if not pooled.counts.any():
        return None
    full = reduced = ConditionalLikelihood(pooled, w, offset)
    keep = np.ones(w.shape[1], bool)
    keep[list(full.aliases())] = False
    if not keep.all():
        reduced = ConditionalLikelihood(pooled, w[:, np.flatnonzero(keep)], offset)
    alpha, b_0, at_start = None, reduced.approximate_covariance, None
    if start is not None:
        at_start = full.moments(start.alpha)
        if start.cone is None and keep.all() and full.is_costly(len(keep)):
            alpha, b_0 = start.alpha, Inverse.of(at_start.information)
    solution = solve(reduced, alpha, b_0=b_0)
    if not solution.converged:
        raise ConvergenceError(
            "A fit to part of the data did not converge. Use fewer, larger parts, or a model with "
            "fewer parameters."
        )
    return Refit(full, reduced, keep, solution, at_start)
