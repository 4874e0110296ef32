"""θ from a raw score, by maximum likelihood or by Warm's method."""

from typing import Literal, get_args

import numpy as np

from lpcm.persons.curves import cumulants, score_range

Method = Literal["ml", "warm"]
METHODS = get_args(Method)

_FAR = 200.0  # logits; no root lies beyond it
_BLOCK = 2_000_000  # numbers at a time, which bounds memory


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
    """θ and its error from each of a calibration's versions: ±inf if it runs off, NaN if open."""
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
