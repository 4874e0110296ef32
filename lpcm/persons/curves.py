"""What items with given δ expect of a person: chances, cumulants and γ."""

import numpy as np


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
    exists = np.isfinite(delta)
    top = delta.shape[-1] - 1 - exists[..., ::-1].argmax(axis=-1)
    return exists.argmax(axis=-1).sum(axis=-1), top.sum(axis=-1)


def only(delta: np.ndarray, answered: np.ndarray) -> np.ndarray:
    """δ in which every other item always scores 0."""
    return np.where(answered[..., None], delta, np.where(np.arange(delta.shape[-1]), -np.inf, 0))


def log_gamma(delta: np.ndarray) -> np.ndarray:
    """Forms × scores: ln γ by recurrence (11), for all forms at once."""
    logs = np.zeros((len(delta), 1))
    for item in delta.transpose(1, 0, 2):
        logs = log_convolve(logs, item)
    return logs


def log_convolve(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The logs of the product of two polynomials, from their logs along the last axis."""
    width = one.shape[-1]
    out = np.full((*one.shape[:-1], width + other.shape[-1] - 1), -np.inf)
    for h in range(other.shape[-1]):
        window = out[..., h : h + width]
        np.logaddexp(window, one + other[..., h, None], out=window)
    return out
