"""A marginal likelihood, and its value at one point."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpcm.mixed.engine.covariance import Covariance
from lpcm.mixed.engine.observations import Observations, Totals
from lpcm.mixed.engine.propagation import Marginal

_BLOCK = 500_000  # numbers in one array at a time, which bounds memory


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

    def gram(self, w: np.ndarray) -> np.ndarray:
        """Σ X'WX over persons."""
        n_profiles, n_times, p = self.design.shape
        totals = np.zeros((n_profiles, n_times, n_times))
        order, starts = self._by_profile
        totals[self.profile[order[starts]]] = np.add.reduceat(
            w[order] * self.weights[order, None, None], starts
        )
        flat = self.design.reshape(n_profiles * n_times, p)
        return flat.T @ (totals @ self.design).reshape(flat.shape)

    @cached_property
    def _members(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.group == g) for g in range(self.group.max() + 1)]

    @cached_property
    def _by_profile(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self.profile, kind="stable")
        return order, np.flatnonzero(np.diff(self.profile[order], prepend=-1))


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
    def gram(self) -> np.ndarray:
        """The information on β, if Σ were known."""
        return self.problem.gram(self.marginal.w)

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
