"""A design as arrays, and a weight array in its sparse form.

V-item l = c·k + i is item i under condition c, whether or not it is presented, and the row of w
for its category h is l·(M + 1) + h, where M is the highest category of any item.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from lpcm.design.conditions import Conditions

EFFECTS = ("trend", "treatment")


@dataclass(frozen=True, eq=False)
class Layout:
    """Who answers what, and when."""

    items: tuple[str, ...]
    times: tuple[Hashable, ...]
    groups: tuple[Hashable, ...]
    treatments: tuple[str, ...]  # the names of the doses
    conditions: Conditions
    highest: np.ndarray  # each item's highest category
    presented: np.ndarray  # times × items
    frequency: np.ndarray  # items × categories at each item's first visit; 1 without data
    used: np.ndarray  # items × categories: which ones exist
    answers: np.ndarray | None = None  # items × categories, over all visits; None without data

    @property
    def virtual_items(self) -> np.ndarray:
        """The l of the V-items that are presented."""
        return np.flatnonzero(self.presented[self.conditions.time])

    @property
    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each item's lowest and highest category among those that exist."""
        return extremes(self.used)


class Parameter(NamedTuple):
    """A basic parameter α_j. What does not apply is None."""

    name: str
    term: str  # "item", "trend", "treatment", or another word for a further kind
    group: Hashable = None
    time: Hashable = None
    item: str | None = None  # an item or a subscale
    category: int | None = None


@dataclass(frozen=True, eq=False)
class Weights:
    """δ = offset + matrix · α.

    Attributes:
        matrix: (V-items · categories) × parameters, with empty rows for category 0.
        offset: V-items × categories: the fixed parameters' part, and -inf for no such category.
        parameters: One for each column.
        trait: For each item, the number of the trait that it measures.
    """

    matrix: sparse.csr_array
    offset: np.ndarray
    parameters: tuple[Parameter, ...]
    trait: np.ndarray

    def select(self, keep: np.ndarray) -> Self:
        """Only the columns marked in `keep`."""
        if keep.all():
            return self
        parameters = tuple(p for p, kept in zip(self.parameters, keep, strict=True) if kept)
        return replace(self, matrix=self.matrix[:, np.flatnonzero(keep)], parameters=parameters)

    def extend(self, matrix: sparse.sparray, parameters: list[Parameter]) -> Self:
        """With further columns."""
        both = sparse.csr_array(sparse.hstack([self.matrix, matrix], format="csr"))
        return replace(self, matrix=both, parameters=(*self.parameters, *parameters))

    def under(self, conditions: np.ndarray) -> Self:
        """For new conditions, each a copy of the given old one."""
        k, n_categories = len(self.trait), self.offset.shape[1]
        v_items = (conditions[:, None] * k + np.arange(k)).ravel()
        rows = (v_items[:, None] * n_categories + np.arange(n_categories)).ravel()
        return replace(self, matrix=self.matrix[rows], offset=self.offset[v_items])


def extremes(exists: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last category that exists, in each row."""
    return exists.argmax(axis=-1), exists.shape[-1] - 1 - exists[..., ::-1].argmax(axis=-1)


def bracketed(stem: str, *labels: object) -> str:
    """A parameter's name, such as "treatment[drug, Week 8]"."""
    inside = ", ".join([str(label) for label in labels if label is not None])
    return f"{stem}[{inside}]" if inside else stem
