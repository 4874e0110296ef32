"""The marginal tables of the items and of each term."""

from math import prod

import numpy as np

from lpcm._errors import DesignError
from lpcm.fitting.model import Model, person_levels
from lpcm.fitting.variables import spelled
from lpcm.loglinear.engine.ways import Factor, Table
from lpcm.loglinear.space import Space
from lpcm.loglinear.terms import Term

_MAX_CELLS = 1_000_000


def item_table(model: Model) -> Table:
    """The table whose rows are those of the model's weights."""
    k, n_categories = model.layout.used.shape
    condition = model.condition.astype(np.int64)
    factors = [
        Factor((t * k + i,), (1,), (condition[:, t] * k + i) * n_categories)
        for t in range(condition.shape[1])
        for i in range(k)
    ]
    return Table("the items", factors, model.weights.offset.size)


def term_table(space: Space, term: Term) -> Table:
    """A term's table, with a factor for each visit at which it holds."""
    data, name, time = space.data, term.name(space), spelled(space.data, "time")
    k, n = len(data.items), len(space.answers)
    items = [i for i, _ in term.items] * (1 + term.previous)
    by = {variable: person_variable(space, variable) for variable in term.by if variable != time}
    levels = [[*range(space.blank[i]), None] for i in items]
    levels += [by[variable][1] if variable in by else list(data.times) for variable in term.by]
    shape = [len(axis) for axis in levels]
    if prod(shape) > _MAX_CELLS:
        raise DesignError(
            f"The table of {name} has {prod(shape):,} cells, and the limit is {_MAX_CELLS:,}. Use "
            "fewer variables, or group a covariate's values."
        )
    strides = [prod(shape[axis + 1 :]) for axis in range(len(shape))]
    stride = dict(zip(term.by, strides[len(items) :], strict=True))
    start = sum((stride[v] * codes for v, (codes, _) in by.items()), np.broadcast_to(0, n))

    factors = []
    pinned = any(visit is not None for _, visit in term.items)
    once = pinned or not (items or time in term.by)
    for t in range(term.previous, 1 if once else len(data.times)):
        positions = [(t if visit is None else visit) * k + i for i, visit in term.items]
        positions += [s - k for s in positions] * term.previous
        first = start + t * stride[time] if time in stride else start
        factors.append(Factor(tuple(positions), tuple(strides[: len(items)]), first))
    return Table(name, factors, prod(shape), tuple(levels))


def person_variable(space: Space, name: str) -> tuple[np.ndarray, list]:
    """A score, "group" or a covariate, as each person's number among its levels, and the levels."""
    if name in space.scores:
        levels, codes = np.unique(space.total(space.scores[name]), return_inverse=True)
        return codes, levels.tolist()
    codes, labels = person_levels(space.data, name, "terms=")
    return codes.astype(np.int64), labels
