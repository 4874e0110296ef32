"""The likelihood of a loglinear model, given the scores and the background variables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from lpcm.cml.linear import compressed_rows
from lpcm.loglinear.engine import passes
from lpcm.loglinear.engine.trellis import Trellis

_NEGLIGIBLE = 1e-22  # paths that are less likely than this add nothing to a second moment
_BUFFER = 10_000_000  # numbers held at a time for directions


class LoglinearLikelihood:
    """ln L where the rows of the trellis have the log weights w·α.

    Args:
        start, metric: What `guess` returns.
    """

    def __init__(
        self, trellis: Trellis, w: sparse.csr_array, start: np.ndarray, metric: np.ndarray
    ) -> None:
        self.trellis, self.w, self._guess = trellis, w, (start, metric)
        self.size = trellis.size * trellis.informative
        self.counts = trellis.space.frequency @ trellis.observed
        self._transposed = w.T
        self._latest: tuple[bytes, LoglinearMoments] | None = None

    @cached_property
    def scale(self) -> np.ndarray:
        """The largest weight of each parameter."""
        scale = np.zeros(self.w.shape[1])
        np.maximum.at(scale, self.w.indices, np.abs(self.w.data))
        return scale

    def guess(self) -> tuple[np.ndarray, np.ndarray]:
        """The α nearest the items' log margins, and the information at those margins."""
        return self._guess

    def expected(self, alpha: np.ndarray) -> tuple[float, np.ndarray]:
        """ln L, and the expected count of every row."""
        eta = self.w @ alpha
        log_gamma, share = self.trellis.forward(eta)
        llf = self.counts @ eta - self.size @ log_gamma
        return float(llf), self.trellis.backward(share, self.size)[0]

    def evaluate(self, alpha: np.ndarray) -> tuple[float, np.ndarray]:
        """ln L and its gradient: the observed less the expected sufficient marginals."""
        llf, expected = self.expected(alpha)
        return llf, self._transposed @ (self.counts - expected)

    def moments(self, alpha: np.ndarray) -> "LoglinearMoments":
        """The exact information. The last one is kept, as the solver asks for it again."""
        if self._latest is None or self._latest[0] != alpha.tobytes():
            self._latest = (
                alpha.tobytes(),
                LoglinearMoments.at(self.trellis, self.w, self.w @ alpha),
            )
        return self._latest[1]

    def reach(self, bound: np.ndarray) -> float:
        """A bound on the range of d'T within a cell, for any |d| ≤ bound."""
        gain = abs(self.w) @ bound
        return 2 * float((self.trellis.best(gain) @ gain).max())

    def shortfalls(self, direction: np.ndarray) -> np.ndarray:
        """Rows T(observed) - T(best), for persons whose answers do not maximise d'T."""
        trellis, gain = self.trellis, self.w @ direction
        gaps = trellis.observed - _membership(trellis) @ trellis.best(gain)
        short = np.flatnonzero(gaps @ gain < -1e-7 * np.abs(gain).max())
        return (gaps[short[:2000]] @ self.w).toarray()


@dataclass(frozen=True, eq=False)
class LoglinearMoments:
    """The information of the columns w at the log weights η, with its breakdown by person."""

    information: np.ndarray
    trellis: Trellis
    w: sparse.csr_array
    eta: np.ndarray
    mean: np.ndarray  # cells × columns

    @classmethod
    def at(cls, trellis: Trellis, w: sparse.csr_array, eta: np.ndarray) -> "LoglinearMoments":
        size, p = trellis.size * trellis.informative, w.shape[1]
        x = compressed_rows(trellis.incidence @ w)
        mean, half = np.zeros((len(size), p)), np.zeros((p, p))
        work, index = np.empty((3, trellis.widest, p)), np.full((2, p), -1)
        passes.second_moments(trellis.graph, *_paths(trellis, eta), x, work, index, mean, half)
        weighted = mean * np.sqrt(size)[:, None]
        return cls(half + half.T - weighted.T @ weighted, trellis, w, eta, mean)

    @cached_property
    def cell_of(self) -> np.ndarray:
        """Persons × parts: each one's cell, or -1 where it is not informative."""
        return np.where(self.trellis.informative[self.trellis.cell_of], self.trellis.cell_of, -1)

    def gram(self) -> np.ndarray:
        """The information, with exact zeros for columns that are constant within every cell."""
        gram = self.information.copy()
        flat = np.diag(gram) <= 1e-11 * (self.trellis.size @ self.mean**2)
        gram[flat] = gram[:, flat] = 0
        return gram

    def scores(self, persons: slice) -> np.ndarray:
        """Persons × parameters: each one's term of the gradient, unweighted."""
        observed = (self.trellis.observed[persons] @ self.w).toarray()
        for cell in self.trellis.cell_of[persons].T:
            observed -= self.mean[cell]
        return observed

    def variances(self, directions: np.ndarray) -> np.ndarray:
        """Cells × directions: Var(a'T) for each column a."""
        trellis, paths = self.trellis, _paths(self.trellis, self.eta)
        out = np.empty((len(self.mean), directions.shape[1]))
        step = max(1, _BUFFER // max(len(trellis.graph.source), trellis.widest))
        for begin in range(0, directions.shape[1], step):
            b = trellis.incidence @ (self.w @ directions[:, begin : begin + step])
            work = np.empty((2, trellis.widest, 2 * b.shape[1]))
            part = np.empty((len(out), b.shape[1]))
            passes.variances(trellis.graph, *paths, np.ascontiguousarray(b), work, part)
            out[:, begin : begin + step] = part
        return np.maximum(out, 0)


def _paths(trellis: Trellis, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The edges' shares, the persons in each slot, and how few of them are negligible."""
    size = trellis.size * trellis.informative
    _, share = trellis.forward(eta)
    return share, trellis.backward(share, size)[1], _NEGLIGIBLE * size[size > 0].min()


def _membership(trellis: Trellis) -> sparse.csr_array:
    """Persons × cells: the informative cells that each is in."""
    person, part = np.nonzero(trellis.informative[trellis.cell_of])
    entries = np.ones(len(person)), (person, trellis.cell_of[person, part])
    return sparse.csr_array(entries, shape=(len(trellis.cell_of), len(trellis.size)))
