"""Assemble the weights of a model from its item and effect columns."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from lpcm._errors import DesignError, NotApplicable
from lpcm._limits import MAX_PARAMETERS
from lpcm.design.anchors import fix, with_anchored_categories
from lpcm.design.effects import effect, exposures, targets
from lpcm.design.items import Column, item_columns
from lpcm.design.layout import EFFECTS, Layout, Parameter, Weights
from lpcm.design.options import Options, item_sets

Triplets = tuple[np.ndarray, np.ndarray, np.ndarray]


def build(layout: Layout, options: Options) -> Weights:
    """The weights of equation (4), with each trait's origin set."""
    if options.thresholds == "rating_scale":
        # Shared thresholds give a category to every item of the same length, once one has it.
        used = layout.used.copy()
        for m in np.unique(layout.highest):
            used[layout.highest == m] = used[layout.highest == m].any(axis=0)
        layout = replace(layout, used=used)
    trait = np.zeros(len(layout.items), np.int64)
    for number, members in enumerate(item_sets("traits", options.traits, layout.items).values()):
        trait[members] = number
    fixed = options.fixed or {}
    layout = with_anchored_categories(layout, fixed)
    n_conditions = len(layout.conditions.time)

    columns = _set_origins(item_columns(layout, options), trait, fixed)
    blocks = [(np.ones((n_conditions, 1)), columns)]
    parameters = [column.parameter for column in columns]
    for term in EFFECTS:
        sets = item_sets(term, getattr(options, term), layout.items)
        if sets and (given := [e for e in exposures(term, layout, options) if e.amount.any()]):
            columns = targets(term, sets, layout, options)
            check_parameter_count(len(parameters) + len(given) * len(columns))
            blocks.append((np.array([e.amount for e in given]).T, columns))
            parameters += [effect(e, column.parameter) for e in given for column in columns]
    check_parameter_count(len(parameters))

    row, column, value = stack(layout, blocks)
    # A parameter of V-items that are never presented is no part of the design.
    exists = np.bincount(column, minlength=len(parameters)) > 0
    parameters = [p for p, kept in zip(parameters, exists, strict=True) if kept]
    column = (np.cumsum(exists) - 1)[column]
    offset = np.tile(np.where(layout.used, 0.0, -np.inf), (n_conditions, 1))
    order, starts = np.argsort(row, kind="stable"), np.zeros(offset.size + 1, np.int64)
    np.cumsum(np.bincount(row, minlength=offset.size), out=starts[1:])
    matrix = sparse.csr_array((value[order], column[order], starts), (offset.size, len(parameters)))
    check_names(parameters)
    return fix(Weights(matrix, offset, tuple(parameters), trait), fixed)


def check_names(parameters: list[Parameter]) -> None:
    """Refuse two parameters of one name."""
    for name, times in Counter(parameter.name for parameter in parameters).most_common(1):
        if times > 1:
            raise DesignError(f"Two parameters are both called {name!r}. Rename one of its labels.")


def check_parameter_count(n_parameters: int) -> None:
    """Refuse a model past the limit on parameters."""
    if n_parameters > MAX_PARAMETERS:
        raise NotApplicable(
            f"This model has {n_parameters:,} parameters or more, and the limit is "
            f"{MAX_PARAMETERS:,}. Check which columns were taken for items, visits and groups, or "
            "use common effects or thresholds='rating_scale'."
        )


def _set_origins(columns: list[Column], trait: np.ndarray, fixed: Mapping) -> list[Column]:
    """Take out the constant c: hold one item parameter of each unanchored trait at 0.

    The best-supported one is held, so that it is not itself the estimate that diverges.
    """
    candidates: dict[int, list[Column]] = {}
    traits = trait.tolist()
    for column in columns:
        if column.support and column.entries:
            candidates.setdefault(traits[column.entries[0][0]], []).append(column)
    held = {
        min((-c.support, c.parameter.name) for c in rivals)[1]
        for rivals in candidates.values()
        if not (fixed and any(c.parameter.name in fixed for c in rivals))
    }
    return [column for column in columns if column.parameter.name not in held]


def stack(layout: Layout, blocks: list[tuple[np.ndarray, list[Column]]]) -> Triplets:
    """Side by side, the Kronecker products of (conditions × exposures) and item columns."""
    k, n_categories = layout.used.shape
    parts, start = [], 0
    for amounts, columns in blocks:
        entries = [(*entry, j) for j, column in enumerate(columns) for entry in column.entries]
        table = np.array(entries, float).reshape(-1, 4)
        (i, h, _, j), weight = table.T.astype(np.int64), table[:, 2]
        c, e = (index[:, None] for index in np.nonzero(amounts))
        shown = layout.presented[layout.conditions.time[c], i]
        row, column = (c * k + i) * n_categories + h, start + e * len(columns) + j
        parts.append((row[shown], column[shown], (amounts[c, e] * weight)[shown]))
        start += amounts.shape[1] * len(columns)
    row, column, value = map(np.concatenate, zip(*parts, strict=True))
    return row, column, value
