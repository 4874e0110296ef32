"""The answers of a data set, and the scores that users ask to be summed from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from lpcm._errors import DesignError, check_choice, suggest
from lpcm.data import Responses
from lpcm.design.options import item_sets
from lpcm.fitting.model import Model
from lpcm.loglinear.engine.ways import Ways

CategoryWeights = Sequence[int] | Mapping[str, Sequence[int]]
Scores = Literal["raw", "categories", "none"] | Mapping[str, CategoryWeights]

_MAX_WEIGHT = 10_000


@dataclass(frozen=True, eq=False)
class Space(Ways):
    """The ways of the table, with the data that give them their labels."""

    data: Responses

    @classmethod
    def of(cls, model: Model, scores: Scores = "raw") -> Self:
        data, n_times = model.data, len(model.data.times)
        answers = np.where(data.weights[:, None] > 0, data.scores.reshape(len(data.scores), -1), -1)
        exists = np.isfinite(model.weights.offset).reshape(-1, *model.layout.used.shape).any(axis=0)
        allowed = np.tile(exists, (n_times, 1))
        blank = np.tile([len(data.categories[item]) for item in data.items], n_times)
        weights = _weights(model, scores, allowed)
        return cls(np.asfortranarray(answers), data.weights, allowed, blank, weights, data)


def locate(data: Responses, name: str) -> tuple[int, int | None] | None:
    """The item and visit of "item" or "item@visit"; None if the name is no item's."""
    if name in data.items:
        return data.items.index(name), None
    item, _, visit = name.rpartition("@")
    if item not in data.items:
        return None
    visits = [str(time) for time in data.times]
    if visit not in visits:
        raise DesignError(f"{name!r} names no visit of these data. {suggest(visit, visits)}")
    return data.items.index(item), visits.index(visit)


def _weights(model: Model, scores: Scores, allowed: np.ndarray) -> dict[str, np.ndarray]:
    data, h = model.data, np.arange(allowed.shape[1])
    traits = model.options.traits if model.options else "common"
    if not isinstance(scores, Mapping):
        check_choice("scores", scores, ["raw", "categories", "none"])
    if scores == "raw":
        trait = np.tile(model.weights.trait, len(data.times))
        names = list(item_sets("traits", traits, data.items)) if model.options else set(trait)
        return {
            "score" if len(names) == 1 else f"score[{name}]": np.outer(trait == number, h)
            for number, name in zip(np.unique(trait), names, strict=True)
        }
    if traits != "common":
        raise DesignError("traits= and scores= both say what is conditioned on. Give only one.")
    if isinstance(scores, Mapping):
        return {str(name): _given(data, name, w, allowed.shape) for name, w in scores.items()}
    if scores == "none":
        return {}
    counted = np.flatnonzero(allowed.any(axis=0))[1:]
    return {f"count[{c}]": np.tile((h == c).astype(np.int64), (len(allowed), 1)) for c in counted}


def _given(data: Responses, name: str, given: CategoryWeights, shape: tuple) -> np.ndarray:
    """A user's weights: one list for all items, or lists by "item" or "item@visit"."""
    weights = np.zeros((len(data.times), len(data.items), shape[1]), np.int64)
    by_item = given if isinstance(given, Mapping) else dict.fromkeys(data.items, given)
    for key, values in sorted(by_item.items(), key=lambda pair: str(pair[0]) not in data.items):
        place = locate(data, str(key))
        if place is None:
            raise DesignError(f"scores[{name!r}] has no item {key!r}. {suggest(key, data.items)}")
        item, visit = place
        size = len(data.categories[data.items[item]])
        try:
            row = np.asarray(values, float)
        except (TypeError, ValueError):
            row = np.zeros(0)
        if row.shape != (size,) or not ((row == row.round()) & (abs(row) <= _MAX_WEIGHT)).all():
            raise DesignError(
                f"scores[{name!r}] gives {key} the weights {values!r}. It needs {size} whole "
                f"numbers of at most {_MAX_WEIGHT:,}, one for each category, lowest first."
            )
        weights[slice(None) if visit is None else visit, item, :size] = row
    if not np.ptp(weights, axis=2).any():
        raise DesignError(f"scores[{name!r}] weighs all categories alike. Leave it out.")
    return weights.reshape(shape)
