"""Further columns for a model: freed items and the response style."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from numbers import Real

import numpy as np
import pandas as pd
from scipy import sparse

from lpcm._errors import DesignError
from lpcm._labels import by_position, labelled
from lpcm.data import Responses
from lpcm.design.layout import Parameter, bracketed, extremes
from lpcm.fitting.model import Model, person_levels
from lpcm.fitting.variables import role

Free = Mapping[str, str | Sequence[str]]

FREED = "freed"  # the term of a freed item's parameters
STYLE = "response_style"  # the name and the term of λ


def add_shifts(model: Model, items: Sequence[str], part: np.ndarray, names: list[str]) -> Model:
    """A column for each item, category and part but the first. `part` is persons × times."""
    model, parts = model.split(part)
    k, n_categories = model.layout.used.shape
    rows, parameters = [], []
    for item in items:
        i = model.data.items.index(item)
        used = np.flatnonzero(np.isfinite(model.weights.offset[i::k]).any(axis=0))[1:].tolist()
        for level, h in product(np.unique(parts)[1:], used):
            rows.append((np.flatnonzero(parts == level) * k + i) * n_categories + h)
            name = bracketed("shift", item, names[level], h)
            parameters.append(Parameter(name, FREED, item=item, category=h))
    if not parameters:
        return model
    column = np.repeat(np.arange(len(rows)), [len(r) for r in rows])
    shape = (model.weights.offset.size, len(rows))
    matrix = sparse.csr_array((np.ones(len(column)), (np.concatenate(rows), column)), shape=shape)
    return replace(model, weights=model.weights.extend(matrix, parameters))


def free_items(model: Model, free: Free) -> Model:
    """Give items thresholds of their own at each level of a factor, or of several crossed.

    The first level keeps the item's β. Columns that the model has already are dropped on fitting.
    """
    for item, part, names in freed_parts(model.data, free):
        model = add_shifts(model, [item], part, names)
    return model


def freed_parts(data: Responses, free: Free) -> Iterator[tuple[str, np.ndarray, list[str]]]:
    """Each freed item, with the level of each person and visit, and the levels' names."""
    free = labelled(free, "free=")
    if not isinstance(free, Mapping) or not all(
        isinstance(by, Sequence | pd.Series | pd.Index | np.ndarray) and len(by)
        for by in free.values()
    ):
        raise DesignError("free= must say how to free each item, as in {'q3': 'time'}.")
    for i, by in by_position(free, data.items, "free=", "item").items():
        part, names = np.zeros(data.scores.shape[:2], np.int64), [""]
        for factor in [by] if isinstance(by, str) else by:
            if role(data, factor) == "time":
                codes, levels = np.arange(len(data.times))[None, :], list(data.times)
            else:
                codes, levels = person_levels(data, factor, "free=")
                codes = codes[:, None]
            part = part * len(levels) + codes
            names = [f"{name}{', ' if name else ''}{factor}={x}" for name in names for x in levels]
        yield data.items[i], part, names


def relative_scores(model: Model) -> np.ndarray:
    """Each person's raw score over all visits, prorated to a full set of answers; NaN if blank."""
    return prorated(model.data.scores, model.layout.presented, *model.layout.extremes)


def prorated(
    scores: np.ndarray, full: np.ndarray, lowest: np.ndarray, top: np.ndarray
) -> np.ndarray:
    """Totals of persons × times × items, as if all that `full` marks had been answered.

    Each item counts by the range of its categories that were used, so others have no bearing.
    """
    given = (scores >= 0).sum(axis=1)
    above, possible = (
        np.maximum(scores, 0).sum(axis=(1, 2)) - given @ lowest,
        given @ (top - lowest),
    )
    scaled = above * float((full * (top - lowest)).sum()) / np.maximum(possible, 1)
    return np.where(possible > 0, scaled + (full * lowest).sum(), np.nan)


def add_response_style(
    model: Model, cuts: bool | tuple[float, float], score: np.ndarray | None = None
) -> tuple[Model, str]:
    """The paper's Model 6: low scorers favour the lowest category by λ, high scorers the highest.

    Also returns a note that says who is low and who is high. `score` stands in for their totals.
    """
    if model.weights.trait.any():
        raise DesignError(
            "response_style= groups persons by their total score, so it needs traits='common'."
        )
    score, weights = relative_scores(model) if score is None else score, model.data.weights
    known = ~np.isnan(score)
    if cuts is True or cuts is np.True_:
        thirds = [1 / 3, 2 / 3]
        low, high = np.quantile(score[known], thirds, weights=weights[known], method="inverted_cdf")
    elif _is_rising_pair(cuts):
        low, high = np.array(cuts, float)
    else:
        raise DesignError(
            f"response_style={cuts!r} is not an option. Use True to split the total scores into "
            "thirds, or two rising cut points such as (40, 60)."
        )
    part = 1 - (score <= low) + (score > high)
    if (part == 1).all():
        raise DesignError(
            f"response_style={cuts!r} makes nobody a low or high scorer: the totals run from "
            f"{score[known].min():.4g} to {score[known].max():.4g}. Put the cut points between."
        )
    model, parts = model.split(part)

    k, n_categories = model.layout.used.shape
    column = np.zeros((len(parts), k, n_categories))
    h, (lowest, top) = np.arange(n_categories), extremes(model.exists)
    column[parts == 0] = -1.0 * (h > lowest[:, None])
    column[parts == 2] = (h == top[:, None]) & (h > lowest[:, None])
    style = Parameter(STYLE, STYLE)
    extended = model.weights.extend(sparse.csr_array(column.reshape(-1, 1)), [style])
    sizes = np.bincount(part[known], weights[known], 3)
    note = (
        f"Response style: {sizes[0]:g} low scorers (total up to {low:.4g}), {sizes[1]:g} in the "
        f"middle, and {sizes[2]:g} high scorers (above {high:.4g}). Totals are prorated for blanks."
    )
    return replace(model, weights=extended), note


def _is_rising_pair(cuts: object) -> bool:
    pair = np.array(cuts, object)
    return pair.shape == (2,) and all(isinstance(x, Real) for x in pair) and pair[0] <= pair[1]
