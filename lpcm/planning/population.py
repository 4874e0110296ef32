"""A fixed, large population that stands for a scenario's expected likelihood.

Its persons are spread by Sobol' points. What chance adds to their answers is known but for a small
remainder, and is taken out of the sufficient statistics again, as a control variate.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lpcm._errors import ConvergenceError, held_warnings
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.solver import Solution, solve
from lpcm.data import Responses
from lpcm.fitting import fit
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.estimates import core_of
from lpcm.fitting.model import Model
from lpcm.planning import drawing
from lpcm.planning.scenario import Scenario

_PERSONS = 2**14
_FEWEST = 2**10  # in a group
_PATTERNS = 64  # of blanks; each one costs a pass of the recurrences


def sobol_stream(dimensions: int) -> Callable[[int], np.ndarray]:
    """Gives the next so many of always the same evenly spread points in the unit cube."""
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, seed=0).random


def sobol(n: int, dimensions: int) -> np.ndarray:
    """The first n of them. n is a power of 2."""
    return sobol_stream(dimensions)(n)


def blank_patterns(scenario: Scenario, each: int, rng: np.random.Generator) -> np.ndarray:
    """Persons × times × items: a few even patterns of blanks, the same in every group."""
    shape = scenario.layout.presented.shape
    ranks = rng.random((_PATTERNS, *shape)).argsort(axis=0)
    patterns = (ranks + rng.random(shape)) / _PATTERNS < scenario.blanks
    return patterns[np.tile(rng.permutation(each) % _PATTERNS, len(scenario.layout.groups))]


@dataclass(frozen=True, eq=False)
class Population:
    """Persons, weighted to the groups' shares, and their answers."""

    scenario: Scenario
    people: drawing.Persons
    data: Responses

    @classmethod
    def of(cls, scenario: Scenario, shares: np.ndarray) -> Self:
        rng, n_groups = np.random.default_rng(0), len(shares)
        each = max(_PERSONS >> (n_groups - 1).bit_length(), _FEWEST)
        uniform = np.tile(sobol(each, drawing.dimensions(scenario)), (n_groups, 1))
        path = scenario.paths.enrolled(np.full(n_groups, each))
        people = drawing.persons(scenario, path, uniform, blank_patterns(scenario, each, rng))
        luck = drawing.random_luck(scenario, len(path), rng)
        data = drawing.observed(scenario, people, drawing.complete(scenario, people, luck))
        weights = (n_groups * shares / shares.sum())[data.group_index]
        return cls(scenario, people, replace(data, weights=weights))

    def limit(self, arguments: dict[str, Any]) -> tuple[ConditionalCore, Solution]:
        """A model's fit to these answers, and what it tends to in an endless trial."""
        with held_warnings():
            fitted = core_of(fit(self.data, **arguments))
        expected = _Expected(fitted.likelihood, self._chance(fitted.model))
        solution = solve(expected, fitted.solution.alpha, max_iter=300)
        if not solution.converged or solution.cone is not None:
            raise ConvergenceError(
                f"Even {len(self.data.weights):,} persons would not give this model finite "
                "estimates, as some categories would hardly be used. Check that the effects are in "
                "logits per unit of dose, and that trait_mean lies among the thresholds."
            )
        return fitted, solution

    def _chance(self, model: Model) -> np.ndarray:
        """V-items × categories: counts less their expectation, given trait and (linearly) score."""
        scores, trait = self.data.scores, model.weights.trait
        (n, n_times, k), h = scores.shape, np.arange(self.scenario.delta.shape[1])
        member = np.eye(trait.max() + 1)[trait]
        surplus, variance = np.zeros((2, n, member.shape[1]))
        for t in range(n_times):
            p = drawing.chances(self.scenario, self.people, t)
            mean, given = p @ h, scores[:, t] >= 0
            surplus += (given * (scores[:, t] - mean)) @ member
            variance += (given * (p @ h**2 - mean**2)) @ member
        tilt = (surplus / np.maximum(variance, 1e-9))[:, trait, None]

        total = np.zeros((len(model.origin), k, len(h)))
        for t in range(n_times):
            p = drawing.chances(self.scenario, self.people, t)
            chance = (scores[:, t, :, None] == h) - p * (1 + tilt * (h - (p @ h)[..., None]))
            weight = self.data.weights[:, None] * (scores[:, t] >= 0)
            np.add.at(total, model.condition[:, t], chance * weight[..., None])
        return total.reshape(-1, len(h)) * np.isfinite(model.weights.offset)


class _Expected(ConditionalLikelihood):
    """A likelihood with the share of chance taken out of its counts."""

    def __init__(self, observed: ConditionalLikelihood, chance: np.ndarray) -> None:
        super().__init__(observed.pool, observed.w, observed.offset)
        self._slope = self.w.T @ chance.ravel()
        self._level = np.vdot(chance, np.nan_to_num(self.offset, neginf=0))

    def evaluate(self, alpha: np.ndarray) -> tuple[float, np.ndarray]:
        llf, gradient = super().evaluate(alpha)
        return float(llf - self._slope @ alpha - self._level), gradient - self._slope
