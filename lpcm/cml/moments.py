"""What the model expects of each person at one α: the raw material of standard errors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import uint64
from scipy import sparse

from lpcm._dense import product
from lpcm._progress import report
from lpcm.cml.compiled import kernel
from lpcm.cml.information import Cells
from lpcm.cml.linear import Rows
from lpcm.cml.pooling import Answers, Patterns, Pool


@dataclass(frozen=True, eq=False)
class ConditionalMoments:
    """The exact information matrix, with its breakdown by person."""

    information: np.ndarray
    pool: Pool
    w: sparse.csr_array
    rows: Rows
    cells: Cells

    @property
    def cell_of(self) -> np.ndarray:
        """Persons × traits: each unit's cell, or -1."""
        return self.pool.cell_of

    def scores(self, persons: slice) -> np.ndarray:
        """Persons × parameters: each one's term of the gradient (10), unweighted."""
        return residuals(self.pool, self.rows, self.cells.mean, persons)

    def variances(self, directions: np.ndarray) -> np.ndarray:
        """Cells × directions: about Var(a'T | r) for each column a. It sizes small-sample terms."""
        out = np.empty((len(self.cells.mean), directions.shape[1]))
        for columns, b in self._by_row(directions, self.cells.pi.size):
            part = np.zeros((len(out), b.shape[1]))
            _variances(self.pool.patterns, self.cells, b, part, np.empty((2, b.shape[1])))
            out[:, columns] = part
        return np.maximum(out, 0)

    def total_variances(self, directions: np.ndarray) -> np.ndarray:
        """The sum of `variances` over the directions, at a cost that hardly grows with them."""
        n_categories = self.cells.pi.shape[1]
        products = np.zeros((len(self.pool.counts), n_categories, n_categories))
        for _, b in self._by_row(directions, products.size // 10):
            b = b.reshape(len(products), n_categories, -1)
            products += b @ b.transpose(0, 2, 1)
        total, with_score = np.zeros(len(self.cells.mean)), np.zeros(self.cells.mean.shape)
        _total_variances(self.pool.patterns, self.cells, self.rows, products, total, with_score)
        along = product(with_score, directions)
        return np.maximum(total - np.einsum("cj,cj->c", along, along), 0)

    def probabilities(self, persons: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Persons × times × items × categories: P(h | r); NaN for blank or uninformative."""
        x, trait = self.pool.answers.scores[persons], self.pool.answers.trait
        out = np.full((*x.shape, self.cells.pi.shape[1]), np.nan)
        for number, cell in enumerate(self.cell_of[persons].T):
            used = (x >= 0) & (trait == number) & (cell >= 0)[:, None, None]
            position = used.reshape(len(x), -1).cumsum(axis=1).reshape(x.shape) - 1
            person = np.nonzero(used)[0]
            out[used] = self.cells.pi[self.cells.pi_start[cell[person]] + position[used]]
        return out

    def _by_row(self, directions: np.ndarray, cost: int) -> Iterator[tuple[slice, np.ndarray]]:
        """w · directions, in as many columns at a time as memory and the `cost` of each allow."""
        step = max(1, min(5_000_000 // self.w.shape[0], 200_000_000 // (cost + self.w.nnz + 1)))
        for begin in range(0, directions.shape[1], step):
            report("robust errors")
            columns = slice(begin, begin + step)
            yield columns, np.ascontiguousarray(self.w @ directions[:, columns])


def residuals(pool: Pool, w: Rows, by_cell: np.ndarray, persons: slice) -> np.ndarray:
    """Each person's sufficient statistics, less the rows of `by_cell` for their cells."""
    begin, end, _ = persons.indices(len(pool.cell_of))
    out = np.zeros((end - begin, by_cell.shape[1]))
    rows = np.empty(pool.answers.trait.size + 1, np.uint64)
    _residuals(pool.answers, pool.cell_of, w, pool.counts.shape[1], by_cell, begin, rows, out)
    return out


@kernel
def _residuals(
    answers: Answers,
    cell_of: np.ndarray,
    w: Rows,
    n_categories: int,
    by_cell: np.ndarray,
    begin: int,
    rows: np.ndarray,
    out: np.ndarray,
) -> None:
    x, condition, trait, _ = answers
    for v in range(uint64(begin), uint64(begin + len(out))):
        own, n = out[v - uint64(begin)], 0
        for t in range(x.shape[1]):
            for i in range(x.shape[2]):  # without a branch, which would be a matter of chance
                rows[n] = (condition[v, t] * x.shape[2] + i) * n_categories + x[v, t, i]
                n += (x[v, t, i] > 0) & (cell_of[v, trait[t, i]] >= 0)
        for j in range(n):
            for at in range(uint64(w.start[rows[j]]), uint64(w.start[rows[j] + uint64(1)])):
                own[uint64(w.column[at])] += w.value[at]
        for number in range(cell_of.shape[1]):
            cell = cell_of[v, number]
            if cell >= 0:
                for j in range(out.shape[1]):
                    own[j] -= by_cell[cell, j]


@kernel
def _variances(
    patterns: Patterns, cells: Cells, b: np.ndarray, out: np.ndarray, work: np.ndarray
) -> None:
    """Treat a cell's V-items as independent given its π, and take out the raw score."""
    n_categories = cells.pi.shape[1]
    mean, with_score = work[0], work[1]
    for g in range(len(patterns.item_start) - 1):
        v_items = patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]
        for cell in range(patterns.cell_start[g], patterns.cell_start[g + 1]):
            variance, score_variance = out[cell], 1e-300
            for j in range(len(mean)):
                mean[j] = with_score[j] = 0.0
            for i in range(len(v_items)):
                at, expected = cells.pi_start[cell] + i, 0.0
                for h in range(n_categories):
                    expected += h * cells.pi[at, h]
                for h in range(n_categories):
                    pi, row = cells.pi[at, h], v_items[i] * n_categories + h
                    score_variance += pi * (h - expected) ** 2
                    for j in range(len(mean)):
                        mean[j] += pi * b[row, j]
                        variance[j] += pi * b[row, j] ** 2
                        with_score[j] += pi * (h - expected) * b[row, j]
                for j in range(len(mean)):
                    variance[j] -= mean[j] ** 2
                    mean[j] = 0.0
            for j in range(len(mean)):
                variance[j] -= with_score[j] ** 2 / score_variance


@kernel
def _total_variances(
    patterns: Patterns,
    cells: Cells,
    w: Rows,
    products: np.ndarray,
    total: np.ndarray,
    with_score: np.ndarray,
) -> None:
    """The two terms of `_variances`: the first from each V-item's b b', and Cov(T, r) / SD(r)."""
    n_categories = cells.pi.shape[1]
    for g in range(len(patterns.item_start) - 1):
        v_items = patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]
        for cell in range(patterns.cell_start[g], patterns.cell_start[g + 1]):
            variance, score_variance = 0.0, 1e-300
            for i in range(len(v_items)):
                at, l, expected = cells.pi_start[cell] + i, v_items[i], 0.0
                for h in range(n_categories):
                    expected += h * cells.pi[at, h]
                for h in range(n_categories):
                    pi, row = cells.pi[at, h], l * n_categories + h
                    score_variance += pi * (h - expected) ** 2
                    variance += pi * (1 - pi) * products[l, h, h]
                    for c in range(1, h):
                        variance -= 2 * pi * cells.pi[at, c] * products[l, h, c]
                    for entry in range(w.start[row], w.start[row + 1]):
                        with_score[cell, w.column[entry]] += pi * (h - expected) * w.value[entry]
            total[cell], scale = variance, score_variance**-0.5
            for j in range(with_score.shape[1]):
                with_score[cell, j] *= scale
