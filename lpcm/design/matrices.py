"""Weights in eRm's two dimensions: a row for each V-item and category above 0."""

from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm._limits import MAX_PARAMETERS
from lpcm.design.layout import Layout


def as_matrix(w: Any) -> np.ndarray | None:
    """The numbers of a two-dimensional W; None for anything else."""
    try:
        values = np.asarray(w, float)
    except (TypeError, ValueError):
        return None
    return values if values.ndim == 2 and values.shape[1] <= MAX_PARAMETERS else None


def column_names(w: Any) -> list[str] | None:
    """The parameters' names, if W is a DataFrame that has some."""
    named = isinstance(w, pd.DataFrame) and not isinstance(w.columns, pd.RangeIndex)
    return list(map(str, w.columns)) if named else None


def unfolded(layout: Layout, matrix: np.ndarray) -> list[np.ndarray]:
    """W as V-items × categories × parameters: one array, or one for each group's own baseline.

    eRm's rows run by visit, group, item and category, so each group repeats the baseline. Rows
    in the order of `Design.virtual_items`, where the groups share it, are taken too.
    """
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise DesignError(
            f"weights[{row}, {column}] is {matrix[row, column]}. Use 0 where a parameter does not "
            "apply."
        )
    k, n_times, n_groups = len(layout.items), len(layout.times), len(layout.groups)
    condition, item = np.divmod(layout.virtual_items, k)
    time, group = layout.conditions.time[condition], layout.conditions.group[condition]
    readings, counts = [], []
    # eRm takes an item's highest category from the answers, and lpcm from the declared scale.
    for top in (layout.extremes[1], layout.highest):
        if not layout.treatments:
            counts.append(n_times * n_groups * top.sum())
            if counts[-1] == len(matrix):
                cube = _padded(matrix, np.tile(top, n_times * n_groups), layout)
                cube = cube.reshape(n_times, n_groups, k, *cube.shape[1:])
                baselines = range(1 if (cube[0] == cube[0, 0]).all() else n_groups)
                readings.append([cube[time, np.where(time, group, g), item] for g in baselines])
        counts.append(top[item].sum())
        if counts[-1] == len(matrix):
            readings.append([_padded(matrix, top[item], layout)])
    if not readings:
        raise DesignError(
            f"weights= has {len(matrix)} rows. In two dimensions it needs {counts[0]}: one for "
            f"each {'V-item' if layout.treatments else 'visit, group, item'} and category above 0. "
            "Or give V-items × categories × parameters. (Frequency weights belong to lpcm.read.)"
        )
    if len({len(arrays) for arrays in readings}) > 1 and len(readings[0]) > 1:
        raise DesignError(
            "The rows of weights= fit both eRm's order and that of the V-items. Read the data with "
            "each item's own categories=, or give V-items × categories × parameters."
        )
    return readings[0]


def _padded(matrix: np.ndarray, top: np.ndarray, layout: Layout) -> np.ndarray:
    """With zeros for category 0, and for those above each V-item's `top`."""
    h = np.arange(layout.used.shape[1])
    array = np.zeros((len(top), len(h), matrix.shape[1]))
    array[(h > 0) & (h <= top[:, None])] = matrix
    return array
