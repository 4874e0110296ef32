"""The conditional likelihood (7) of a weight array, as a function of α."""

from functools import cached_property

import numpy as np
from scipy import sparse

from lpcm._dense import Inverse, crossproduct
from lpcm._rank import aliases
from lpcm.cml.assembly import assemble
from lpcm.cml.batches import NODES, Batch, Costs, divide, in_turn, sizes
from lpcm.cml.difference import by_difference
from lpcm.cml.exchanges import exchanges
from lpcm.cml.fourier import by_inversion, mixture
from lpcm.cml.information import independent_moments
from lpcm.cml.linear import Point, add_transposed, compressed_rows, fill_point, with_column
from lpcm.cml.maxplus import best_statistics
from lpcm.cml.moments import ConditionalMoments, residuals
from lpcm.cml.pooling import Pool
from lpcm.cml.recurrences import TAPS, by_summation, scratch

ALGORITHMS = {"summation": by_summation, "difference": by_difference}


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
        self._lengths, self._max_scores = sizes(pool.patterns)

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

        def run(batch: Batch) -> tuple[float, np.ndarray]:
            if batch.inverted:
                expected, room = np.zeros(counts.shape), mixture(batch.extent[0], counts.shape[1])
                if not np.isnan(total := by_inversion(point, batch.patterns, room, expected)):
                    return total, expected
            expected, work = np.zeros(counts.shape), scratch(*batch.extent, counts.shape[1])
            return ALGORITHMS[self.algorithm](point, batch.patterns, work, expected), expected

        residual, gradient = counts, np.zeros(len(alpha))
        for log_gamma, expected in in_turn(run, self._chunks, "likelihood"):
            llf, residual = llf - log_gamma, residual - expected
        add_transposed(self._rows, residual.ravel(), gradient)
        return llf, gradient

    def moments(self, alpha: np.ndarray) -> ConditionalMoments:
        """The exact information, Σ n Cov(T | r)."""
        point, _ = self._point(alpha)
        information, cells = assemble(point, self.pool.patterns, self._rows, len(alpha))
        return ConditionalMoments(information, self.pool, self.w, self._rows, cells)

    @property
    def approximate_information(self) -> np.ndarray:
        """`gram` of the model's own weights."""
        return self._regression[:-1, :-1]

    @cached_property
    def approximate_covariance(self) -> Inverse | None:
        """Its inverse, or None if it has none."""
        return Inverse.of(self.approximate_information)

    def aliases(self) -> dict[int, list[int]]:
        """The parameters that these data cannot tell from earlier ones, with those."""
        return aliases(self.approximate_information, self.approximate_covariance)

    def guess(self) -> tuple[np.ndarray, np.ndarray]:
        """The α whose δ is nearest the log margins, and the approximate information there."""
        assert self.approximate_covariance is not None, "the design was checked for full rank"
        return self.approximate_covariance @ self._regression[:-1, -1], self.approximate_information

    def gram(self, w: sparse.csr_array, extra: np.ndarray | None = None) -> np.ndarray:
        """The approximate information of any columns `w`, then of one `extra` δ.

        It is that of independent answers at the observed margins, less its projection on the raw
        score. So it is singular exactly where δ changes by h·c and a constant for each V-item.
        """
        patterns, q = self.pool.patterns, self._margins
        rows, p = (self._rows if w is self.w else compressed_rows(w)), w.shape[1]
        if extra is not None:
            rows, p = with_column(rows, extra - extra[:, :1], p), p + 1
        gram, with_score = np.zeros((p, p)), np.zeros((len(patterns.item_start) - 1, p))
        independent_moments(patterns, rows, q, self.pool.counts.sum(axis=1), gram, with_score)
        with_score *= np.sqrt(np.add.reduceat(patterns.size, patterns.cell_start[:-1]))[:, None]
        # What is left of a column after the projection may be rounding error alone.
        rounding = 1e-11 * np.diag(gram) + 1e-24 * patterns.size.sum()
        gram -= crossproduct(with_score)
        flat = np.diag(gram) <= rounding
        gram[flat] = gram[:, flat] = 0
        return gram

    def reach(self, bound: np.ndarray) -> float:
        """A bound on the range of d'T within a cell, for any |d| ≤ bound."""
        start, column, value = self._rows
        sums = np.concatenate([[0], np.cumsum(np.abs(value) * bound[column])])
        return 2 * int(self._lengths.max(initial=0)) * float(np.diff(sums[start]).max())

    def shortfalls(self, direction: np.ndarray) -> np.ndarray:
        """Rows T(observed) - T(best), for persons whose answers do not maximise d'T given r."""
        gain = (self.w @ direction).reshape(self.offset.shape)
        tolerance = 1e-7 * np.abs(gain).max()
        gain[np.isinf(self.offset)] = -np.inf
        best = best_statistics(gain, self.pool.patterns, self._rows, len(direction))
        found = []
        for begin in range(0, len(self.pool.cell_of), 20_000):
            rows = residuals(self.pool, self._rows, best, slice(begin, begin + 20_000))
            found.append(rows[rows @ direction < -tolerance][:500])
        return np.concatenate(found)

    @property
    def shortfall_cost(self) -> float:
        """Rough nanoseconds for one call of `shortfalls`."""
        persons = self.pool.answers.scores.size + len(self.pool.cell_of) * self.w.shape[1]
        return float(self._lengths @ self._max_scores) * self.offset.shape[1] / 4 + 3 * persons

    def exchanges(self, basis: np.ndarray) -> np.ndarray:
        """Rows (T(observed) - T(other)) · basis, of length 1, where the other moves a point."""
        gain = (self.w @ basis).reshape(*self.offset.shape, -1)
        return exchanges(self.pool, gain, np.isfinite(self.offset))

    def is_costly(self, p: int) -> bool:
        """Whether a few evaluations take longer than a regression on p parameters."""
        return sum(batch.cost for batch in self._chunks) > 1e6 + p**3 / 500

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

    @cached_property
    def _chunks(self) -> list[Batch]:
        """The batches of one evaluation."""
        k, n_categories = self._lengths, self.offset.shape[1]
        summation = k * (60 + 0.5 * self._max_scores * -(-n_categories // TAPS))
        inversion = 3000 + k * NODES * (1 + n_categories / 3)
        if self.algorithm == "difference":
            return divide(self.pool.patterns, Costs(20 * summation, inversion), invert=False)
        return divide(self.pool.patterns, Costs(summation, inversion), self.offset.size)
