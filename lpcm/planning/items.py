"""Item parameters and a distribution of traits to simulate from: default, given, or a pilot's."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from lpcm._errors import DesignError, listing, suggest
from lpcm._labels import by_position, labelled
from lpcm.design.items import describing_items
from lpcm.design.layout import Layout, Weights, extremes
from lpcm.fitting import Fit
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.item_parameters import item_scale
from lpcm.mixed import MixedFit

ItemParameters = Fit | MixedFit | Mapping[str, Sequence[float]]

_MOST_KINDS = 4000  # of person; enough to estimate a mean and an SD


class Traits(NamedTuple):
    """For each item, the mean and SD at baseline of the trait that it measures."""

    mean: np.ndarray
    sd: np.ndarray


def first_v_items(layout: Layout) -> np.ndarray:
    """Each item's first V-item."""
    k = len(layout.items)
    return layout.presented[layout.conditions.time].argmax(axis=0) * k + np.arange(k)


def default_thresholds(layout: Layout) -> dict[str, list[float]]:
    """Locations evenly from -1 to 1, and each item's thresholds evenly within 1.5 of it."""
    locations = np.linspace(-1, 1, len(layout.items)) if len(layout.items) > 1 else [0.0]
    return {
        item: (location + 3 * (np.arange(m) + 0.5) / m - 1.5).tolist()
        for item, m, location in zip(layout.items, layout.highest, locations, strict=True)
    }


def from_thresholds(layout: Layout, thresholds: Mapping[str, Sequence[float]]) -> np.ndarray:
    """β, items × categories, with -inf for a category that an item lacks."""
    given: Any = thresholds
    if isinstance(given, pd.DataFrame):
        given = _table_of_thresholds(layout, given)
    if not isinstance(given := labelled(given, "item_parameters="), Mapping):
        raise DesignError("item_parameters= must be a pilot fit, or {item: its thresholds}.")
    beta = np.full(layout.used.shape, -np.inf)
    given = by_position(given, layout.items, "item_parameters=", "item")
    for i, (item, m) in enumerate(zip(layout.items, layout.highest, strict=True)):
        try:
            steps = np.atleast_1d(np.asarray(given.get(i, []), float))
        except (TypeError, ValueError):
            steps = np.zeros(0)
        if steps.shape != (m,) or not np.isfinite(steps).all():
            raise DesignError(
                f"item_parameters[{item!r}] must be {m} finite thresholds, one for each category "
                "above the lowest."
            )
        beta[i, : m + 1] = -np.concatenate([[0], np.cumsum(steps)])
    return beta


def _table_of_thresholds(layout: Layout, table: pd.DataFrame) -> pd.Series:
    """From a fit's `item_parameters`, or from a table with a row or a column for each item."""
    if {"item", "category", "threshold"} <= set(table):
        return table.sort_values("category").groupby("item")["threshold"].agg(list)
    rows = table.T if set(layout.items) <= set(table) else table
    steps = [row.dropna().tolist() for _, row in rows.iterrows()]
    return pd.Series([row[0] if len(row) == 1 else row for row in steps], rows.index, object)


def nearest_default(
    layout: Layout, weights: Weights, alpha: np.ndarray, free: np.ndarray, anchored: bool
) -> np.ndarray:
    """δ with the `free` item parameters as near the default thresholds as the model allows.

    Unless given values anchor the scale, each trait's constant c is chosen with them.
    """
    k, width = layout.used.shape
    first, target = first_v_items(layout), from_thresholds(layout, default_thresholds(layout))
    delta = weights.offset + (weights.matrix @ alpha).reshape(-1, width)
    exists = np.isfinite(delta[first]) & np.isfinite(target)
    item, h = np.nonzero(exists)
    lowest, columns = exists.argmax(axis=1)[item], weights.matrix[:, np.flatnonzero(free)]
    slopes = np.eye(weights.trait.max() + 1)[weights.trait] * (not anchored)
    own = columns[first[item] * width + h].toarray()
    gap = target[item, h] - target[item, lowest] - delta[first[item], h]
    values = np.linalg.lstsq(np.hstack([own, slopes[item] * (h - lowest)[:, None]]), gap)[0]
    chosen, constant = np.split(values, [own.shape[1]])
    shift = np.tile(np.outer(slopes @ constant, np.arange(width)), (len(delta) // k, 1))
    return delta + (columns @ chosen).reshape(-1, width) + shift


def fitted_delta(core: ConditionalCore, alpha: np.ndarray) -> np.ndarray:
    """A fit's δ at α, on the scale of its `item_parameters`."""
    delta, constant = core.likelihood.delta(alpha), item_scale(core).constant
    return delta - np.outer(np.tile(constant, len(delta) // len(constant)), range(delta.shape[1]))


def check_generative(core: ConditionalCore) -> None:
    """Refuse a fit that does not say how answers come about."""
    core.require_convergence()
    if any(p.term == "response_style" for p in core.parameters):
        raise DesignError(
            "A response style is assigned by the total score, so it cannot generate answers. "
            "Fit the model without response_style= to simulate from it."
        )
    if lost := [
        name for name, x in zip(core.names, core.estimates, strict=True) if not np.isfinite(x)
    ]:
        raise DesignError(
            f"The fit has no finite estimate of {listing(lost, 4)}, so it cannot be simulated "
            "from. Use common effects, thresholds='rating_scale' or fixed=, or merge categories."
        )


def from_pilot(layout: Layout, core: ConditionalCore) -> tuple[np.ndarray, Traits]:
    """A pilot's β and traits for the design's items, which are matched by name."""
    check_generative(core)
    model, known = core.model, core.data.items
    if len(model.origin) != len(model.layout.conditions.time):
        raise DesignError(
            "The pilot's items differ between persons or visits. Fit it without free=."
        )
    for item, m in zip(layout.items, layout.highest, strict=True):
        if item not in known:
            raise DesignError(f"The pilot has no item {item!r}. {suggest(item, known)}")
        top = model.layout.highest[known.index(item)]
        if m not in (top, extremes(model.exists)[1][known.index(item)]):
            raise DesignError(
                f"The highest category of {item} is {m} in the design and {top} in the pilot. "
                "Build the design with items=lpcm.Design.from_data(pilot.data).items."
            )
    at = [known.index(item) for item in layout.items]
    delta = fitted_delta(core, core.solution.alpha * describing_items(model.layout, model.weights))
    traits = fitted_traits(core)
    beta = delta[first_v_items(model.layout)[at], : layout.used.shape[1]]
    return beta, Traits(traits.mean[at], traits.sd[at])


def fitted_traits(core: ConditionalCore) -> Traits:
    """The normal distribution of each trait, by marginal likelihood with the fit's δ held."""
    model, data, k = core.model, core.data, len(core.data.items)
    delta, grid = fitted_delta(core, core.solution.alpha), np.linspace(-12, 12, 241)
    logits = np.outer(np.arange(delta.shape[1]), grid)
    traits = Traits(np.zeros(k), np.ones(k))
    for trait in np.unique(model.weights.trait):
        members = np.flatnonzero(model.weights.trait == trait)
        rows, weights = _kinds(data.scores[:, :, members], model.condition, data.weights)
        scores, condition = data.scores[rows], model.condition[rows]
        log_l = np.zeros((len(scores), len(grid)))
        for t, i in ((t, i) for t in range(scores.shape[1]) for i in members):
            seen = np.flatnonzero(scores[:, t, i] >= 0)
            met, which = np.unique(condition[seen, t], return_inverse=True)
            log_z = special.logsumexp(delta[met * k + i, :, None] + logits, axis=1)
            log_l[seen] += logits[scores[seen, t, i]] - log_z[which]
        traits.mean[members], traits.sd[members] = _normal(log_l, grid, weights)
    return traits


def _kinds(
    scores: np.ndarray, condition: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One person of each kind, and how many they stand for, whatever the order of the data.

    A kind has the same raw score on the same V-items, and so the same likelihood of the trait.
    """
    answered = np.packbits((scores >= 0).reshape(len(scores), -1), axis=1)
    keys = np.column_stack([scores.clip(0).sum(axis=(1, 2)), condition, answered])
    _, rows, kind = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    size = np.bincount(kind.ravel(), weights)
    if np.count_nonzero(size) > _MOST_KINDS:  # spread evenly over the raw scores
        marks = (np.arange(_MOST_KINDS) + 0.5) / _MOST_KINDS * size.sum()
        size = np.bincount(np.searchsorted(np.cumsum(size), marks), minlength=len(size))
    return rows[size > 0], size[size > 0]


def _normal(log_l: np.ndarray, grid: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean and SD that best explain the persons' log-likelihoods over a grid of traits."""

    def cost(x: np.ndarray) -> float:
        prior = special.log_softmax(-0.5 * ((grid - x[0]) / x[1]) ** 2)
        return -weights @ special.logsumexp(log_l + prior, axis=1) / weights.sum()

    return optimize.minimize(cost, np.array([0.0, 1.0]), bounds=[(-8, 8), (0.05, 5)]).x
