"""The conditional likelihood (7) of a weight array, as a function of α."""

from functools import cached_property, reduce
from itertools import pairwise

import numpy as np
from scipy import sparse

from lpcm.cml.compiled import in_threads
from lpcm.cml.difference import by_difference
from lpcm.cml.information import Cells, independent_moments, second_moments
from lpcm.cml.linear import Point, add_transposed, compressed_rows, fill_point, with_column
from lpcm.cml.maxplus import best_statistics
from lpcm.cml.moments import ConditionalMoments, residuals
from lpcm.cml.pooling import Pool
from lpcm.cml.recurrences import Scratch, by_summation, scratch

ALGORITHMS = {"summation": by_summation, "difference": by_difference}
_CHUNK_WORK = 150_000  # V-items × scores that are worth handing to a thread
_MAX_CHUNKS = 8


class ConditionalLikelihood:
    """ln L for δ = offset + w·α.

    Args:
        pool: The pooled answers.
        w: (V-items · categories) × parameters, with empty rows for category 0.
        offset: V-items × categories: fixed terms, and -inf where there is no such category.
        algorithm: How the derivatives of γ are computed.
    """

    def __init__(
        self, pool: Pool, w: sparse.csr_array, offset: np.ndarray, algorithm: str = "summation"
    ) -> None:
        self.pool, self.w, self.offset, self.algorithm = pool, w, offset, algorithm
        self._rows = compressed_rows(w)
        start, v_items, *_, top = pool.patterns
        lengths, max_scores = start[1:] - start[:-1], np.add.reduceat(top[v_items], start[:-1])
        self._extent = int(lengths.max(initial=0)), int(max_scores.max(initial=0))
        self._chunks = _chunks(lengths * max_scores)

    @cached_property
    def scale(self) -> np.ndarray:
        """The largest weight of each parameter."""
        scale = np.zeros(self.w.shape[1])
        np.maximum.at(scale, self._rows.column, np.abs(self._rows.value))
        return scale

    def delta(self, alpha: np.ndarray) -> np.ndarray:
        """Equation (4), without its constant."""
        return self.offset + (self.w @ alpha).reshape(self.offset.shape)

    def evaluate(self, alpha: np.ndarray) -> tuple[float, np.ndarray]:
        """ln L by (7) and its gradient by (10)."""
        (point, llf), counts = self._point(alpha), self.pool.counts

        def run(chunk: tuple[int, int]) -> tuple[float, np.ndarray]:
            expected = np.zeros(counts.shape)
            kernel = ALGORITHMS[self.algorithm]
            return kernel(point, self.pool.patterns, *chunk, self._scratch(), expected), expected

        residual, gradient = counts, np.zeros(len(alpha))
        for log_gamma, expected in in_threads(run, self._chunks):
            llf, residual = llf - log_gamma, residual - expected
        add_transposed(self._rows, residual.ravel(), gradient)
        return llf, gradient

    def moments(self, alpha: np.ndarray) -> ConditionalMoments:
        """The exact information, Σ n Cov(T | r)."""
        (point, _), patterns = self._point(alpha), self.pool.patterns
        p, n_categories = len(alpha), self.offset.shape[1]
        lengths = np.repeat(np.diff(patterns.item_start), np.diff(patterns.cell_start))
        cells = Cells(
            pi_start=np.cumsum(lengths) - lengths,
            pi=np.zeros((lengths.sum(), n_categories)),
            mean=np.zeros((len(lengths), p)),
        )

        def run(chunk: tuple[int, int]) -> np.ndarray:
            half, joint = np.zeros((p, p)), np.zeros((n_categories, p))
            second_moments(point, patterns, *chunk, self._scratch(), self._rows, cells, half, joint)
            return half

        half = reduce(np.add, in_threads(run, self._chunks))
        means = cells.mean * np.sqrt(patterns.size)[:, None]
        information = half + half.T - means.T @ means
        return ConditionalMoments(information, self.pool, self.w, self._rows, cells)

    @property
    def approximate_information(self) -> np.ndarray:
        """`gram` of the model's own weights."""
        return self._regression[:-1, :-1]

    def guess(self) -> tuple[np.ndarray, np.ndarray]:
        """The α whose δ is nearest the log margins, and the approximate information there."""
        metric = self.approximate_information
        return np.linalg.solve(metric, self._regression[:-1, -1]), metric

    def gram(self, w: sparse.csr_array, extra: np.ndarray | None = None) -> np.ndarray:
        """The approximate information of any columns `w`, then of one `extra` δ.

        It is that of independent answers at the observed margins, less its projection on the raw
        score. So it is singular exactly where δ changes by h·c and a constant for each V-item.
        """
        patterns, q = self.pool.patterns, self._margins
        rows, p = (self._rows if w is self.w else compressed_rows(w)), w.shape[1]
        if extra is not None:
            rows, p = with_column(rows, extra - extra[:, :1], p), p + 1
        covariance, with_score = np.zeros((p, p)), np.zeros((len(patterns.item_start) - 1, p))
        independent_moments(patterns, rows, q, self.pool.counts.sum(axis=1), covariance, with_score)
        with_score *= np.sqrt(np.add.reduceat(patterns.size, patterns.cell_start[:-1]))[:, None]
        gram = covariance - with_score.T @ with_score
        # What is left of a column after the projection may be rounding error alone.
        flat = np.diag(gram) <= 1e-11 * np.diag(covariance) + 1e-24 * patterns.size.sum()
        gram[flat] = gram[:, flat] = 0
        return gram

    def reach(self, bound: np.ndarray) -> float:
        """A bound on the range of d'T within a cell, for any |d| ≤ bound."""
        start, column, value = self._rows
        sums = np.concatenate([[0], np.cumsum(np.abs(value) * bound[column])])
        return 2 * self._extent[0] * float(np.diff(sums[start]).max())

    def shortfalls(self, direction: np.ndarray) -> np.ndarray:
        """Rows T(observed) - T(best), for persons whose answers do not maximise d'T given r."""
        gain = (self.w @ direction).reshape(self.offset.shape)
        tolerance = 1e-7 * np.abs(gain).max()
        gain[np.isinf(self.offset)] = -np.inf
        best = best_statistics(gain, self.pool.patterns, self._rows, len(direction), self._extent)
        found = []
        for begin in range(0, len(self.pool.cell_of), 20_000):
            rows = residuals(self.pool, self._rows, best, slice(begin, begin + 20_000))
            found.append(rows[rows @ direction < -tolerance][:500])
        return np.concatenate(found)

    @cached_property
    def _regression(self) -> np.ndarray:
        allowed = np.isfinite(self.offset)
        log_margins = np.log(self._margins, where=allowed, out=np.zeros(allowed.shape))
        return self.gram(self.w, log_margins - np.where(allowed, self.offset, 0))

    @cached_property
    def _margins(self) -> np.ndarray:
        """Each V-item's category shares, smoothed and pooled over its real item's conditions."""
        n_items, n_categories = self.pool.answers.scores.shape[2], self.offset.shape[1]
        by_item = self.pool.counts.reshape(-1, n_items, n_categories).sum(axis=0) + 0.5
        q = np.tile(by_item, (len(self.offset) // n_items, 1)) * np.isfinite(self.offset)
        return q / q.sum(axis=1, keepdims=True)

    def _point(self, alpha: np.ndarray) -> tuple[Point, float]:
        shape = self.offset.shape
        point = Point(np.empty(shape), np.empty(shape), np.empty(shape[0]))
        return point, fill_point(self._rows, self.offset, alpha, self.pool.counts, point)

    def _scratch(self) -> Scratch:
        return scratch(*self._extent, self.offset.shape[1])


def _chunks(work: np.ndarray) -> list[tuple[int, int]]:
    """Ranges of patterns with about equal work.

    They depend on the data alone, so sums are the same on any number of threads.
    """
    count = min(int(work.sum()) // _CHUNK_WORK, _MAX_CHUNKS)
    if count < 2:
        return [(0, len(work))]
    inner = np.searchsorted(work.cumsum(), work.sum() * np.arange(1, count) / count) + 1
    return list(pairwise(sorted({0, *inner.tolist(), len(work)})))
