"""The nearest point of a cone."""

from contextlib import suppress

import numpy as np

_SLOPE = 1e-9  # of the squared distance, for columns and a target of about length 1


def nearest_sum(columns: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The sum of the columns, with weights of 0 or more, that is nearest to the target.

    Several releases of scipy's quick solver fail or stop short where columns depend on each other,
    so its answer is checked, and a slower solver stands by.
    """
    from scipy.optimize import lsq_linear, nnls

    with suppress(RuntimeError, np.linalg.LinAlgError):
        found = columns @ nnls(columns, target)[0]
        gap = found - target
        if (gap @ columns).min() > -_SLOPE and abs(gap @ found) < _SLOPE:
            return found
    return columns @ lsq_linear(columns, target, (0, np.inf), method="bvls", tol=1e-12).x
