"""Power from the expected information, for any number of persons.

In units of their model-based errors, the tested estimates are normal around `shift`, with a
covariance that is the identity if the model holds and the sandwich if persons differ in change.
The likelihood-ratio statistic is their sum of squares.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from lpcm._errors import listing
from lpcm._rank import aliases
from lpcm.cml.solver import Solution
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.contrasts import contrast_matrix
from lpcm.fitting.restrictions import denominator_df, whiten
from lpcm.fitting.sandwich import Sandwich
from lpcm.hypotheses.comparison import TEST_NAMES
from lpcm.hypotheses.nesting import nested, restrictions_of
from lpcm.planning.population import Population, sobol
from lpcm.planning.question import Question
from lpcm.planning.scenario import Scenario

_POINTS = 2**13


@dataclass(frozen=True, eq=False)
class Expectation:
    """A test in a scenario, for groups in fixed proportions.

    Attributes:
        shift: For one person, along the axes of the covariance. It grows as the root of n.
        variances: Along those axes.
    """

    scenario: Scenario
    question: Question
    name: str
    shift: np.ndarray
    variances: np.ndarray
    directions: np.ndarray
    core: ConditionalCore
    solution: Solution

    @classmethod
    def of(cls, scenario: Scenario, question: Question, shares: np.ndarray) -> Self:
        population = Population.of(scenario, shares)
        core, solution = population.limit(question.alternative)
        if question.null is None:
            assert question.contrasts is not None
            rows, labels = contrast_matrix(question.contrasts, core.names)
            rows = np.delete(rows, list(aliases(rows @ rows.T)), axis=0)
            subject, point = listing(labels, 3), np.zeros(core.n_params)
        else:
            smaller, null = population.limit(question.null)
            embedding = nested(smaller, core)
            rows = restrictions_of(embedding, core.scale)
            subject, point = question.subject, embedding.shift
        directions = whiten(solution, rows)
        shift = np.linalg.solve(rows @ directions, rows @ (solution.alpha - point))
        if question.method != "wald":
            shift *= np.sqrt(max(2 * (solution.llf - null.llf), 0) / (shift @ shift + 1e-300))
        outer, _ = Sandwich(solution.moments, core.sampling).spread(directions)
        variances, axes = np.linalg.eigh(outer)
        shift = axes.T @ shift / np.sqrt(population.data.weights.sum())
        name = f"{TEST_NAMES[question.method]} of {subject}"
        return cls(scenario, question, name, shift, variances, directions, core, solution)

    def power(self, n: float, inference: str) -> float:
        """The chance that the test rejects. It is 0 with too few persons for a robust p-value."""
        q, level = len(self.shift), self.question.alpha
        if inference == "model":
            return float(np.mean(self._statistics(n) > special.chdtri(q, level)))
        correction = self._sandwich(n).correction(self.directions, joint=True)
        _, df, strata = (float(x[0]) for x in correction)
        wald = self.question.method == "wald"
        if not df >= (q if wald else 1):
            return 0.0
        if wald:
            from scipy.stats import ncf

            noncentrality = np.clip(n * self.shift**2 @ (1 / self.variances), 1e-12, 1e8)
            critical = special.fdtri(q, df - q + 1, 1 - level)
            return float(ncf.sf(critical, q, df - q + 1, noncentrality))
        trace = self.variances.sum()
        shape = trace**2 / (self.variances @ self.variances)
        spare = denominator_df(shape, df, strata)
        critical = trace * special.fdtri(shape, spare, 1 - level)
        return float(special.chdtr(spare, spare * self._statistics(n) / critical).mean())

    def effects(self, n: float) -> pd.DataFrame:
        """The analysis model's parameters of change: assumed, expected, and their errors."""
        values = self.scenario.values
        shown = [
            j
            for j, p in enumerate(self.core.parameters)
            if p.name in values or p.term not in ("item", "custom", "freed")
        ]
        names, covariance = [self.core.names[j] for j in shown], self.solution.covariance
        scale = self.core.data.weights.sum() / n
        outer, _ = self._sandwich(n).spread(covariance[:, shown])
        columns = {
            "parameter": names,
            "assumed": [values.get(name, np.nan) for name in names],
            "expected_estimate": self.solution.alpha[shown],
            "se_model": np.sqrt(np.diag(covariance)[shown] * scale),
            "se_robust": np.sqrt(np.diag(outer)) * scale,
        }
        return pd.DataFrame(columns)

    def _sandwich(self, n: float) -> Sandwich:
        sampling = self.core.sampling
        weights = sampling.weights * n / sampling.weights.sum()
        return Sandwich(self.solution.moments, replace(sampling, weights=weights))

    def _statistics(self, n: float) -> np.ndarray:
        return ((self._errors + np.sqrt(n) * self.shift) ** 2).sum(axis=1)

    @cached_property
    def _errors(self) -> np.ndarray:
        uniform = np.clip(sobol(_POINTS, len(self.shift)), 1e-12, 1 - 1e-12)
        return special.ndtri(uniform) * np.sqrt(self.variances)
