"""What the model expects of each person at one α: the raw material of standard errors."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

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
        step = max(1, 20_000_000 // self.w.shape[0])
        for begin in range(0, directions.shape[1], step):
            b = np.ascontiguousarray(self.w @ directions[:, begin : begin + step])
            part = np.zeros((len(out), b.shape[1]))
            _variances(self.pool.patterns, self.cells, b, part, np.empty((2, b.shape[1])))
            out[:, begin : begin + step] = part
        return np.maximum(out, 0)

    def probabilities(self) -> np.ndarray:
        """Persons × times × items × categories: P(h | r); NaN for blank or uninformative."""
        x, _, trait, _ = self.pool.answers
        out = np.full((*x.shape, self.cells.pi.shape[1]), np.nan)
        for number, cell in enumerate(self.cell_of.T):
            used = (x >= 0) & (trait == number) & (cell >= 0)[:, None, None]
            position = used.reshape(len(x), -1).cumsum(axis=1).reshape(x.shape) - 1
            person = np.nonzero(used)[0]
            out[used] = self.cells.pi[self.cells.pi_start[cell[person]] + position[used]]
        return out


def residuals(pool: Pool, w: Rows, by_cell: np.ndarray, persons: slice) -> np.ndarray:
    """Each person's sufficient statistics, less the rows of `by_cell` for their cells."""
    begin, end, _ = persons.indices(len(pool.cell_of))
    out = np.zeros((end - begin, by_cell.shape[1]))
    _residuals(pool.answers, pool.cell_of, w, pool.counts.shape[1], by_cell, begin, out)
    return out


@kernel
def _residuals(
    answers: Answers,
    cell_of: np.ndarray,
    w: Rows,
    n_categories: int,
    by_cell: np.ndarray,
    begin: int,
    out: np.ndarray,
) -> None:
    x, condition, trait, _ = answers
    for v in range(begin, begin + len(out)):
        for t in range(x.shape[1]):
            for i in range(x.shape[2]):
                if x[v, t, i] > 0 and cell_of[v, trait[t, i]] >= 0:
                    row = (condition[v, t] * x.shape[2] + i) * n_categories + x[v, t, i]
                    for at in range(w.start[row], w.start[row + 1]):
                        out[v - begin, w.column[at]] += w.value[at]
        for number in range(cell_of.shape[1]):
            cell = cell_of[v, number]
            if cell >= 0:
                for j in range(out.shape[1]):
                    out[v - begin, j] -= by_cell[cell, j]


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
