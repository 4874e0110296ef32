"""Which columns repeat earlier ones, and what they leave free."""

import numpy as np
from scipy import linalg

from lpcm._dense import Inverse, cholesky, product, solve_factored, solve_upper

_TOLERANCE = 1e-9  # the share of a column's squared length that must be its own
_PANEL = 128  # columns that are passed over one by one between two matrix products
_WIDEST = 2000  # columns in one elimination, which cannot be interrupted


def aliases(gram: np.ndarray, inverse: Inverse | None = None) -> dict[int, list[int]]:
    """Each column that is a combination of earlier ones, with those columns. Empty at full rank.

    An `inverse` that is at hand can show full rank at once.
    """
    if inverse is not None and (np.diag(inverse.factor) ** 2 > _TOLERANCE * np.diag(gram)).all():
        return {}
    length = np.sqrt(np.diag(gram))
    found: dict[int, list[int]] = {int(j): [] for j in np.flatnonzero(length == 0)}
    columns = np.flatnonzero(length > 0)
    if not columns.size:
        return found
    cosines = gram[np.ix_(columns, columns)] if found else gram
    cosines = cosines / length[columns] / length[columns, None]
    factor = cholesky(cosines)
    if factor is not None and np.diag(factor).min() ** 2 > _TOLERANCE:
        return found

    # Cholesky again, by columns, passing over those that have nothing left.
    factor, kept, rank = np.zeros(cosines.shape), np.zeros(len(columns), bool), 0
    for begin in range(0, len(columns), _PANEL):
        done, first = factor[begin:, :rank], rank
        panel = cosines[begin:, begin : begin + _PANEL] - product(done, done[:_PANEL].T)
        for j, column in enumerate(panel.T, begin):
            left = column[j - begin :] - factor[j:, first:rank] @ factor[j, first:rank]
            if left[0] > _TOLERANCE:
                factor[j:, rank], kept[j] = left / np.sqrt(left[0]), True
                rank += 1
    mixes = solve_upper(factor[kept, :rank], factor[~kept, :rank].T)
    for column, mix in zip(columns[~kept].tolist(), mixes.T, strict=True):
        found[column] = columns[kept][np.abs(mix) > 1e-6].tolist()
    return dict(sorted(found.items()))


def regression(
    gram: np.ndarray, p: int, tolerance: float = _TOLERANCE
) -> tuple[np.ndarray, np.ndarray]:
    """The later columns as combinations of the first p, and which of them are nothing more."""
    if (root := cholesky(gram[:p, :p])) is None:
        raise np.linalg.LinAlgError("The first columns are not independent.")
    mix = solve_factored(root, gram[:p, p:])
    length = np.diag(gram)[p:]
    return mix, length - np.einsum("ij,ij->j", gram[:p, p:], mix) <= tolerance * length


def eliminate(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """N · rows, where the rows of N are a basis of those with N · columns = 0.

    The columns must be independent.
    """
    rank = columns.shape[1]
    if rank in (0, len(rows)):
        return rows[rank:]
    if rank > _WIDEST:
        both = eliminate(columns[:, :_WIDEST], np.hstack([columns[:, _WIDEST:], rows]))
        return eliminate(*np.hsplit(both, [rank - _WIDEST]))
    place, lower, _ = linalg.lu(columns, p_indices=True)
    pivots, others = np.split(np.argsort(place), [rank])
    return rows[others] - product(solve_upper(lower[:rank], lower[rank:].T).T, rows[pivots])
