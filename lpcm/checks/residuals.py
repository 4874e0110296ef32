"""Each item's squared residuals given the raw score, as further sufficient statistics.

A residual depends on the cell. So each kind of person gets V-items of their own, on which a squared
residual is one more column of w. The kinds are taken a block at a time, which bounds memory.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpcm._rank import distinct_rows
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.pooling import Answers, pool
from lpcm.fitting.conditional import ConditionalCore

_BLOCK = 200_000  # rows of w


class Residuals(NamedTuple):
    """For the fit's columns, then each item's squared residuals, then its standardised ones."""

    information: np.ndarray
    scores: np.ndarray  # persons × columns
    n: np.ndarray  # for each item, the answers that could have been otherwise
    expected: np.ndarray  # and the sum of their variances


def squared_residuals(core: ConditionalCore) -> Residuals:
    """The moments at the fit's α."""
    scores, condition, trait, weights = core.likelihood.pool.answers
    first, kind = distinct_rows(core.likelihood.pool.cell_of)
    n_times, k = trait.shape
    alpha = np.pad(core.solution.alpha, (0, 2 * k))
    found = Residuals(
        np.zeros((len(alpha),) * 2), np.zeros((len(kind), len(alpha))), *np.zeros((2, k))
    )
    step = max(1, _BLOCK // (trait.size * core.likelihood.offset.shape[1]))
    for begin in range(0, len(first), step):
        examples = first[begin : begin + step]
        persons = np.flatnonzero((kind >= begin) & (kind < begin + step))
        own = kind[persons] - begin
        chances = core.solution.moments.probabilities(examples)  # type: ignore[attr-defined]
        columns, variance = _columns(np.nan_to_num(chances))
        met = np.bincount(own, weights[persons])
        found.n[:] += met @ (variance > 0).sum(axis=1)
        found.expected[:] += met @ variance.sum(axis=1)
        if np.isnan(chances).all():  # nobody here carries information
            continue

        copied = core.model.weights.under(condition[examples].ravel())
        visits = own[:, None] * n_times + np.arange(n_times)
        answers = Answers(scores[persons], visits, trait, weights[persons])
        w = sparse.hstack([copied.matrix, columns], format="csr")
        pooled = pool(answers, np.isfinite(copied.offset))
        moments = ConditionalLikelihood(pooled, w, copied.offset).moments(alpha)
        found.information[:] += moments.information
        found.scores[persons] = moments.scores(slice(None))
    return found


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
