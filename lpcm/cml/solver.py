"""Find the maximum of a likelihood, or its supremum, and prove which it is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lpcm._blas import one_blas_thread
from lpcm._dense import Inverse, product
from lpcm._progress import stage
from lpcm.cml.bfgs import Ascent, Iteration, bfgs
from lpcm.cml.existence import Cone, maximum_is_near
from lpcm.cml.flatness import split
from lpcm.cml.protocols import Likelihood, Moments

Climber = Callable[[Likelihood, np.ndarray, np.ndarray | Inverse, int], Ascent]

MAX_ITER = 2000
_RESTART = 150  # iterations before B is set to the exact inverse again
_FLAT = 1e-7  # information below this share of its approximation proposes a direction of the cone
_GONE = 1e-12  # and below this share, the point is far enough along it


@dataclass(frozen=True, eq=False)
class Solution:
    """The maximum, or a point so far along the cone that it is the supremum to rounding error.

    Attributes:
        covariance: The inverse information, outside the cone's span.
        cone: None where the maximum exists and is unique.
    """

    alpha: np.ndarray
    llf: float
    gradient: np.ndarray
    moments: Moments
    covariance: np.ndarray
    cone: Cone | None
    converged: bool
    history: list[Iteration]

    @property
    def n_finite(self) -> int:
        """How many independent parameters have finite estimates."""
        return len(self.alpha) - (self.cone.basis.shape[1] if self.cone else 0)

    def limits(self, contrasts: np.ndarray) -> np.ndarray:
        """For each row c: 0 if c'α is finite, ±inf if it diverges, NaN if no sign is known."""
        return self.cone.limits(contrasts) if self.cone else np.zeros(len(contrasts))

    def is_finite(self, contrasts: np.ndarray) -> np.ndarray:
        """Which rows c give c'α a finite estimate. It is cheaper than `limits`."""
        if self.cone is None:
            return np.ones(len(contrasts), bool)
        return np.count_nonzero(self.cone.loadings(contrasts), axis=1) == 0


@stage("maximising")
def solve(
    likelihood: Likelihood,
    start: np.ndarray | None = None,
    max_iter: int = MAX_ITER,
    climb: Climber = bfgs,
    b_0: np.ndarray | Inverse | None = None,
) -> Solution:
    """Maximise ln L, from the likelihood's own guess unless `start` and `b_0` know better.

    Small eigenvalues of the information only propose the cone. The answers then confirm it
    (`shortfalls`), and `maximum_is_near` proves that nothing else diverges.
    """
    alpha, metric = likelihood.guess()
    alpha = alpha if start is None else start
    b_0 = Inverse.of(metric) if b_0 is None else b_0
    assert b_0 is not None, "the design was checked for full rank"
    history: list[Iteration] = []
    flat, pushes = _FLAT, 0
    for _ in range(40):
        budget = min(_RESTART, max_iter - len(history[1:]))
        run = climb(likelihood, alpha, b_0, budget)
        history += run.history[bool(history) :]
        alpha, moments = run.alpha, likelihood.moments(run.alpha)
        covariance, cone = _split(likelihood, alpha, moments.information, metric, flat)
        b_0, converged = covariance, maximum_is_near(likelihood, run.gradient, covariance)
        if cone is not None:
            direction = cone.basis @ cone.inside
            left = np.abs(product(cone.basis.T, product(moments.information, cone.basis))).max()
            further = _push(likelihood, run, direction) if left > _GONE and pushes < 8 else None
            if further is not None:
                alpha, converged, pushes = further, False, pushes + 1
            elif np.linalg.norm(cone.inside) > 1e-6 and len(likelihood.shortfalls(direction)):
                converged, flat = False, flat / 1000  # a finite maximum, only very flat
        if converged or len(history) > max_iter or not np.isfinite(run.llf):
            break
    alpha = run.alpha + covariance @ run.gradient if converged else run.alpha
    cone = cone if converged else None
    return Solution(alpha, run.llf, run.gradient, moments, covariance, cone, converged, history)


@one_blas_thread
def at_point(likelihood: Likelihood, alpha: np.ndarray) -> Solution:
    """The likelihood's local shape at an α that need not be its maximum, as score tests need it."""
    llf, gradient = likelihood.evaluate(alpha)
    moments = likelihood.moments(alpha)
    covariance, cone = _split(likelihood, alpha, moments.information, likelihood.guess()[1], _FLAT)
    return Solution(alpha, llf, gradient, moments, covariance, cone, False, [])


def _push(likelihood: Likelihood, run: Ascent, direction: np.ndarray) -> np.ndarray | None:
    """A point further along the direction, unless ln L falls there."""
    for share in (0.5, 0.1, 0.02):
        llf, _ = likelihood.evaluate(run.alpha + share * direction)
        if np.isfinite(llf):
            return run.alpha + share * direction if llf > run.llf - 1e-3 else None
    return None


def _split(
    likelihood: Likelihood,
    alpha: np.ndarray,
    information: np.ndarray,
    metric: np.ndarray,
    flat: float,
) -> tuple[np.ndarray, Cone | None]:
    """Invert the information where it is not flat, and propose the flat part as the cone."""
    covariance, basis = split(information, metric, flat)
    cone = Cone(likelihood, basis, metric, (metric @ alpha) @ basis) if basis.size else None
    return covariance, cone
