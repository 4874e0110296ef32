"""Evident bounds on the cone: a person could have moved a point from one answer to another.

Along a direction of the cone nobody gains by that, so each step down from a given answer is at
least as steep as each step up from another. Most of a person's steps are equally steep in all of
the cone's directions, and it is enough to set every other step against those.
"""

import numpy as np
from scipy import sparse

from lpcm.cml.pooling import Pool

_MAX_ANSWERS = 2_000_000  # that are looked at; fewer answers only leave fewer signs evident
_SAME = 1e-6  # slopes that differ by less than this share of the steepest are equal


def exchanges(pool: Pool, gain: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Distinct rows T(observed) - T(exchanged), of length 1, in the coordinates of `gain`.

    `gain` is V-items × categories × directions: how much each direction raises δ.
    """
    l, h = np.nonzero(allowed)
    step = np.flatnonzero(l[1:] == l[:-1])
    l, lower, upper = l[step], h[step], h[step + 1]
    slopes = (gain[l, upper] - gain[l, lower]) / (upper - lower)[:, None]
    slopes /= np.abs(slopes).max()
    marks = slopes @ np.random.default_rng(0).normal(size=(slopes.shape[1], 3))
    _, first, kind = np.unique(
        np.rint(marks / _SAME).astype(np.int64), axis=0, return_index=True, return_inverse=True
    )
    unit, answer = _answers(pool, allowed.shape[1])
    up, down = (
        _steps(
            unit, answer, l * allowed.shape[1] + start, kind.ravel(), upper - lower, allowed.size
        )
        for start in (lower, upper)
    )
    pairs = np.hstack([_against_usual(down, up), _against_usual(up, down)[::-1]])
    steeper, flatter = first[np.array(np.divmod(np.unique([len(first), 1] @ pairs), len(first)))]
    cuts = slopes[steeper] - slopes[flatter]
    length = np.linalg.norm(cuts, axis=1)
    return cuts[length > 1000 * _SAME] / length[length > 1000 * _SAME, None]


def _answers(pool: Pool, n_categories: int) -> tuple[np.ndarray, np.ndarray]:
    """Each answer of the informative units: its unit, and its row of w."""
    scores, condition, trait, _ = pool.answers
    persons = slice(1 + _MAX_ANSWERS // trait.size)
    v, t, i = np.nonzero((scores[persons] >= 0) & (pool.cell_of[persons][:, trait] >= 0))
    l = condition[v, t] * scores.shape[2] + i
    return v * pool.cell_of.shape[1] + trait[t, i], l * n_categories + scores[v, t, i]


def _steps(
    unit: np.ndarray,
    answer: np.ndarray,
    start: np.ndarray,
    kind: np.ndarray,
    width: np.ndarray,
    n_rows: int,
) -> np.ndarray:
    """The unit, kind and width of the steps that start at an answer, as three rows."""
    step = np.full(n_rows, -1)
    step[start] = np.arange(len(start))
    step = step[answer]
    return np.array([unit, kind[step], width[step]])[:, step >= 0]


def _against_usual(steps: np.ndarray, opposite: np.ndarray) -> np.ndarray:
    """Two rows: each step's kind, and that of its unit's commonest steps the other way.

    There must be enough of those to make up for the step, not counting one on the same V-item.
    """
    unit, kind, width = steps
    single = opposite[:2, opposite[2] == 1]
    shape = np.hstack([steps, opposite])[:2].max(axis=1) + 1
    counts = sparse.coo_array((np.ones(single.shape[1]), tuple(single)), shape=tuple(shape))
    counts.sum_duplicates()
    usual, enough = np.zeros((2, shape[0]), np.int64)
    np.maximum.at(enough, counts.row, counts.data.astype(np.int64))
    commonest = counts.data == enough[counts.row]
    np.maximum.at(usual, counts.row[commonest], counts.col[commonest])
    return np.array([kind, usual[unit]])[:, enough[unit] > width]
