"""The items' parameters, as the paper normalises them and as thresholds."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm._blas import one_blas_thread
from lpcm.data import Responses
from lpcm.design.labelled import labels
from lpcm.design.layout import bracketed
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.linking import linked_sets


class ItemScale(NamedTuple):
    """β = matrix · α + shift, for every category above an item's lowest."""

    item: np.ndarray
    category: np.ndarray
    lowest: np.ndarray  # of the row's item
    matrix: np.ndarray
    shift: np.ndarray
    constant: np.ndarray  # for each item, the c that normalising took from its δ per score point


def item_scale(core: ConditionalCore) -> ItemScale:
    """β under (2): each linked set's finite β sum to 0, unless fixed values anchor the set."""
    model, layout, weights = core.model, core.model.layout, core.model.weights
    k, n_categories = layout.used.shape
    first = layout.presented[layout.conditions.time[model.origin]].argmax(axis=0) * k + np.arange(k)
    exists = np.isfinite(weights.offset[first])
    lowest = exists.argmax(axis=1)
    item, h = np.nonzero(exists & (np.arange(n_categories) > lowest[:, None]))
    rows, base = first[item] * n_categories + h, first[item] * n_categories + lowest[item]
    of_items = np.array([p.term in ("item", "custom") for p in weights.parameters], bool)
    matrix = (weights.matrix[rows] - weights.matrix[base]).toarray() * of_items
    shift = weights.offset.ravel()[rows] - weights.offset.ravel()[base]
    fixed = (model.options.fixed if model.options else None) or {}
    anchors = [
        i
        for i, name in enumerate(layout.items if fixed else ())
        if bracketed("location", name) in fixed
        or any(bracketed("beta", name, c) in fixed for c in range(n_categories))
    ]

    steps, constant = h - lowest[item], np.zeros(k)
    finite = core.solution.is_finite(matrix)
    for members in linked_sets(core.likelihood.pool):
        own = np.isin(item, members)
        anchored = np.isin(members, anchors).any()
        if anchored or (model.options is None and shift[own].any()) or not (own & finite).any():
            continue
        total = steps[own & finite].sum()
        c, c_shift = matrix[own & finite].sum(axis=0) / total, shift[own & finite].sum() / total
        matrix[own] -= np.outer(steps[own], c)
        shift[own] -= steps[own] * c_shift
        constant[members] = c @ core.solution.alpha + c_shift
    return ItemScale(item, h, lowest[item], matrix, shift, constant)


@one_blas_thread
def item_parameters(core: ConditionalCore) -> pd.DataFrame:
    """A row for each item and category above its lowest. `code` is its name in the data."""
    item, h, lowest, matrix, shift, _ = item_scale(core)
    follows = np.concatenate([[False], item[1:] == item[:-1]])
    width = h - np.where(follows, np.roll(h, 1), lowest)
    below = np.roll(matrix, 1, axis=0) * follows[:, None]
    threshold = (below - matrix) / width[:, None], (np.roll(shift, 1) * follows - shift) / width

    covariance = core.solution.covariance
    if core.inference == "robust":
        covariance = core.sandwich.covariance(covariance) * core.sandwich.correction(None).factor
    informed = np.isin(item, np.concatenate(linked_sets(core.likelihood.pool)))
    columns = {"item": labels(core.data.items, item), "category": h}
    for name, (rows, constant) in {"beta": (matrix, shift), "threshold": threshold}.items():
        limits = np.where(informed, core.solution.limits(rows), np.nan)
        variance = np.abs(np.einsum("ij,ij->i", rows @ covariance, rows))
        columns[name] = rows @ core.solution.alpha + constant + limits
        columns[f"se_{name}"] = np.where(limits == 0, np.sqrt(variance), np.nan)
    return pd.DataFrame(columns).assign(code=codes(core.data, item, h))


def codes(data: Responses, item: np.ndarray, score: np.ndarray) -> list[Hashable]:
    """What the data call each of these categories."""
    return [data.categories[data.items[i]][h] for i, h in zip(item, score, strict=True)]
