"""The answers of a data set, and the scores that users ask to be summed from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, check_choice, suggest
from lpcm._labels import find, in_order, labelled
from lpcm.data import Responses
from lpcm.design.options import item_sets
from lpcm.fitting.model import Model
from lpcm.fitting.variables import spelled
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
        allowed = np.tile(model.exists, (n_times, 1))
        blank = np.tile([len(data.categories[item]) for item in data.items], n_times)
        weights = _weights(model, scores, allowed)
        return cls(np.asfortranarray(answers), data.weights, allowed, blank, weights, data)


def locate(data: Responses, name: str) -> tuple[int, int | None] | None:
    """The item and visit of "item" or "item@visit"; None if the name is no item's."""
    if name in data.items:
        return data.items.index(name), None
    # Either label may itself hold an @.
    pairs = [(name[:at], name[at + 1 :]) for at, letter in enumerate(name) if letter == "@"]
    pairs = [(item, visit) for item, visit in pairs if item in data.items]
    for item, visit in pairs:
        if (t := find(visit, data.times)) is not None:
            return data.items.index(item), t
    if pairs:
        hint = suggest(pairs[-1][1], data.times)
        raise DesignError(f"{name!r} names no visit of these data. {hint}")
    return None


def _weights(model: Model, scores: Scores, allowed: np.ndarray) -> dict[str, np.ndarray]:
    data, h = model.data, np.arange(allowed.shape[1])
    traits = model.options.traits if model.options else "common"
    if not isinstance(scores, Mapping):
        check_choice("scores", scores, ["raw", "categories", "none"])
    if scores == "raw":
        trait = np.tile(model.weights.trait, len(data.times))
        names = list(item_sets("traits", traits, data.items)) if model.options else np.unique(trait)
        titles = (
            [f"score[{name}]" for name in names] if len(names) > 1 else [spelled(data, "score")]
        )
        return {
            title: np.outer(trait == number, h)
            for number, title in zip(np.unique(trait), titles, strict=True)
        }
    if traits != "common" or model.weights.trait.any():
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
    argument = f"scores[{name!r}]"
    by_item: dict[Any, Any] = dict.fromkeys(data.items, given)
    if isinstance(given, pd.DataFrame) and locate(data, str(given.index[0])):
        by_item = {key: row.dropna() for key, row in given.iterrows()}
    elif isinstance(given, pd.Series) and any(map(pd.api.types.is_list_like, given)):
        by_item = labelled(given, argument)
    elif isinstance(given, Mapping):
        by_item = dict(given)
    for key, values in sorted(by_item.items(), key=lambda pair: str(pair[0]) not in data.items):
        place = locate(data, str(key))
        if place is None:
            raise DesignError(f"scores[{name!r}] has no item {key!r}. {suggest(key, data.items)}")
        item, visit = place
        size = len(codes := data.categories[data.items[item]])
        if isinstance(values := labelled(values, argument), Mapping):
            by_score = set(values) == set(range(size))
            values = in_order(values, range(size) if by_score else codes, argument, "code")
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
