"""Whether the maximum exists, and where each estimate goes when it does not.

ln L never falls along a direction d exactly when every person's answers maximise d'T among the
patterns with their raw score. These directions form a cone. Outside its span the supremum fixes
the estimates; inside it they diverge, or the data leave them open.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lpcm._blas import one_blas_thread
from lpcm._dense import cholesky, product, solve_lower, solve_upper
from lpcm.cml.protocols import Exchanging, Likelihood
from lpcm.cml.signs import BOTH, SignSearch

_ZERO = 1e-6  # a cosine below this is rounding error


def maximum_is_near(likelihood: Likelihood, gradient: np.ndarray, covariance: np.ndarray) -> bool:
    """Prove that a finite maximum exists, and that one Newton step all but reaches it.

    Along a direction d of the cone, each unit's Y = d'(T_observed - T) lies in [0, R], so
    d'Id = Σ Var Y ≤ R Σ E Y = R d'g. With d'Id = 1 that needs R·√(g'I⁻¹g) ≥ 1.
    """
    decrement = np.sqrt(max(gradient @ covariance @ gradient, 0))
    reach = likelihood.reach(np.sqrt(np.abs(np.diag(covariance))))
    return bool(decrement < 1e-5 and decrement * reach < 0.5)


@dataclass(frozen=True, eq=False)
class Cone:
    """The directions in which ln L never falls.

    Attributes:
        basis: Parameters × dimension: the cone's span, orthonormal in the metric.
        metric: The approximate information.
        inside: The coordinates in `basis` of a direction inside the cone.
    """

    likelihood: Likelihood
    basis: np.ndarray
    metric: np.ndarray
    inside: np.ndarray
    _known: dict[bytes, np.ndarray] = field(default_factory=dict)

    @cached_property
    def rest(self) -> np.ndarray:
        """A basis of the rest of the space, orthonormal likewise."""
        whole, _ = np.linalg.qr(self._root.T @ self.basis, mode="complete")
        return solve_upper(self._root, whole[:, self.basis.shape[1] :])

    @one_blas_thread
    def normalized(self, contrasts: np.ndarray) -> np.ndarray:
        """The contrasts at length 1 in the metric, so that their products are cosines."""
        length = np.linalg.norm(solve_lower(self._root, contrasts.T), axis=0)
        return contrasts / np.maximum(length, 1e-300)[:, None]

    @one_blas_thread
    def loadings(self, contrasts: np.ndarray) -> np.ndarray:
        """Contrasts × dimension: the cosines with the basis. An estimable row is all zero."""
        along = product(self.normalized(contrasts), self.basis)
        along[np.linalg.norm(along, axis=1) < _ZERO] = 0
        return along

    @one_blas_thread
    def signs(self, loadings: np.ndarray) -> np.ndarray:
        """For `loadings` that are not zero: 1 or -1, BOTH, or NaN if it was not worked out.

        Each call has the same effort to spend, so its result does not depend on earlier ones.
        """
        units = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
        if (key := units.tobytes()) not in self._known:
            search = SignSearch(self.likelihood, self.basis, self.inside, self._evident)
            self._known[key] = np.array([search.sign(c) for c in units])
        return self._known[key]

    def limits(self, contrasts: np.ndarray) -> np.ndarray:
        """For each row c: 0 if c'α is finite, ±inf if it diverges, NaN if no sign is known."""
        out, along = np.zeros(len(contrasts)), self.loadings(contrasts)
        if (loose := along.any(axis=1)).any():
            signs = self.signs(along[loose])
            out[loose] = np.where(signs == BOTH, np.nan, signs) * np.inf
        return out

    @cached_property
    def _root(self) -> np.ndarray:
        root = cholesky(self.metric)
        assert root is not None, "the design was checked for full rank"
        return root

    @cached_property
    def _evident(self) -> np.ndarray:
        if isinstance(self.likelihood, Exchanging):
            return self.likelihood.exchanges(self.basis)
        return np.zeros((0, len(self.inside)))
