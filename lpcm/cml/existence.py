"""Whether the maximum exists, and where each estimate goes when it does not.

ln L never falls along a direction d exactly when every person's answers maximise d'T among the
patterns with their raw score. These directions form a cone. Outside its span the supremum fixes
the estimates; inside it they diverge, or the data leave them open.
"""

from dataclasses import dataclass, field

import numpy as np

from lpcm.cml.protocols import Likelihood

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
        basis: Parameters × dimension: the cone's span, orthonormal in the solver's metric.
        rest: A basis of the rest of the space, orthonormal likewise.
        inside: The coordinates in `basis` of a direction inside the cone.
    """

    likelihood: Likelihood
    basis: np.ndarray
    rest: np.ndarray
    inside: np.ndarray
    _cuts: list[np.ndarray] = field(default_factory=list)
    _known: dict[bytes, float] = field(default_factory=dict)

    def loadings(self, contrasts: np.ndarray) -> np.ndarray:
        """Contrasts × dimension: the cosines with the basis. An estimable row is all zero."""
        along = contrasts @ self.basis
        length = np.sqrt((along**2).sum(axis=1) + ((contrasts @ self.rest) ** 2).sum(axis=1))
        along /= np.maximum(length, 1e-300)[:, None]
        along[np.linalg.norm(along, axis=1) < _ZERO] = 0
        return along

    def limits(self, contrasts: np.ndarray) -> np.ndarray:
        """For each row c: 0 if c'α is finite, ±inf if it diverges, NaN if it is left open."""
        out = np.zeros(len(contrasts))
        along = self.loadings(contrasts)
        for row in np.flatnonzero(along.any(axis=1)):
            c = along[row] / np.linalg.norm(along[row])
            key = (c.round(7) + 0.0).tobytes()
            if key not in self._known:
                self._known[key] = self._limit(c)
            out[row] = self._known[key]
        return out

    def _limit(self, c: np.ndarray) -> float:
        """c'α diverges if it has one sign on the whole cone."""
        pull = c @ self.inside
        if abs(pull) <= _ZERO * (1 + np.linalg.norm(self.inside)):
            return np.nan
        return np.nan if self._reaches_below_zero(np.sign(pull) * c) else np.sign(pull) * np.inf

    def _reaches_below_zero(self, c: np.ndarray) -> bool:
        """Minimise c'z over the cone, adding the constraints that the answers break one by one."""
        if len(c) == 1:
            return not len(self.likelihood.shortfalls(self.basis @ -c))
        from scipy.optimize import linprog

        for _ in range(200):
            cuts = np.concatenate([np.zeros((1, len(c))), *self._cuts])
            best = linprog(c, A_ub=-cuts, b_ub=np.zeros(len(cuts)), bounds=(-1, 1))
            if best.fun > -1e-4:
                return False
            broken = self.likelihood.shortfalls(self.basis @ best.x) @ self.basis
            broken /= np.linalg.norm(broken, axis=1, keepdims=True)
            broken = broken[broken @ best.x < -1e-5]
            if not len(broken):
                break
            self._cuts.append(np.unique(broken.round(9), axis=0))
        return True
