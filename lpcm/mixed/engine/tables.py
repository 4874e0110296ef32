"""The log-normaliser A(θ) = Σ_i ln Σ_h exp(hθ + δ_ih) on a grid, for each set of answered items."""

from typing import NamedTuple

import numpy as np

_REACH = 12.0  # logits past the outer thresholds; A is linear beyond


class Tables(NamedTuple):
    """Grid point j is θ = start + j·step. A *form* is a version of the items and a set of them."""

    start: float
    step: float
    values: np.ndarray  # forms × grid × (A, its slope: the expected raw score)


def tabulate(
    delta: np.ndarray, version: np.ndarray, answered: np.ndarray
) -> tuple[Tables, np.ndarray]:
    """The forms' tables, and the chances as versions × grid × items × categories.

    Args:
        delta: Versions × items × categories; -inf for no such category.
        version: Of each form.
        answered: Forms × items.
    """
    h = np.arange(delta.shape[2])
    lower, upper = np.triu_indices(len(h), 1)
    with np.errstate(invalid="ignore"):
        crossings = (delta[..., lower] - delta[..., upper]) / (upper - lower)
    crossings = crossings[np.isfinite(crossings)]
    step = 0.4 / max(len(h) - 1, 3)
    half = np.ceil((np.ptp(crossings) / 2 + _REACH) / step)
    grid = (crossings.min() + crossings.max()) / 2 + step * np.arange(-half, half + 1)

    logits = delta.transpose(2, 0, 1)[:, :, None] + (h[:, None] * grid)[:, None, :, None]
    peak = logits.max(axis=0)
    odds = np.exp(logits - peak)
    total = odds.sum(axis=0)
    chances = odds / total
    by_item = np.stack([peak + np.log(total), np.tensordot(h, chances, 1)], axis=2)
    values = np.empty((len(version), len(grid), 2))
    for number in np.unique(version):
        values[version == number] = np.tensordot(
            answered[version == number], by_item[number], (1, 2)
        )
    return Tables(float(grid[0]), step, values), np.moveaxis(chances, 0, 3)


def rough_traits(
    tables: Tables, form: np.ndarray, score: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The θ that expects each raw score, or a third of a point inside it, and its information."""
    expected = tables.values[:, :, 1]
    target = np.clip(score, expected[form, 0] + 1 / 3, expected[form, -1] - 1 / 3)
    low, high = np.zeros_like(form), np.full_like(form, expected.shape[1] - 1)
    for _ in range(expected.shape[1].bit_length()):
        middle = (low + high) // 2
        below = expected[form, middle] <= target
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    rise = np.maximum(expected[form, low + 1] - expected[form, low], 1e-6)
    position = low + (target - expected[form, low]) / rise
    return tables.start + tables.step * position, rise / tables.step
