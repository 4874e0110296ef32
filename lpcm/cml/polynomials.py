"""The γ-functions in their plainest form, for users and for teaching."""

from collections.abc import Iterable
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from lpcm._errors import DesignError


def gamma(eps: Iterable[ArrayLike], *, log: bool = False) -> np.ndarray:
    """γ_0 … γ_R by recurrence (11): the coefficients of the product of the items' polynomials.

    Args:
        eps: For each item, [1, ε_1, …, ε_m].
        log: Return ln γ, which stays in range for a test of any length.
    """
    items = [np.asarray(item, dtype=float) for item in eps]
    for number, item in enumerate(items, 1):
        if item.ndim != 1 or not item.size or not (np.isfinite(item) & (item >= 0)).all():
            raise DesignError(
                f"Item {number} of eps is {item.tolist()}. Give each item as a list of finite "
                "numbers that are not negative: [1, ε_1, …, ε_m]."
            )
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        if log:
            return reduce(_convolve_logs, map(np.log, items), np.zeros(1))
        values = reduce(np.convolve, items, np.ones(1))
    underflow = all(item.all() for item in items) and values.min() < np.finfo(float).tiny
    if underflow or not np.isfinite(values).all():
        raise DesignError("These γ lie outside the range of a float. Use log=True.")
    return values


def _convolve_logs(log_gamma: np.ndarray, delta: np.ndarray) -> np.ndarray:
    longer = np.full(len(log_gamma) + len(delta) - 1, -np.inf)
    for h, value in enumerate(delta):
        window = longer[h : h + len(log_gamma)]
        np.logaddexp(window, log_gamma + value, out=window)
    return longer
