"""Which columns of a Gram matrix repeat earlier ones."""

import numpy as np
from scipy import linalg

_TOLERANCE = 1e-9  # the share of a column's squared length that must be its own


def aliases(gram: np.ndarray) -> dict[int, list[int]]:
    """Each column that is a combination of earlier ones, with those columns. Empty at full rank."""
    length = np.sqrt(np.diag(gram))
    found: dict[int, list[int]] = {int(j): [] for j in np.flatnonzero(length == 0)}
    columns = np.flatnonzero(length > 0)
    if not columns.size:
        return found
    cosines = gram[np.ix_(columns, columns)] if found else gram
    cosines = cosines / length[columns] / length[columns, None]
    factor, failed = linalg.lapack.dpotrf(cosines.T, lower=True)
    if not failed and np.diag(factor).min() ** 2 > _TOLERANCE:
        return found

    # Cholesky again, by columns, passing over those that have nothing left.
    factor = np.zeros(cosines.shape)
    kept: list[int] = []
    for j in range(len(columns)):
        rank = len(kept)
        left = cosines[j:, j] - factor[j:, :rank] @ factor[j, :rank]
        if left[0] > _TOLERANCE:
            factor[j:, rank] = left / np.sqrt(left[0])
            kept.append(j)
        else:
            mix = linalg.solve_triangular(factor[kept, :rank].T, factor[j, :rank])
            found[int(columns[j])] = columns[kept][np.abs(mix) > 1e-6].tolist()
    return dict(sorted(found.items()))


def regression(
    gram: np.ndarray, p: int, tolerance: float = _TOLERANCE
) -> tuple[np.ndarray, np.ndarray]:
    """The later columns as combinations of the first p, and which of them are nothing more."""
    mix = np.linalg.solve(gram[:p, :p], gram[:p, p:])
    length = np.diag(gram)[p:]
    return mix, length - np.einsum("ij,ij->j", gram[:p, p:], mix) <= tolerance * length
