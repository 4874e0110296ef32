"""What items with given δ expect of a person: chances and cumulants."""

import numpy as np

from lpcm.design.layout import extremes


def chances(delta: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """Equation (1): rows × items × categories, for one θ in each row."""
    logits = delta + theta[:, None, None] * np.arange(delta.shape[-1])
    odds = np.exp(logits - logits.max(axis=2, keepdims=True))
    return odds / odds.sum(axis=2, keepdims=True)


def cumulants(delta: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, ...]:
    """The raw score's first four cumulants. The second is the test information."""
    p, h = chances(delta, theta), np.arange(delta.shape[-1])
    mean = p @ h
    gap = h - mean[:, :, None]
    squares = p * gap * gap
    second, third = squares.sum(axis=2), (squares * gap).sum(axis=2)
    fourth = (squares * gap * gap).sum(axis=2) - 3 * second**2
    return tuple(values.sum(axis=1) for values in (mean, second, third, fourth))


def score_range(delta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest raw score."""
    lowest, top = extremes(np.isfinite(delta))
    return lowest.sum(axis=-1), top.sum(axis=-1)


def only(delta: np.ndarray, answered: np.ndarray) -> np.ndarray:
    """δ in which every other item always scores 0."""
    return np.where(answered[..., None], delta, np.where(np.arange(delta.shape[-1]), -np.inf, 0))
