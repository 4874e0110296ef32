"""The columns of w that describe the real items."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, listing
from lpcm.design.layout import EFFECTS, Layout, Parameter, Weights, bracketed
from lpcm.design.options import Options


class Column(NamedTuple):
    """A parameter's weights on the items' categories, as (item, category, weight)."""

    parameter: Parameter
    entries: list[tuple[int, int, float]]
    support: float = 0  # if positive, it can set its trait's origin: the more, the better


def categories(layout: Layout) -> list[list[int]]:
    """Each item's categories. The lowest has δ = 0, like the paper's category 0."""
    return [[h for h, used in enumerate(row) if used] for row in layout.used.tolist()]


def slope(i: int, used: list[int], weight: float = 1.0) -> list[tuple[int, int, float]]:
    """The entries that move a whole item by `weight` logits."""
    return [(i, h, weight * (h - used[0])) for h in used[1:]]


def item_columns(layout: Layout, options: Options) -> list[Column]:
    """β_ih of the partial credit model, or locations and the thresholds around them."""
    used = categories(layout)
    if options.features is not None:
        locations = _features(layout, options.features, used)
    elif options.thresholds == "rating_scale":
        locations = [
            Column(
                Parameter(bracketed("location", item), "item", item=item),
                slope(i, used[i]),
                1 + np.sort(layout.frequency[i])[:-1].sum(),
            )
            for i, item in enumerate(layout.items)
        ]
    else:
        return _per_category(layout, "beta", [row[1:] for row in used], used)
    if options.thresholds == "rating_scale":
        return locations + _shared_thresholds(layout, used)
    return locations + _per_category(layout, "omega", [row[1:-1] for row in used], None)


def describing_items(
    layout: Layout, weights: Weights, origin: np.ndarray | None = None
) -> np.ndarray:
    """Which parameters describe items. A hand-written one does if no condition alters it.

    `origin` gives the layout's condition for each of the weights', if those have been split.
    """
    steady = np.array([p.term not in EFFECTS for p in weights.parameters], bool)
    time, size = layout.conditions.time, layout.used.size
    shown = layout.presented[time if origin is None else time[origin]]
    shown = shown.repeat(layout.used.shape[1], axis=1)
    rows = np.flatnonzero(shown)
    first = shown.argmax(axis=0)[rows % size] * size + rows % size
    return steady & (abs(weights.matrix[rows] - weights.matrix[first]).sum(axis=0) == 0)


def _per_category(
    layout: Layout, stem: str, free: list[list[int]], used: list[list[int]] | None
) -> list[Column]:
    frequency = layout.frequency.tolist()
    return [
        Column(
            Parameter(f"{stem}[{item}, {h}]", "item", None, None, item, h),
            [(i, h, 1.0)],
            1 + min(frequency[i][h], frequency[i][used[i][0]]) if used else 0,
        )
        for i, item in enumerate(layout.items)
        for h in free[i]
    ]


def _shared_thresholds(layout: Layout, used: list[list[int]]) -> list[Column]:
    """ω_h, with 0 at both ends. Items with another number of categories have their own."""
    columns = []
    lengths = sorted(set(layout.highest.tolist()))
    for m in lengths:
        members = np.flatnonzero(layout.highest == m).tolist()
        scale = f"0-{m}" if len(lengths) > 1 else None
        for h in used[members[0]][1:-1]:
            parameter = Parameter(bracketed("omega", scale, h), "item", category=h)
            columns.append(Column(parameter, [(i, h, 1.0) for i in members]))
    return columns


def _features(layout: Layout, features: pd.DataFrame, used: list[list[int]]) -> list[Column]:
    """Locations that are weighted sums of item features."""
    table = pd.DataFrame(features).rename(index=str)
    if absent := [item for item in layout.items if item not in table.index]:
        raise DesignError(
            f"features= has no row for {listing(absent)}. Give a DataFrame with the items as its "
            "index and a column for each feature."
        )
    if table.index.has_duplicates:
        twice = table.index[table.index.duplicated()]
        raise DesignError(f"features= has two rows for {listing(twice)}. Keep one.")
    columns = []
    for name, given in table.loc[list(layout.items)].items():
        values = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
        if not np.isfinite(values).all():
            item = layout.items[np.argmin(np.isfinite(values))]
            raise DesignError(
                f"Feature {name!r} is {given[item]!r} for {item}. Features must be numbers; "
                "code a factor as 0/1 columns, leaving one level out."
            )
        if not values.any():
            raise DesignError(f"Feature {name!r} is 0 for every item. Leave it out.")
        entries = [e for i in np.flatnonzero(values).tolist() for e in slope(i, used[i], values[i])]
        columns.append(Column(Parameter(bracketed("feature", name), "item"), entries))
    return columns
