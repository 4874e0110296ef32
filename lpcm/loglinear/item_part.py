"""The design's columns as a loglinear model needs them: origins, references and a user's array."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from lpcm._errors import DesignError
from lpcm.design.build import stack
from lpcm.design.items import Column, categories, item_columns, slope
from lpcm.design.layout import Parameter, bracketed
from lpcm.fitting.model import Model


def without_origin(model: Model) -> Model:
    """Restore the item parameter that the design holds at 0, which only the raw score requires."""
    names = [parameter.name for parameter in model.weights.parameters]
    if model.options is None:
        if not any(
            p.term == "item" and p.name.startswith(("beta[", "location["))
            for p in model.weights.parameters
        ):
            return model
        # The array is from `Design.weights`, and does not say which parameter was held.
        entries = [e for i, used in enumerate(categories(model.layout)) for e in slope(i, used)]
        return _with_items(model, [Column(Parameter("origin", "item"), entries)], ["origin"])
    every = item_columns(model.layout, model.options)
    held = [c for c in every if c.support and c.entries and c.parameter.name not in names]
    return _with_items(model, held, [column.parameter.name for column in every])


def against_last(model: Model) -> Model:
    """With β that compare each category with an item's last. The fit chooses the origin."""
    columns = [
        Column(Parameter(bracketed("beta", item, h), "item", item=item, category=h), [(i, h, 1.0)])
        for i, (item, used) in enumerate(
            zip(model.data.items, categories(model.layout), strict=True)
        )
        for h in used[:-1]
    ]
    effects = model.weights.select(np.array([p.term != "item" for p in model.weights.parameters]))
    return _with_items(
        replace(model, weights=effects), columns, [c.parameter.name for c in columns]
    )


def check_array(model: Model) -> None:
    """Refuse the parts of a user's weight array that a loglinear model has no room for."""
    layout = model.layout
    shown = layout.presented[layout.conditions.time[model.origin]][:, :, None]
    offset = model.weights.offset.reshape(-1, *layout.used.shape)
    exists = np.isfinite(offset)
    if offset[exists].any():
        raise DesignError(
            "weights= holds fixed parameters, which a loglinear model cannot have. Build w without "
            "fixed=; to hold a parameter at 0, drop its column."
        )
    if (differs := ((exists & shown).any(axis=0) & ~exists & shown).any(axis=(0, 2))).any():
        raise DesignError(
            f"weights= gives {layout.items[differs.argmax()]} other categories at some visits or "
            "in some groups. In a loglinear model, an item has the same ones everywhere."
        )


def _with_items(model: Model, columns: list[Column], first: list[str]) -> Model:
    """With further item columns, and the parameters named in `first` at the front."""
    layout = model.layout
    n_conditions = len(layout.conditions.time)
    row, column, value = stack(layout, [(np.ones((n_conditions, 1)), columns)])
    shape = (n_conditions * layout.used.size, len(columns))
    matrix = sparse.csr_array((value, (row, column)), shape=shape)
    rows = (model.origin[:, None] * layout.used.size + np.arange(layout.used.size)).ravel()
    weights = model.weights.extend(matrix[rows], [c.parameter for c in columns])
    rank = {name: n for n, name in enumerate(first)}
    order = np.argsort([rank.get(p.name, len(rank)) for p in weights.parameters], kind="stable")
    parameters = tuple(weights.parameters[j] for j in order)
    weights = replace(weights, matrix=weights.matrix[:, order], parameters=parameters)
    return replace(model, weights=weights)
