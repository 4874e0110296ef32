"""A marginal likelihood, and its value at one point."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpcm._dense import product
from lpcm._rows import distinct_rows
from lpcm.mixed.engine.covariance import Covariance
from lpcm.mixed.engine.observations import Observations, Totals
from lpcm.mixed.engine.propagation import Marginal

_BLOCK = 500_000  # numbers in one array at a time, which bounds memory
_FEW = 4  # profiles that are quicker summed by a dense product


@dataclass(frozen=True, eq=False)
class Problem:
    """Outcomes with a linear model of their means.

    Attributes:
        design: Profiles × times × parameters, of full rank on the visits that were seen.
        offset: Profiles × times: the fixed part of the means.
        profile: Of each person.
        group: Which covariance matrix each person has.
    """

    observations: Observations
    design: np.ndarray
    offset: np.ndarray
    profile: np.ndarray
    group: np.ndarray
    weights: np.ndarray

    @property
    def restricted(self) -> bool:
        """Totals are fitted by REML."""
        return isinstance(self.observations, Totals)

    def means(self, beta: np.ndarray) -> np.ndarray:
        """Persons × times."""
        return (self.design @ beta + self.offset)[self.profile]

    def blocks(self, size: int) -> Iterator[tuple[int, np.ndarray]]:
        """Each group's persons, a few at a time, for work that needs `size` numbers for each."""
        step = max(1, _BLOCK // max(size, 1))
        for g, members in enumerate(self._members):
            yield from ((g, members[at : at + step]) for at in range(0, len(members), step))

    @cached_property
    def kinds(self) -> "Kinds":
        """Totals of the same visits have the same W, so sums of it need each kind only once."""
        if not isinstance(self.observations, Totals):
            return Kinds(self, slice(None), np.arange(len(self.weights)))
        columns = self.observations.pattern, self.group, self.profile
        first, kind = distinct_rows(columns, len(self.weights))
        own = self.profile[first], self.group[first], np.bincount(kind, self.weights)
        seen = Totals(self.observations.values[first])
        return Kinds(Problem(seen, self.design, self.offset, *own), first, kind)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The weighted sums of the persons' values, by profile."""
        return (self._weighing @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def gram(self, w: np.ndarray) -> np.ndarray:
        """Σ X'WX over persons."""
        n_profiles, n_times, p = self.design.shape
        flat = self.design.reshape(n_profiles * n_times, p)
        return product(flat.T, (self.totals(w) @ self.design).reshape(flat.shape))

    @cached_property
    def _members(self) -> list[np.ndarray]:
        order = np.argsort(self.profile, kind="stable")  # so that a block has few profiles
        return [order[self.group[order] == g] for g in range(self.group.max() + 1)]

    @cached_property
    def _weighing(self) -> np.ndarray | sparse.csc_array:
        if len(self.design) <= _FEW:
            return (self.profile == np.arange(len(self.design))[:, None]) * self.weights
        starts, shape = np.arange(len(self.weights) + 1), (len(self.design), len(self.weights))
        return sparse.csc_array((self.weights, self.profile, starts), shape)


class Kinds(NamedTuple):
    """The persons who share a design and a W."""

    merged: Problem  # with one person of each kind, who has the weight of them all
    first: np.ndarray | slice  # those persons
    of: np.ndarray  # each person's kind


@dataclass(frozen=True, eq=False)
class Point:
    """The likelihood at given β and Σ."""

    problem: Problem
    beta: np.ndarray
    covariance: Covariance

    @cached_property
    def marginal(self) -> Marginal:
        problem = self.problem
        mu, sigma = problem.means(self.beta), self.covariance.sigma
        return problem.observations.marginal(mu, sigma, problem.group)

    @cached_property
    def w(self) -> np.ndarray:
        """W for each kind of person."""
        return self.marginal.w[self.problem.kinds.first]

    @cached_property
    def gram(self) -> np.ndarray:
        """The information on β, if Σ were known."""
        return self.problem.kinds.merged.gram(self.w)

    @cached_property
    def llf(self) -> float:
        if not np.isfinite(self.marginal.llf).all():
            return -np.inf
        llf = float(self.problem.weights @ self.marginal.llf)
        if self.problem.restricted:
            llf -= np.linalg.slogdet(self.gram / (2 * np.pi))[1] / 2
        return llf

    def moved(self, step: np.ndarray) -> "Point":
        """After a step in β, then in Σ's parameters."""
        p = len(self.beta)
        return Point(self.problem, self.beta + step[:p], self.covariance.moved(step[p:]))

    def posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """Each person's mean traits given their answers, and M = I - ΣW. The covariance is MΣ."""
        sigma, (_, a, w) = self.covariance.sigma[self.problem.group], self.marginal
        mean = self.problem.means(self.beta) + np.einsum("vst,vt->vs", sigma, a)
        return mean, np.eye(a.shape[1]) - sigma @ w
