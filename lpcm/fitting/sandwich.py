"""The sandwich over persons or clusters, with its small-sample correction.

The correction is Welch's, carried over. Within each arm, the model's variances of a contrast give
an effective number of units n. The arm's share of the variance grows by n / (n - 1), and the
shares combine into Satterthwaite's degrees of freedom.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from lpcm._dense import crossproduct, product, quadratic_forms
from lpcm._errors import DataError
from lpcm.cml.batches import in_turn
from lpcm.cml.counting import counted_products, pays
from lpcm.cml.moments import ConditionalMoments
from lpcm.cml.protocols import Moments
from lpcm.data import Responses
from lpcm.fitting.model import person_levels

BLOCK = 20_000  # persons at a time, which bounds memory
_CACHED = 80_000  # numbers that stay in the processor's cache
_THREADED = 5e7, 2e10  # products that repay two threads, and end soon enough for Ctrl-C


@dataclass(frozen=True, eq=False)
class Sampling:
    """What was sampled independently, and within which strata means are estimated.

    Attributes:
        weights: Each person's frequency.
        stratum: Each person's arm, or a finer part of the sample with parameters of its own.
        cluster: Each person's cluster, or None if persons are independent.
        spent: The degrees of freedom that estimation takes from each stratum.
        repeats: Where the rows are visits and each cluster is a person, that person's frequency.
    """

    weights: np.ndarray
    stratum: np.ndarray
    cluster: np.ndarray | None = None
    spent: int = 1
    repeats: np.ndarray | None = None

    @classmethod
    def of(cls, data: Responses, cluster: str | None = None) -> Self:
        """Persons within arms, or the clusters that a covariate names."""
        codes = None if cluster is None else person_levels(data, cluster, "cluster=")[0]
        if codes is not None and not codes.any():
            raise DataError(f"cluster={cluster!r} is the same for everybody. Leave it out.")
        regressors = len(data.doses) if len(data.groups) == 1 else 0
        return cls(data.weights, data.group_index, codes, 1 + regressors)

    @property
    def unit(self) -> str:
        return "person" if self.cluster is None or self.repeats is not None else "cluster"

    @cached_property
    def cluster_stratum(self) -> np.ndarray:
        """Each cluster's stratum; all 0 if clusters cut across strata."""
        assert self.cluster is not None
        stratum = np.zeros(self.cluster.max() + 1, np.int64)
        stratum[self.cluster] = self.stratum
        return stratum * np.array_equal(stratum[self.cluster], self.stratum)

    def blocks(self, size: int) -> list[slice]:
        """The persons, so many at a time."""
        return [slice(start, start + size) for start in range(0, len(self.weights), size)]

    def by_unit(
        self, values: Callable[[slice], np.ndarray]
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Blocks of (values, frequency, stratum) for independent units, from persons' values."""
        blocks = self.blocks(BLOCK)
        if self.cluster is None:
            yield from ((values(rows), self.weights[rows], self.stratum[rows]) for rows in blocks)
            return
        sums = np.zeros((len(self.cluster_stratum), values(slice(0, 1)).shape[1]))
        for rows in blocks:
            np.add.at(sums, self.cluster[rows], values(rows) * self.weights[rows, None])
        repeats = np.ones(len(sums)) if self.repeats is None else self.repeats[: len(sums)]
        yield sums / repeats[:, None], repeats, self.cluster_stratum


class Correction(NamedTuple):
    """A factor for a sandwich variance, and its degrees of freedom. Both are NaN below 1 df."""

    factor: np.ndarray
    df: np.ndarray
    strata: np.ndarray  # how many strata bear on it, in effect


@dataclass(frozen=True, eq=False)
class Sandwich:
    """The spread of the persons' gradients at one α."""

    moments: Moments
    sampling: Sampling

    @cached_property
    def n_units(self) -> float:
        """The independent units that carry information."""
        blocks = self.sampling.by_unit(self._informative)
        return float(sum(frequency @ (used[:, 0] > 0) for used, frequency, _ in blocks))

    def spread(self, directions: np.ndarray) -> tuple[np.ndarray, float]:
        """Σ z z' and Σ |z|⁴ over units, where z is a unit's gradient along the directions."""
        return self._products(
            lambda v: product(self.moments.scores(v), directions), *directions.shape
        )

    def covariance(self, directions: np.ndarray) -> np.ndarray:
        """Σ z z' alone."""
        if (meat := self._meat(directions)) is None:
            return self.spread(directions)[0]
        outer = _by_halves(lambda half: product(directions.T, product(meat, half)), directions)
        return (outer + outer.T) / 2

    def variances(self, directions: np.ndarray) -> np.ndarray:
        """The diagonal of `covariance`."""
        if (meat := self._meat(directions)) is None:
            return np.diag(self.spread(directions)[0])
        return _by_halves(partial(quadratic_forms, meat), directions)

    def correction(self, directions: np.ndarray | None, joint: bool = False) -> Correction:
        """For each direction, or jointly. With None, all informative persons count alike."""
        values = self._informative
        if directions is not None:
            by_cell = self._by_cell(directions, joint)
            by_cell = np.vstack([by_cell, np.zeros(by_cell.shape[1])])  # cell -1 adds nothing

            def values(persons: slice) -> np.ndarray:
                return sum(by_cell[cell] for cell in self.moments.cell_of[persons].T)  # type: ignore[return-value]

        strata = np.arange(self.sampling.stratum.max() + 1)[:, None]
        first: np.ndarray = np.array(1e-150)
        second: np.ndarray = np.array(1e-300)
        for variance, frequency, stratum in self.sampling.by_unit(values):
            member = (stratum == strata) * frequency
            first, second = first + member @ variance, second + member @ variance**2
        n, share = first**2 / second, first / first.sum(axis=0)
        left = np.maximum(n - self.sampling.spent, 0.1)
        factor = (share * np.maximum(n / left, 1)).sum(axis=0)
        df = 1 / (share**2 / left).sum(axis=0)
        few = np.where(df < 1 - 1e-9, np.nan, 1)
        return Correction(factor * few, df * few, 1 / (share**2).sum(axis=0))

    def _meat(self, directions: np.ndarray) -> np.ndarray | None:
        """The sum of the gradients' products, if there are directions enough to start from that."""
        (p, q), weights = directions.shape, self.sampling.weights
        if 3 * q < p or len(weights) < p:
            return None
        single = self.sampling.cluster is None and ((weights == 0) | (weights == 1)).all()
        if single and isinstance(self.moments, ConditionalMoments) and pays(self.moments):
            return counted_products(self.moments, weights > 0)
        return self._products(self.moments.scores, p, p)[0]

    def _products(
        self, values: Callable[[slice], np.ndarray], p: int, q: int
    ) -> tuple[np.ndarray, float]:
        """Σ z z' and Σ |z|⁴ over units, for the persons' q `values` from p parameters."""
        sampling, n = self.sampling, len(self.sampling.weights)

        def sums(z: np.ndarray, frequency: np.ndarray) -> tuple[np.ndarray, float]:
            fourth = float(frequency @ np.einsum("vj,vj->v", z, z) ** 2)
            if (frequency != 1).any():
                z *= np.sqrt(frequency)[:, None]
            return crossproduct(z), fourth

        def of_persons(rows: slice) -> tuple[np.ndarray, float]:
            step, end = max(2 * q, _CACHED // max(p, 1), 1), min(rows.stop, n)
            pieces = (slice(at, min(at + step, end)) for at in range(rows.start, end, step))
            return _added(sums(values(v), sampling.weights[v]) for v in pieces)

        fewest, most = _THREADED
        if sampling.cluster is None and (n > BLOCK or n * p * q > fewest) and n * p * q < most:
            halves = sampling.blocks(min(BLOCK, -(-n // 2)))
            return _added(in_turn(of_persons, halves, "errors", 2))
        return _added(sums(z, frequency) for z, frequency, _ in sampling.by_unit(values))

    def _by_cell(self, directions: np.ndarray, joint: bool) -> np.ndarray:
        if joint and isinstance(self.moments, ConditionalMoments):
            return self.moments.total_variances(directions)[:, None]
        by_cell = self.moments.variances(directions)
        return by_cell.sum(axis=1, keepdims=True) if joint else by_cell

    def _informative(self, persons: slice) -> np.ndarray:
        return (self.moments.cell_of[persons] >= 0).any(axis=1, keepdims=True).astype(float)


def _by_halves(function: Callable[[np.ndarray], np.ndarray], directions: np.ndarray) -> np.ndarray:
    """A function of each column, on two threads where that pays."""
    (p, q), (fewest, most) = directions.shape, _THREADED
    if not fewest < p * p * q < most:
        return function(directions)
    return np.hstack(list(in_turn(function, np.array_split(directions, 2, axis=1), "errors")))


def _added(parts: Iterator[tuple[np.ndarray, float]]) -> tuple[np.ndarray, float]:
    outer, fourth = next(parts)
    for more, further in parts:
        outer += more
        fourth += further
    return outer, fourth
