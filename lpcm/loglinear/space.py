"""The ways of the contingency table: answers, and the scores that are summed from them.

Position s = t·k + i is item i at visit t.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, check_choice, suggest
from lpcm.data import Responses
from lpcm.design.options import item_sets
from lpcm.fitting.model import Model

CategoryWeights = Sequence[int] | Mapping[str, Sequence[int]]
Scores = Literal["raw", "categories", "none"] | Mapping[str, CategoryWeights]

_MAX_WEIGHT = 10_000


@dataclass(frozen=True, eq=False)
class Space:
    """What is random and what is conditioned on.

    Attributes:
        answers: Persons × positions; -1 is a blank, as is every answer of weight 0.
        allowed: Positions × categories: which ones exist.
        scores: For each weight-sum variable, its weights, positions × categories.
    """

    data: Responses
    answers: np.ndarray
    allowed: np.ndarray
    scores: dict[str, np.ndarray]

    @classmethod
    def of(cls, model: Model, scores: Scores = "raw") -> Self:
        data = model.data
        answers = np.where(data.weights[:, None] > 0, data.scores.reshape(len(data.scores), -1), -1)
        exists = np.isfinite(model.weights.offset).reshape(-1, *model.layout.used.shape).any(axis=0)
        allowed = np.tile(exists, (len(data.times), 1))
        return cls(data, np.asfortranarray(answers), allowed, _weights(model, scores, allowed))

    @cached_property
    def blank(self) -> np.ndarray:
        """The level that stands for a blank at each position: one above its highest category."""
        sizes = [len(self.data.categories[item]) for item in self.data.items]
        return np.tile(sizes, len(self.data.times))

    def total(self, weights: np.ndarray, positions: Iterable[int] | None = None) -> np.ndarray:
        """Each person's sum of category weights, over the answers given."""
        padded = np.pad(weights, ((0, 0), (0, 1)))  # a blank indexes the last column
        total = np.zeros(len(self.answers), weights.dtype)
        for s in range(len(weights)) if positions is None else positions:
            total += padded[s][self.answers[:, s]]
        return total

    def raised(self, weights: np.ndarray) -> np.ndarray:
        """The weights less each position's lowest, which conditions on the same thing."""
        lowest = np.where(self.allowed, weights, weights.max()).min(axis=1, keepdims=True)
        return np.where(self.allowed, weights - lowest, 0)

    def determines(self, other: "Space") -> bool:
        """Whether the other's scores are linear functions of these."""
        both = self.allowed & other.allowed & (self.answers.max(axis=0)[:, None] >= 0)
        first = both.argmax(axis=1)[:, None]

        def rank(scores: list[np.ndarray]) -> int:
            rows = [(w - np.take_along_axis(w, first, axis=1))[both] for w in scores]
            return int(np.linalg.matrix_rank(np.array(rows, float))) if rows else 0

        own = list(self.scores.values())
        return rank(own) == rank([*own, *other.scores.values()])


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


def classes(columns: Iterable[np.ndarray], n: int) -> tuple[np.ndarray, np.ndarray]:
    """Number n rows alike where all the integer columns agree, and give each class's first row."""
    key, count = np.zeros(n, np.int64), 1
    for column in columns:
        lowest, highest = int(column.min()), int(column.max())
        if lowest < highest:
            if count * (highest - lowest + 1) >= 1 << 62:
                key, count = pd.factorize(key)[0], n
            key = key * (highest - lowest + 1) + (column.astype(np.int64) - lowest)
            count *= highest - lowest + 1
    _, first, number = np.unique(key, return_index=True, return_inverse=True)
    return number, first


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
