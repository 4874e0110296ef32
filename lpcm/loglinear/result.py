"""The fit of a loglinear Rasch model."""

from functools import cached_property

import numpy as np
import pandas as pd

from lpcm._errors import DesignError, EstimationWarning, listing, warn
from lpcm._text import Page, count
from lpcm.design.layout import EFFECTS
from lpcm.fitting import HypothesisTest
from lpcm.fitting.accounting import unused_notes
from lpcm.fitting.estimates import Estimates
from lpcm.fitting.restrictions import chi_square_p
from lpcm.loglinear.coding import BLANK
from lpcm.loglinear.core import LoglinearCore
from lpcm.loglinear.terms import Written, parse

NO_ROBUST = "This test of the whole table has no robust form."
_CONTRASTS = {
    "simple": "simple contrasts",
    "deviation": "deviation contrasts",
    "last": "contrasts against the last level",
}


class LoglinearFit(Estimates[LoglinearCore]):
    """A fitted loglinear model. `lpcm.loglinear.fit` makes it.

    `llf` and `n_params` are conditional on the scores and the background variables.

    Attributes:
        terms: The model's terms, with their lower-order relatives.
    """

    def __init__(self, core: LoglinearCore) -> None:
        super().__init__(core)
        self.terms = tuple(table.name for table in core.problem.trellis.tables[1:])
        self._problem, self._table = core.problem, core.full_table

    @property
    def interactions(self) -> pd.DataFrame:
        """The terms' parameters, in logits, with errors, 95% intervals and p-values."""
        table_of = self._problem.table_of
        names = {
            "term": np.array(["", *self.terms], object)[table_of],
            "parameter": self._core.names,
        }
        table = pd.DataFrame(names | self._core.columns(self._core.each, 0.05))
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
            "Test against the full table", *self._goodness(), self.df_resid, self._core.sparse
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
        notes = [*unused_notes(self._problem.model), *self._problem.remarks, *self._core.warnings]
        if any(parameter.term == BLANK for parameter in self._core.parameters):
            notes.append(
                "Parameters marked 'blank' adjust an answer whose partner in a term is missing, "
                "so that missing answers do not pass for dependence or change."
            )
        if {"ipf", "newton"} <= {line.step for line in self._core.solution.history}:
            notes.append("Proportional fitting stalled, and Newton–Raphson finished the fit.")
        return (*notes, *self._core.lacking_errors())

    def summary(self) -> Page:
        """The size of the model, its parameters of change and interaction, its fit, and notes."""
        page, scores = Page(), self._problem.space.scores
        page.paragraph(
            f"Loglinear model given {listing(scores) or 'no score'}: "
            f"{count(self.n_params, 'parameter')}, conditional log-likelihood {self.llf:.3f}. "
            f"{self.nobs:,} of {count(self.data.weights.sum(), 'person')} carry information."
            + f" The control group is {self.data.groups[0]}."
            * self._core.has_control
        )
        table = self._core.table()
        kinds = np.array([parameter.term for parameter in self._core.parameters], object)
        page.table(table if (kinds == "item").all() else table[kinds != "item"])
        page.paragraph(
            f"Estimates are in logits, with {_CONTRASTS[self._problem.coding.contrast]}. Intervals "
            f"are 95%, {'robust' if self.inference == 'robust' else 'model-based'}."
            + " Effects are net of the terms, so their size differs from that of lpcm.fit's."
            * bool(self.terms and np.isin(kinds, EFFECTS).any())
        )
        if self.converged and not self._core.sparse:
            g2, chi2 = self._table.statistics
            page.paragraph(f"Full table: G² = {g2:.2f}, χ² = {chi2:.2f}, on {self.df_resid} df.")
        page.bullets([*self.notes, *self._core.sparse])
        return page

    def _goodness(self) -> tuple[float, float]:
        self._core.require_convergence()
        for message in self._core.sparse:
            warn(message, EstimationWarning)
        return self._table.statistics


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
