"""The numbers among the answers, by item."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpcm.data.shapes.cube import Cube


@dataclass(frozen=True, eq=False)
class Seen:
    """Items × distinct cells: each one's number, and how often it is an answer to be ranged."""

    cube: Cube
    numbers: np.ndarray
    counts: np.ndarray

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Each item's lowest and highest number; infinite if it has none."""
        low = np.where(self.counts > 0, self.numbers, np.inf).min(axis=1)
        return low, np.where(self.counts > 0, self.numbers, -np.inf).max(axis=1)

    def frequencies(self, items: list[int]) -> dict[int, int]:
        """How often these items have each number, in rising order."""
        counts = self.counts[items]
        values, which = np.unique(self.numbers[items][counts > 0], return_inverse=True)
        totals = np.bincount(which, counts[counts > 0])
        return {int(value): int(total) for value, total in zip(values, totals, strict=True)}

    def locate(self, items: list[int], value: int) -> tuple[int, str]:
        """The first of these items to have a number, and where."""
        n, cell = np.argwhere((self.numbers[items] == float(value)) & (self.counts[items] > 0))[0]
        return items[n], self.cube.locate(items[n], cell)
