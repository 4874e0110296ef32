"""Turn a term's table into identified columns: contrasts of levels, and linear ones."""

from functools import reduce
from itertools import combinations, product
from math import prod
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from lpcm.design.build import check_parameter_count
from lpcm.design.layout import Parameter, bracketed
from lpcm.loglinear.space import Space
from lpcm.loglinear.tables import Table
from lpcm.loglinear.terms import Term

Contrast = Literal["simple", "deviation", "last"]
Blanks = Literal["adjust", "ignore"]

INTERACTION, BLANK = "interaction", "blank"


class Coding(NamedTuple):
    """The choices that turn terms into columns."""

    contrast: Contrast
    blanks: Blanks


class _Column(NamedTuple):
    """One axis's share of a column."""

    labels: tuple
    values: np.ndarray
    answered: bool = False  # it varies with an answer
    blank: bool = False  # it holds where an answer is missing


def columns(
    space: Space, term: Term, table: Table, expected: np.ndarray, coding: Coding
) -> tuple[sparse.csr_array, list[Parameter]]:
    """The term's columns over its table. `expected` is positive where a cell is possible."""
    expected = expected.reshape(table.shape)
    n_items = len(term.items) + term.previous
    axes = []
    for axis, levels in enumerate(table.levels):
        others = tuple(a for a in range(expected.ndim) if a != axis)
        possible, mass = (expected > 0).sum(axis=others), expected.sum(axis=others)
        live = np.flatnonzero(possible).tolist()
        if axis < n_items:
            used = np.flatnonzero(space.allowed[term.items[axis - term.previous * axis][0]])
            axes.append(_item(levels, used.tolist(), possible[-1] > 0, term.linear, coding))
        elif term.by[axis - n_items] in space.scores:
            # A score that rules out some of the answers would be no reference.
            last = coding.contrast == "last"
            live.sort(key=lambda level: (-possible[level], -level if last else -mass[level]))
            live = [*sorted(live[1:]), *live[:1]] if last else [*live[:1], *sorted(live[1:])]
            axes.append(_contrasts(levels, live, term.linear, coding.contrast))
        else:
            axes.append(_contrasts(levels, live, False, coding.contrast))
    if term.previous:
        used = np.flatnonzero(space.allowed[term.items[0][0]])
        axes[:2] = [_previous(table.shape[0], used.tolist(), term.linear, coding.blanks)]
    if sum(any(column.blank for column in axis) for axis in axes) > 1:
        # Either answer may be the missing one, so the name must show which is not.
        axes[:n_items] = [
            [column._replace(labels=column.labels or ("linear",)) for column in axis]
            for axis in axes[:n_items]
        ]
    check_parameter_count(prod(map(len, axes)))

    parameters, cells, values = [], [], []
    for parts in product(*axes):
        column = reduce(np.multiply.outer, [part.values for part in parts]).ravel()
        rows = np.flatnonzero(column * (expected.ravel() > 0))
        if rows.size and any(part.answered for part in parts):
            name = bracketed(table.name, *(label for part in parts for label in part.labels))
            kind = BLANK if any(part.blank for part in parts) else INTERACTION
            parameters.append(Parameter(name, kind))
            cells.append(np.flatnonzero(column))
            values.append(column[cells[-1]])
    starts = np.cumsum([0, *map(len, cells)])
    entries = np.concatenate([[], *values]), np.concatenate([np.zeros(0, int), *cells]), starts
    return sparse.csc_array(entries, shape=(table.size, len(parameters))).tocsr(), parameters


def _contrasts(levels: list, live: list[int], linear: bool, contrast: Contrast) -> list[_Column]:
    """Columns over the levels `live`, of which the first is the reference, or the last."""
    if len(live) < 2:
        return []
    live = [live[-1], *live[:-1]] if contrast == "last" else live
    if linear:
        given, values = np.array([levels[level] for level in live], float), np.zeros(len(levels))
        values[live] = given - (given.mean() if contrast == "deviation" else given[0])
        return [_Column((), values)]
    found = []
    for level in live[1:]:
        values = np.zeros(len(levels))
        values[level], values[live[0]] = 1, -float(contrast == "deviation")
        found.append(_Column((levels[level],), values))
    return found


def _item(
    levels: list, used: list[int], has_blanks: bool, linear: bool, coding: Coding
) -> list[_Column]:
    found = [c._replace(answered=True) for c in _contrasts(levels, used, linear, coding.contrast)]
    if has_blanks and coding.blanks == "adjust":
        found.append(_Column((BLANK,), np.eye(len(levels))[-1], blank=True))
    return found


def _previous(size: int, used: list[int], linear: bool, blanks: Blanks) -> list[_Column]:
    """Symmetric columns that are 0 where the answer stays, so that they favour no direction.

    With the weight -1/2, a parameter is the log odds ratio of its two categories.
    """

    def symmetric(h: int, other: int, value: float) -> np.ndarray:
        values = np.zeros((size, size))
        values[h, other] = values[other, h] = value
        return values

    found = [_Column(pair, symmetric(*pair, -0.5), True) for pair in combinations(used, 2)]
    if linear and found:
        values = np.sum([c.values * (c.labels[1] - c.labels[0]) ** 2 for c in found], axis=0)
        found = [_Column((), values, True)]
    if blanks == "adjust":
        found += [_Column((h, BLANK), symmetric(h, -1, 1), True, True) for h in used[1:]]
    return found
