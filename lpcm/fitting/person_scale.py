"""The common scale on which persons are measured, and θ from a raw score on it."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from lpcm.design.options import item_sets
from lpcm.fitting.extensions import FREED
from lpcm.fitting.item_parameters import item_scale
from lpcm.fitting.linking import linked_sets

if TYPE_CHECKING:
    from lpcm.fitting.result import Fit

Method = Literal["ml", "warm"]

_FAR = 200.0  # logits; no root lies beyond it
_BLOCK = 2_000_000  # numbers at a time, which bounds memory


class Scale(NamedTuple):
    """The items without trend or treatment: δ = offset + matrix · α, normalised by (2)."""

    matrix: np.ndarray  # items × categories × parameters
    offset: np.ndarray  # items × categories; -inf for no such category
    known: np.ndarray  # the items that informative persons answered


def common_scale(fit: "Fit") -> Scale:
    """Each item as it is at its first visit."""
    fit._require_convergence()
    scale, shape = item_scale(fit), fit._model.layout.used.shape
    matrix, offset = np.zeros((*shape, fit.n_params)), np.full(shape, -np.inf)
    offset[np.arange(shape[0]), fit._model.layout.used.argmax(axis=1)] = 0
    offset[scale.item] = -np.inf
    offset[scale.item, scale.lowest] = 0
    matrix[scale.item, scale.category] = scale.matrix
    offset[scale.item, scale.category] = scale.shift
    known = np.isin(np.arange(shape[0]), np.concatenate(linked_sets(fit._likelihood.pool)))
    return Scale(matrix, offset, known | (np.isfinite(offset).sum(axis=1) == 1))


def forms(fit: "Fit", scale: Scale, alpha: np.ndarray) -> np.ndarray:
    """Conditions × items × categories: δ on the common scale, with the shifts of freed items."""
    freed = np.array([parameter.term == FREED for parameter in fit._parameters], bool)
    shifts = fit._model.weights.matrix @ (alpha * freed)
    return scale.offset + scale.matrix @ alpha + shifts.reshape(-1, *scale.offset.shape)


def points(fit: "Fit") -> list[np.ndarray]:
    """The estimate of α; if it is not finite, also a point further out and one to the side."""
    alpha, cone = fit._solution.alpha, fit._solution.cone
    if cone is None:
        return [alpha]
    aside = cone.basis @ np.sqrt(np.arange(2, cone.basis.shape[1] + 2))
    aside /= np.abs(aside * fit._likelihood.scale).max()
    return [alpha, alpha + cone.basis @ cone.inside / 4, alpha + aside]


def traits(fit: "Fit") -> dict[Hashable, np.ndarray]:
    """Each trait's label, and which items measure it."""
    trait, options = fit._model.weights.trait, fit._model.options
    numbers = np.unique(trait).tolist()
    names = list(item_sets("traits", options.traits, fit.data.items)) if options else numbers
    return {name: trait == number for name, number in zip(names, numbers, strict=True)}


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


def locate(
    delta: np.ndarray, form: np.ndarray, score: np.ndarray, method: Method
) -> tuple[np.ndarray, np.ndarray]:
    """θ and its error for each raw score, earned on the items delta[form]."""
    theta, error = np.full((2, len(score)), np.nan)
    lowest, highest = (bound[form] for bound in score_range(delta))
    varies = lowest < highest
    if method == "ml":
        theta[varies & (score <= lowest)], theta[varies & (score >= highest)] = -np.inf, np.inf
    rows = np.flatnonzero(varies & np.isnan(theta))
    for block in np.array_split(rows, 1 + len(rows) * delta[0].size // _BLOCK):
        own = delta[form[block]]
        theta[block] = _root(own, score[block].clip(lowest[block], highest[block]), method)
        error[block] = np.maximum(cumulants(own, theta[block])[1], 1e-300) ** -0.5
    return theta, np.where(np.isinf(theta), np.inf, error)


def settle(results: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """θ and its error from those at `points`: ±inf if it runs off with α, NaN if it is open."""
    (theta, error), *others = results
    if not others:
        return theta, error
    with np.errstate(invalid="ignore"):
        further, aside = (other - theta for other, _ in others)
    runs, open_ = np.abs(further) > 1e-3, np.abs(aside) > 1e-3
    theta = np.where(runs, np.copysign(np.inf, further), np.where(open_, np.nan, theta))
    return theta, np.where(runs, np.inf, np.where(open_, np.nan, error))


def _root(delta: np.ndarray, score: np.ndarray, method: Method) -> np.ndarray:
    """Newton's method inside a shrinking bracket. Warm adds the slope of ln √information."""
    theta = np.zeros(len(score))
    low, high, active = theta - _FAR, theta + _FAR, np.arange(len(score))
    for _ in range(400):
        at = theta[active]
        mean, information, third, fourth = cumulants(delta[active], at)
        information = np.maximum(information, 1e-200)
        value, slope = score[active] - mean, information
        if method == "warm":
            value = value + third / information / 2
            slope = slope - (fourth / information - (third / information) ** 2) / 2
        low[active[value > 0]], high[active[value < 0]] = at[value > 0], at[value < 0]
        step = np.clip(value / np.maximum(slope, information / 10), -2, 2)
        inside = (at + step >= low[active]) & (at + step <= high[active])
        inside &= (np.abs(step) < (high - low)[active] / 2) | (np.abs(step) < 1e-10)
        theta[active] = np.where(inside, at + step, (low + high)[active] / 2)
        active = active[np.abs(theta[active] - at) > 1e-10]
        if not len(active):
            break
    return theta
