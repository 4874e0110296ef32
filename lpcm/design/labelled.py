"""The weight array as users see it: dense and labelled, on the way out and on the way in."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from lpcm._errors import DesignError
from lpcm._limits import MAX_PARAMETERS, MAX_WEIGHTS
from lpcm.design.build import check_names
from lpcm.design.layout import Layout, Parameter, Weights
from lpcm.design.matrices import as_matrix, column_names, unfolded

if TYPE_CHECKING:
    import xarray

DIMENSIONS = ("virtual_item", "category", "parameter")
RESERVED = (*DIMENSIONS, "item", "time", "group", "highest", "trait", "available", "offset")


def at_time(table: pd.DataFrame, time: Hashable) -> np.ndarray:
    """Which rows belong to a visit. A label is compared whole, even if it is a tuple."""
    return np.array([own == time for own in table["time"]], bool)


def labels(values: tuple[Hashable, ...], positions: np.ndarray) -> np.ndarray:
    """The labels at these positions, in their own types; position -1 gives None."""
    return np.fromiter((*values, None), object)[positions]


def virtual_item_table(layout: Layout) -> pd.DataFrame:
    """A row for each V-item, numbered from 1 as in the paper."""
    condition, item = np.divmod(layout.virtual_items, len(layout.items))
    index = pd.RangeIndex(1, len(item) + 1, name="virtual_item")
    names = {
        "item": labels(layout.items, item),
        "time": labels(layout.times, layout.conditions.time[condition]),
        "group": labels(layout.groups, layout.conditions.group[condition]),
    }
    doses = dict(zip(layout.treatments, layout.conditions.dose[condition].T, strict=True))
    return pd.DataFrame(names, index, dtype=object).assign(**doses, highest=layout.highest[item])


def to_xarray(layout: Layout, weights: Weights) -> "xarray.DataArray":
    """Dense weights: virtual_item × category × parameter."""
    import xarray

    l, n_categories = layout.virtual_items, weights.offset.shape[1]
    shape = (len(l), n_categories, len(weights.parameters))
    if np.prod(shape, dtype=float) > MAX_WEIGHTS:
        raise DesignError(
            f"A dense w of shape {shape} is past the limit of {MAX_WEIGHTS:,} entries. Pass the "
            "same options to lpcm.fit, which keeps w sparse."
        )
    rows = (l[:, None] * n_categories + np.arange(n_categories)).ravel()
    table = virtual_item_table(layout).drop(columns="highest")
    available = np.isfinite(weights.offset[l])
    coords: dict[str, Any] = {
        "virtual_item": table.index.to_numpy(),
        "category": np.arange(n_categories),
        "parameter": np.array([parameter.name for parameter in weights.parameters], object),
        **{name: ("virtual_item", table[name].to_numpy()) for name in table},
        "trait": ("virtual_item", weights.trait[l % len(layout.items)]),
        "available": (DIMENSIONS[:2], available),
        "offset": (DIMENSIONS[:2], np.where(available, weights.offset[l], 0)),
    }
    attrs = {"parameters": {parameter.name: parameter for parameter in weights.parameters}}
    dense = weights.matrix[rows].toarray().reshape(shape)
    return xarray.DataArray(dense, coords, DIMENSIONS, "w", attrs)


def from_array(layout: Layout, w: Any, answered: np.ndarray) -> Weights:
    """As `by_baseline`, where the groups must share their baseline."""
    weights, *others = by_baseline(layout, w, answered)
    if others:
        raise DesignError(
            "weights= gives the groups different baselines, which a planned trial cannot have. "
            "Repeat the first group's baseline rows for the others."
        )
    return weights


def by_baseline(layout: Layout, w: Any, answered: np.ndarray) -> list[Weights]:
    """Sparse weights from a user's array: one set, or one for each group's own baseline.

    `answered` marks the V-items × categories in the data.
    """
    if hasattr(w, "dims") or (matrix := as_matrix(w)) is None:
        return [_sparse(layout, w, answered, None)]
    return [_sparse(layout, x, answered, column_names(w)) for x in unfolded(layout, matrix)]


def _sparse(layout: Layout, w: Any, answered: np.ndarray, names: list[str] | None) -> Weights:
    coords = getattr(w, "coords", {})
    if hasattr(w, "dims"):
        if set(w.dims) != set(DIMENSIONS):
            raise DesignError(f"weights= has dimensions {w.dims}. Name them {DIMENSIONS}.")
        w = w.transpose(*DIMENSIONS)
        w = w.sortby("category") if "category" in coords else w
        coords = w.coords
    values = _numbers(w, coords)
    table = virtual_item_table(layout)
    l, source = layout.virtual_items, _match(table, layout, coords, len(values))
    l, source = l[source >= 0], source[source >= 0]
    k, n_categories = layout.used.shape
    width = min(n_categories, values.shape[1])
    relative = values[source] - values[source, :1]
    exists = _existing(layout, l % k, relative, coords, source)[:, :width]

    offset = np.full(answered.shape, -np.inf)
    given = coords["offset"].values[source, :width] if "offset" in coords else 0
    offset[l, :width] = np.where(exists, given, -np.inf)
    if (uncovered := np.argwhere(answered & np.isinf(offset))).size:
        v_item, h = uncovered[0]
        item, time, group = table.iloc[np.searchsorted(layout.virtual_items, v_item), :3]
        raise DesignError(
            f"weights= has no row for score {h} of {item} at time {time}"
            f"{'' if group is None else f' in group {group}'}, which the data hold. Build w on "
            "lpcm.Design.from_data(data), or give the design the same labels and categories."
        )
    offset[np.isinf(offset).all(axis=1), 0] = 0

    relative = relative[:, :width] * exists[:, :, None]
    at, h, j = np.nonzero(relative)
    matrix = sparse.csr_array(
        (relative[at, h, j], (l[at] * n_categories + h, j)), shape=(offset.size, values.shape[2])
    )
    trait = np.zeros(k, np.int64)
    if "trait" in coords:
        trait[l % k] = np.unique(coords["trait"].values[source], return_inverse=True)[1]
    names = names or [f"alpha[{j + 1}]" for j in range(values.shape[2])]
    return Weights(matrix, offset, _parameters(w, coords, names), trait)


def _existing(
    layout: Layout, item: np.ndarray, relative: np.ndarray, coords: Any, source: np.ndarray
) -> np.ndarray:
    """V-items × categories of w: which ones the model has.

    Without the coordinate `available`, zeros for a category that nobody used are padding.
    """
    h, k = np.arange(relative.shape[1]), len(layout.items)
    in_data = h <= layout.highest[item, None]
    weighted = np.zeros((k, len(h)), bool)
    np.logical_or.at(weighted, item, relative.any(axis=2))
    if "available" in coords:
        exists = coords["available"].values[source].astype(bool)
        beyond = exists & ~in_data
    else:
        used = np.pad(layout.used, [(0, 0), (0, len(h))])[:, : len(h)]
        kept = used | weighted
        kept[:, 0] |= weighted[np.arange(k), used.argmax(axis=1)]
        exists, beyond = kept[item] & in_data, weighted[item] & (h > layout.highest.max())
    if beyond.any():
        row, score = np.argwhere(beyond)[0]
        raise DesignError(
            f"weights= gives {layout.items[item[row]]} a score of {score}, but the data were read "
            f"with {layout.highest[item[row]]} as its highest. State categories= in lpcm.read."
        )
    return exists


def _numbers(w: Any, coords: Any) -> np.ndarray:
    try:
        values = np.asarray(w, float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 3 or values.shape[2] > MAX_PARAMETERS:
        raise DesignError(
            "weights= must be an array of numbers, V-items × categories × parameters, with at most "
            f"{MAX_PARAMETERS:,} parameters. (Frequency weights belong to lpcm.read.)"
        )
    if "category" in coords and coords["category"].values.tolist() != [*range(values.shape[1])]:
        raise DesignError("The categories of weights= must be the scores 0, 1, 2, …, 0 included.")
    if not np.isfinite(values).all():
        l, h, j = np.argwhere(~np.isfinite(values))[0]
        raise DesignError(
            f"weights[{l}, {h}, {j}] is {values[l, h, j]}. Use 0 where a parameter does not apply."
        )
    return values


def _match(table: pd.DataFrame, layout: Layout, coords: Any, n_rows: int) -> np.ndarray:
    """For each of the data's V-items, its row in w or -1: by label if w has them, or in order."""
    if not all(name in coords for name in ("item", "time", "group")):
        if n_rows != len(table):
            raise DesignError(
                f"weights= has {n_rows} V-items, and the data have {len(table)}. Give it a row for "
                "each row of lpcm.Design.from_data(data).virtual_items, in that order."
            )
        return np.arange(n_rows)
    names = ["item", "time", "group", *(name for name in layout.treatments if name in coords)]

    def keys(source: Any) -> list[tuple]:
        columns = [[None if pd.isna(x) else x for x in source[name].values] for name in names]
        return list(zip(*columns, strict=True))

    row = {key: number for number, key in enumerate(keys(coords))}
    if len(row) < n_rows:
        raise DesignError(
            "weights= has V-items that the data cannot tell apart by item, time, group and dose. "
            "Read the data with the same group= and doses= as the design has."
        )
    return np.array([row.get(key, -1) for key in keys(table)])


def _parameters(w: Any, coords: Any, names: list[str]) -> tuple[Parameter, ...]:
    if "parameter" in coords:
        names = [str(name) for name in coords["parameter"].values]
    known = getattr(w, "attrs", {}).get("parameters", {})
    parameters = [known.get(name, Parameter(name, "custom")) for name in names]
    check_names(parameters)
    return tuple(parameters)
