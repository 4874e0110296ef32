"""Which sign a linear function c'z takes on the cone of directions in which ln L never falls.

The cone is where a'z ≥ 0 for every *cut* a = T(observed) - T(other answers with the same score).
So c'z is never negative exactly when c is a sum of cuts with positive weights. Otherwise the
nearest such sum points from c to a *witness*: a direction of the cone with c'z < 0.
"""

import numpy as np

from lpcm._cones import nearest_sum
from lpcm._progress import report
from lpcm.cml.protocols import Exchanging, Likelihood

BOTH = 0.0  # the sign of a function that takes both

_ZERO = 1e-6  # a cosine below this is rounding error
_NEAR = 1e-4  # and a sum of cuts this near to c is c
_BUDGET = 3e8  # rough nanoseconds for each of the two kinds of step, counted and not timed
_FEWEST, _MOST = 20, 5000  # steps of a kind that the budget allows, whatever they cost


class SignSearch:
    """What is known of a cone, and the effort that is left for learning more.

    Args:
        likelihood: It confirms a witness, or finds cuts against it.
        basis: Parameters × dimension: the cone's span. All vectors are coordinates in it.
        inside: A direction inside the cone.
        evident: Cuts of length 1 that are known from the start.
    """

    def __init__(
        self, likelihood: Likelihood, basis: np.ndarray, inside: np.ndarray, evident: np.ndarray
    ) -> None:
        self._likelihood, self._basis, self._inside = likelihood, basis, inside
        self._cuts = np.vstack([np.zeros(len(inside)), evident])
        self._witnesses = np.zeros((1, len(inside)))
        self._spent = {"sums": 0.0, "checks": 0.0}
        self._check_cost = likelihood.shortfall_cost if isinstance(likelihood, Exchanging) else 0

    def sign(self, c: np.ndarray) -> float:
        """1 or -1, BOTH, or NaN if it was not worked out. c has length 1."""
        report("signs of infinite estimates")
        pull = c @ self._inside
        if abs(pull) <= _ZERO * (1 + np.linalg.norm(self._inside)):
            return BOTH
        c = np.sign(pull) * c
        if (self._cuts @ c).max() > 1 - _NEAR**2 / 2:
            return np.sign(pull)
        while (self._witnesses @ c).min() > -_NEAR / 2:
            if (gap := self._gap(c)) is None:
                return np.nan
            if np.linalg.norm(gap) < _NEAR:
                return np.sign(pull)
            if self._spent["checks"] >= _BUDGET:
                return np.nan
            self._check(gap / np.linalg.norm(gap))
        return BOTH

    def _gap(self, c: np.ndarray) -> np.ndarray | None:
        """From c to the nearest sum of the known cuts; None if that is not to be had.

        Few cuts take part in the sum, so they are brought in as the gap calls for them.
        """
        gap, taken = -c, np.zeros(len(self._cuts), bool)
        while self._spent["sums"] < _BUDGET:
            use = np.where(taken, 0, self._cuts @ -gap)
            if np.linalg.norm(gap) < _NEAR or use.max() < _ZERO * np.linalg.norm(gap):
                return gap
            taken |= use > use.max() / 2
            gap = nearest_sum(self._cuts[taken].T, c) - c
            self._spend("sums", self._cuts.size / 4 + len(c) * int(taken.sum()) ** 2)
        return None

    def _check(self, z: np.ndarray) -> None:
        """Keep z as a witness, or keep the cuts that it breaks."""
        self._spend("checks", self._check_cost)
        broken = self._likelihood.shortfalls(self._basis @ z) @ self._basis
        broken /= np.linalg.norm(broken, axis=1, keepdims=True)
        broken = broken[broken @ z < -_NEAR / 10]
        if len(broken):
            self._cuts = np.vstack([self._cuts, np.unique(broken.round(9), axis=0)])
        else:
            self._witnesses = np.vstack([self._witnesses, z])

    def _spend(self, kind: str, cost: float) -> None:
        self._spent[kind] += min(max(cost, _BUDGET / _MOST), _BUDGET / _FEWEST)
