"""The fit of a loglinear Rasch model."""

from functools import cached_property

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, EstimationWarning, listing, warn
from lpcm._text import Page, count
from lpcm.cml.solver import Solution
from lpcm.design.layout import EFFECTS
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.accounting import unused_notes
from lpcm.fitting.divergence import not_finite
from lpcm.fitting.estimates import Embedding, Estimates
from lpcm.fitting.hypothesis_test import Inference
from lpcm.fitting.restrictions import chi_square_p
from lpcm.fitting.sandwich import Sampling
from lpcm.loglinear.coding import BLANK
from lpcm.loglinear.full_table import FullTable
from lpcm.loglinear.nesting import embed
from lpcm.loglinear.problem import Problem
from lpcm.loglinear.space import Space
from lpcm.loglinear.terms import Written, parse

NO_ROBUST = "This test of the whole table has no robust form."
_SPARSE = 0.2  # Cochran's rule: at most this share of the cells may expect under 5


class LoglinearFit(Estimates):
    """A fitted loglinear model. `lpcm.loglinear.fit` makes it.

    `llf` and `n_params` are conditional on the scores and the background variables.

    Attributes:
        terms: The model's terms, with their lower-order relatives.
    """

    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        sampling: Sampling,
        inference: Inference,
        background: tuple[str, ...],
    ) -> None:
        data, likelihood = problem.model.data, problem.likelihood
        super().__init__(data, problem.parameters, likelihood, solution, sampling, inference)
        self.terms = tuple(table.name for table in problem.trellis.tables[1:])
        self._problem, self._table = problem, FullTable(problem, solution, background)

    @property
    def interactions(self) -> pd.DataFrame:
        """The terms' parameters, in logits, with errors, 95% intervals and p-values."""
        table_of = self._problem.table_of
        names = {"term": np.array(["", *self.terms], object)[table_of], "parameter": self._names}
        table = pd.DataFrame(names | self._columns(self._all, 0.05))
        return table[table_of > 0].reset_index(drop=True)

    @property
    def deviance(self) -> float:
        """G² against the full table. It warns where the table is too sparse for χ²."""
        return self._goodness()[0]

    @property
    def pearson_chi2(self) -> float:
        """Pearson's χ² over the full table. It warns where the table is too sparse for χ²."""
        return self._goodness()[1]

    @property
    def df_resid(self) -> int:
        """Their df. Structural zeros, and scores that nobody has, are no part of the table."""
        return self._table.df

    @property
    def score_parameters(self) -> pd.DataFrame:
        """Tjur's parameters for each score that somebody has, within each background and pattern.

        `q` is the score's probability in the extended random model. A response pattern's expected
        count in the Poisson model is `mu` times the exponential of its parameters' sum.
        """
        return self._table.score_parameters()

    def goodness_of_fit(self) -> HypothesisTest:
        """The likelihood-ratio test against the full table. Its `table` adds Pearson's χ²."""
        return table_test(
            "Test against the full table", *self._goodness(), self.df_resid, self._sparse
        )

    def margin(self, variables: Written) -> pd.DataFrame:
        """Any marginal table, observed and expected, such as "q1:q5:group" or "q2:score".

        It is summed over the visits unless it holds "time" or names them, as in "q1@0:q1@1".
        Answers are scored from 0, and a blank is None.
        """
        terms = parse(self._problem.space, variables)
        if len(terms) > 1 or terms[0].linear:
            raise DesignError(f"margin({variables!r}) must name one table, such as 'q1:q2'.")
        return self._table.margin(terms[0])

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was left out, what has no finite estimate or robust error, and why."""
        notes = [*unused_notes(self._problem.model), *self._problem.remarks, *self._warnings]
        if any(parameter.term == BLANK for parameter in self._parameters):
            notes.append(
                "Parameters marked 'blank' adjust an answer whose partner in a term is missing, "
                "so that missing answers do not pass for dependence or change."
            )
        if {"ipf", "newton"} <= {line.step for line in self._solution.history}:
            notes.append("Proportional fitting stalled, and Newton–Raphson finished the fit.")
        return (*notes, *self._lacking_errors())

    def summary(self) -> Page:
        """The size of the model, its parameters of change and interaction, its fit, and notes."""
        page, scores = Page(), self._problem.space.scores
        page.paragraph(
            f"Loglinear model given {listing(scores) or 'no score'}: "
            f"{count(self.n_params, 'parameter')}, conditional log-likelihood {self.llf:.3f}. "
            f"{self.nobs:,} of {count(self.data.weights.sum(), 'person')} carry information."
            + f" The control group is {self.data.groups[0]}."
            * self._has_control
        )
        table = pd.DataFrame({"parameter": self._names} | self._columns(self._all, 0.05))
        kinds = np.array([parameter.term for parameter in self._parameters], object)
        page.table(table if (kinds == "item").all() else table[kinds != "item"])
        page.paragraph(
            f"Estimates are in logits, with {self._problem.coding.contrast} contrasts. Intervals "
            f"are 95%, {'robust' if self.inference == 'robust' else 'model-based'}."
            + " Effects are net of the terms, so their size differs from that of lpcm.fit's."
            * bool(self.terms and np.isin(kinds, EFFECTS).any())
        )
        if self.converged and not self._sparse:
            g2, chi2 = self._table.statistics
            page.paragraph(f"Full table: G² = {g2:.2f}, χ² = {chi2:.2f}, on {self.df_resid} df.")
        page.bullets([*self.notes, *self._sparse])
        return page

    def _goodness(self) -> tuple[float, float]:
        self._require_convergence()
        for message in self._sparse:
            warn(message, EstimationWarning)
        return self._table.statistics

    @property
    def _sparse(self) -> tuple[str, ...]:
        if (share := self._table.sparse_share) <= _SPARSE:
            return ()
        return (
            f"The full table is too sparse for G² and Pearson's χ² to follow χ²: {share:.0%} of "
            "its cells lie in strata with under 5 persons to a cell. Test single terms with "
            "lpcm.compare or lpcm.loglinear.screen.",
        )

    @cached_property
    def _warnings(self) -> list[str]:
        """The notes that deserve a warning."""
        warnings = list(self._problem.omissions)
        if not self.converged:
            remedy = "Raise max_iter, use method='newton', or fit a model with fewer parameters."
            warnings.append(self._stopped(remedy))
        elif self._solution.cone is not None:
            warnings.append(
                f"{not_finite(self._names, self._estimates)} The usual cause is an empty cell in a "
                "marginal table: margin() shows it, and a linear() term avoids it."
            )
        return warnings

    def _embed(self, smaller: Estimates) -> Embedding | None:
        if not isinstance(smaller, LoglinearFit | Fit):
            return None
        inner = smaller._problem if isinstance(smaller, LoglinearFit) else smaller._model
        own, other = (
            self._problem.space,
            inner.space if isinstance(inner, Problem) else Space.of(inner),
        )
        if not (own.determines(other) and other.determines(own)):
            raise DesignError(
                "The two fits condition on different scores, so their likelihoods cannot be "
                "compared. Give both the same scores, or use lpcm.loglinear.compare_scores."
            )
        return embed(inner, self._problem)


def table_test(
    name: str, g2: float, chi2: float, df: int, notes: tuple[str, ...]
) -> HypothesisTest:
    """G² as a test, with Pearson's χ² beside it in the table."""
    p = [chi_square_p(statistic, float(min(df, 10**300))) for statistic in (g2, chi2)]
    table = pd.DataFrame({"statistic": [g2, chi2], "p_model": p}, ["deviance", "pearson_chi2"])
    saturated = ("The model is saturated, so there is nothing to test.",) * (df == 0)
    return HypothesisTest(
        name, g2, df, p[0], np.nan, "model", (*notes, *saturated, NO_ROBUST), table
    )
