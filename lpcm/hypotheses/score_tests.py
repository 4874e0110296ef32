"""Score tests at the fitted α, for many blocks of further columns from one information matrix."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from lpcm._dense import product
from lpcm._memory import room_for
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.model import Model
from lpcm.fitting.restrictions import chi_square_p, scaled_p
from lpcm.fitting.sandwich import Sampling, Sandwich

_NOTHING = 1e-7  # information below this is rounding error, or belongs to an infinite estimate


class ScoreTest(NamedTuple):
    """One block's test. `covariance` is that of `gradient`, allowing for the estimation of α."""

    statistic: float
    df: int
    p_model: float
    p_robust: float
    notes: list[str]
    gradient: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class _Terms:
    """Each person's term of a whitened statistic, in the form that `Sandwich` reads."""

    z: np.ndarray
    variance: np.ndarray

    @property
    def information(self) -> np.ndarray:
        return np.eye(self.z.shape[1])

    @property
    def cell_of(self) -> np.ndarray:
        return np.where(self.variance > 0, np.arange(len(self.z)), -1)[:, None]

    def scores(self, persons: slice) -> np.ndarray:
        return self.z[persons]

    def variances(self, directions: np.ndarray) -> np.ndarray:
        return self.variance[:, None]


def robust_p(
    statistic: float, z: np.ndarray, sampling: Sampling, variance: np.ndarray | None = None
) -> tuple[float, list[str]]:
    """`scaled_p` for persons' terms z, taken at the null unless their `variance` is given."""
    terms = _Terms(z, z.any(axis=1) * sampling.weights.clip(0, 1) if variance is None else variance)
    return scaled_p(statistic, Sandwich(terms, sampling), terms.information, variance is None)


def inverse_root(matrix: np.ndarray, floor: float) -> np.ndarray:
    """R with R' · matrix · R = I, leaving out eigenvalues up to `floor`."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors[:, values > floor] / np.sqrt(values[values > floor])


def whitener(core: ConditionalCore) -> np.ndarray:
    """Parameters × finite parameters: W with W' · information · W = I."""
    solution = core.solution
    if solution.cone is None:
        return linalg.cholesky(solution.covariance, lower=True)
    rest = solution.cone.rest
    return rest @ inverse_root(rest.T @ solution.moments.information @ rest, 0)


def score_tests(core: ConditionalCore, wider: Model, blocks: list[np.ndarray]) -> list[ScoreTest]:
    """Test each block of the columns that `wider` adds, the others staying out of the model."""
    alpha = np.pad(core.solution.alpha, (0, len(wider.weights.parameters) - core.n_params))
    needed = 8.0 * len(alpha) * (3 * len(alpha) + 4 * len(core.data.weights))
    with room_for(needed, f"A test of {len(alpha):,} parameters", "Merge levels or visits."):
        moments = wider.likelihood().moments(alpha)
        return list(block_tests(core, moments.information, moments.scores(slice(None)), blocks))


def block_tests(
    core: ConditionalCore, information: np.ndarray, scores: np.ndarray, blocks: list[np.ndarray]
) -> Iterator[ScoreTest]:
    """`score_tests`, from the information and the scores of the fit's and the further columns."""
    p, root, sampling = core.n_params, whitener(core), core.sampling
    shared = product(information[p:, :p], root)
    efficient = product(scores[:, :p], -product(root, shared.T))
    efficient += scores[:, p:]
    for block in blocks:
        own = information[np.ix_(p + block, p + block)]
        covariance = own - shared[block] @ shared[block].T
        directions = inverse_root(covariance, _NOTHING * (1 + np.trace(own) / 100))
        terms = efficient[:, block]
        gradient, df = sampling.weights @ terms, directions.shape[1]
        if df == 0:
            yield ScoreTest(np.nan, 0, np.nan, np.nan, [], gradient, covariance * np.nan)
            continue
        statistic = float(np.square(gradient @ directions).sum())
        robust, notes = robust_p(statistic, terms @ directions, sampling)
        p_model = chi_square_p(statistic, df)
        yield ScoreTest(statistic, df, p_model, robust, notes, gradient, covariance)
