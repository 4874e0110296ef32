"""The ways of the contingency table, and the marginal tables over them.

Position s = t·k + i is item i at visit t.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True, eq=False)
class Ways:
    """What is random and what is conditioned on.

    Attributes:
        answers: Persons × positions; -1 is a blank, as is every answer of weight 0.
        frequency: Of each person.
        allowed: Positions × categories: which ones exist.
        blank: The level that stands for a blank at each position: one above its highest category.
        scores: For each weight-sum variable, its weights, positions × categories.
    """

    answers: np.ndarray
    frequency: np.ndarray
    allowed: np.ndarray
    blank: np.ndarray
    scores: dict[str, np.ndarray]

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

    def determines(self, other: "Ways") -> bool:
        """Whether the other's scores are linear functions of these."""
        both = self.allowed & other.allowed & (self.answers.max(axis=0)[:, None] >= 0)
        first = both.argmax(axis=1)[:, None]

        def rank(scores: list[np.ndarray]) -> int:
            rows = [(w - np.take_along_axis(w, first, axis=1))[both] for w in scores]
            return int(np.linalg.matrix_rank(np.array(rows, float))) if rows else 0

        own = list(self.scores.values())
        return rank(own) == rank([*own, *other.scores.values()])


class Factor(NamedTuple):
    """One use of a table: answers x at `positions` fall in row start[person] + strides·x.

    It does not apply where all of them are blank.
    """

    positions: tuple[int, ...]
    strides: tuple[int, ...]
    start: np.ndarray


@dataclass(frozen=True, eq=False)
class Table:
    """A term's table, or the V-items' categories.

    Attributes:
        levels: The labels along each axis: the items', each ending in a blank, then the others.
    """

    name: str
    factors: list[Factor]
    size: int
    levels: tuple[list, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))


def rows_of(space: Ways, factor: Factor) -> np.ndarray:
    """The row that each person's answers fall in; -1 where the factor does not apply."""
    rows, applies = factor.start, np.full(len(factor.start), not factor.positions)
    for s, stride in zip(factor.positions, factor.strides, strict=True):
        given = space.answers[:, s] >= 0
        rows = rows + stride * np.where(given, space.answers[:, s], space.blank[s])
        applies |= given
    return np.where(applies, rows, -1)
