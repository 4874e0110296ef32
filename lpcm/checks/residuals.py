"""Each item's squared residuals given the raw score, as further sufficient statistics.

A residual depends on the cell. So each kind of person gets V-items of their own, on which a squared
residual is one more column of w. The kinds are taken a block at a time, which bounds memory.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpcm._rows import distinct_rows
from lpcm.cml.batches import in_turn
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.pooling import Answers, pool
from lpcm.fitting.conditional import ConditionalCore

_BLOCK = 200_000  # rows of w
_MANY = 200  # parameters; with more, a block on another thread could keep Ctrl-C waiting


class Residuals(NamedTuple):
    """For the fit's columns, then each item's squared residuals, then its standardised ones."""

    information: np.ndarray
    scores: np.ndarray  # persons × columns
    n: np.ndarray  # for each item, the answers that could have been otherwise
    expected: np.ndarray  # and the sum of their variances


def squared_residuals(core: ConditionalCore) -> Residuals:
    """The moments at the fit's α."""
    pooled, k = core.likelihood.pool, len(core.data.items)
    first, kind = distinct_rows(pooled.cell_of.T, len(pooled.cell_of))
    scores, size = np.zeros((len(kind), core.n_params + 2 * k)), pooled.answers.trait.size
    step = max(1, _BLOCK // (size * core.likelihood.offset.shape[1]))

    def run(begin: int) -> Residuals:
        persons = np.flatnonzero((kind >= begin) & (kind < begin + step))
        found = _of_kinds(core, first[begin : begin + step], persons, kind[persons] - begin)
        scores[persons] = found.scores
        return found

    total = Residuals(np.zeros((scores.shape[1],) * 2), scores, *np.zeros((2, k)))
    at_once = 2 if core.n_params < _MANY else 1
    for found in in_turn(run, range(0, len(first), step), "residuals", at_once):
        total.information[:] += found.information
        total.n[:] += found.n
        total.expected[:] += found.expected
    return total


def _of_kinds(
    core: ConditionalCore, examples: np.ndarray, persons: np.ndarray, kind: np.ndarray
) -> Residuals:
    """The moments for some persons, who are of the kinds that `examples` stand for."""
    scores, condition, trait, weights = core.likelihood.pool.answers
    (n_times, k), met = trait.shape, np.bincount(kind, weights[persons])
    alpha = np.pad(core.solution.alpha, (0, 2 * k))
    chances = core.solution.moments.probabilities(examples)  # type: ignore[attr-defined]
    columns, variance = _columns(np.nan_to_num(chances))
    sums = met @ (variance > 0).sum(axis=1), met @ variance.sum(axis=1)
    if np.isnan(chances).all():  # nobody here carries information
        return Residuals(np.zeros((len(alpha),) * 2), np.zeros((len(kind), len(alpha))), *sums)

    copied = core.model.weights.under(condition[examples].ravel())
    visits = kind[:, None] * n_times + np.arange(n_times)
    answers = Answers(scores[persons], visits, trait, weights[persons])
    w = sparse.hstack([copied.matrix, columns], format="csr")
    pooled = pool(answers, np.isfinite(copied.offset))
    moments = ConditionalLikelihood(pooled, w, copied.offset).moments(alpha)
    return Residuals(moments.information, moments.scores(slice(None)), *sums)


def _columns(p: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """The two sets of columns and the variances, from kinds × times × items × chances."""
    *_, k, n_categories = p.shape
    h = np.arange(n_categories, dtype=float)
    squares = (h - np.einsum("vtih,h->vti", p, h)[..., None]) ** 2
    variance = np.einsum("vtih,vtih->vti", p, squares)
    varies = variance > 1e-7
    squares = (squares - squares[..., :1]) * varies[..., None]
    both = np.stack([squares, squares / np.where(varies, variance, 1)[..., None]], axis=-1)
    column = np.broadcast_to(np.arange(k)[:, None, None] + [0, k], both.shape).flatten()
    columns = sparse.csr_array((both.ravel(), column, np.arange(0, both.size + 1, 2)))
    columns.eliminate_zeros()
    return columns, variance * varies
