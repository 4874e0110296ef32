"""Mellenbergh & Vijn's (1981) logit model for the item × score × response table."""

from dataclasses import dataclass, field
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import linalg, special

from lpcm._errors import ConvergenceError, DesignError, EstimationWarning, listing, warn
from lpcm._rank import aliases
from lpcm._text import Displayed, Page, count
from lpcm.cml.solver import Solution, solve
from lpcm.data import Responses
from lpcm.design.layout import bracketed
from lpcm.fitting import HypothesisTest
from lpcm.fitting.divergence import not_finite
from lpcm.loglinear.counts import count_table
from lpcm.loglinear.engine.binomial import BinomialLikelihood
from lpcm.loglinear.engine.newton import newton
from lpcm.loglinear.result import table_test
from lpcm.loglinear.u_terms import u_terms

_CAVEATS = (
    "These are the unconditional (joint) maximum likelihood estimates. For k items they are "
    "inconsistent, and too far apart by about k / (k - 1); lpcm.fit gives the conditional ones.",
    "Errors and p-values treat the table's rows as independent, although each person counts once "
    "for every item. They are approximate.",
)


@dataclass(frozen=True, eq=False, repr=False)
class LogitFit(Displayed):
    """The fit of logit P = C + D_item + A_score. `lpcm.loglinear.logit_model` makes it.

    Attributes:
        params: The constant, and effects that sum to 0 over each index. A higher one means more
            ones, so an item's is its easiness.
        bse: Their standard errors.
        fitted: The table, with the expected counts and each row's share of both statistics.
        pearson_chi2: Equation (16).
        deviance: G², equation (17).
        df_resid: Their degrees of freedom.
        notes: What was left out, and how to read the estimates.
    """

    params: pd.Series
    bse: pd.Series
    fitted: pd.DataFrame
    pearson_chi2: float
    deviance: float
    df_resid: int
    notes: tuple[str, ...]
    _solved: tuple[np.ndarray, Solution] | None = field(default=None, kw_only=True)

    @property
    def u_terms(self) -> pd.DataFrame:
        """The loglinear form, equation (13): `term`, its levels, `estimate` and `se`.

        The ways are 1 for `item`, 2 for `score` and 3 for `response`. By equation (15), u3, u13
        and u23 at response 1 are half the constant and half the effects.
        """
        if self._solved is None:
            raise DesignError("Only a result of lpcm.loglinear.logit_model has u-terms.")
        return u_terms(self.fitted, *self._solved)

    @property
    def item_contributions(self) -> pd.DataFrame:
        """Each item's share of χ² and G², equations (18) and (19). They are not tests."""
        return self.fitted.groupby("item", sort=False)[["pearson_chi2", "deviance"]].sum()

    def goodness_of_fit(self) -> HypothesisTest:
        """The likelihood-ratio test against the saturated table. Its `table` adds Pearson's χ²."""
        name = "Test against the item × score × response table"
        return table_test(name, self.deviance, self.pearson_chi2, self.df_resid, _CAVEATS[1:])

    def summary(self) -> Page:
        """The fit, the estimates and the items' contributions."""
        page, ways = Page(), self.fitted[["item", "score"]].nunique()
        page.paragraph(
            f"Logit model of {count(ways['item'], 'item')} × {count(ways['score'], 'score group')}"
            f": χ² = {self.pearson_chi2:.2f}, G² = {self.deviance:.2f}, on {self.df_resid} df."
        )
        page.table(pd.concat([self.params, self.bse], axis=1).reset_index())
        page.table(self.item_contributions.reset_index().astype({"item": str}))
        page.bullets(self.notes)
        return page


def logit_model(
    table: pd.DataFrame | Responses,
    *,
    facets: pd.DataFrame | None = None,
    interactions: bool = True,
) -> LogitFit:
    """Fit Mellenbergh & Vijn's logit model. Its estimates are the unconditional ones.

    Args:
        table: Counts in the columns item, score, ones and zeros; or dichotomous `Responses`.
        facets: Items × facets: each item's element of each facet. Their effects replace the
            items' own, as in equation (20).
        interactions: Whether the facets interact. If not, their effects only add.
    """
    counts, notes = count_table(table)
    ways = counts[["item"]] if facets is None else _elements(facets, counts["item"])
    orders = range(1, ways.shape[1] + 1 if interactions else 2)
    terms = [ways[list(names)] for order in orders for names in combinations(ways, order)]
    x, report, names = _design([counts[[]], *terms, counts[["score"]]])
    ones, zeros = counts["ones"].to_numpy(float), counts["zeros"].to_numpy(float)
    solution = solve(BinomialLikelihood(x, ones, zeros), climb=newton)
    if not solution.converged:
        raise ConvergenceError("The logit model did not converge. Merge the thinnest score groups.")

    estimates = report @ solution.alpha + solution.limits(report)
    variance = np.einsum("ij,ij->i", report @ solution.covariance, report)
    errors = np.where(np.isfinite(estimates), np.sqrt(np.abs(variance)), np.nan)
    if solution.cone is not None:
        notes.append(not_finite(names, solution, report))
        warn(notes[-1], EstimationWarning)
    observed, logit = np.array([ones, zeros]), x @ solution.alpha
    expected = np.maximum((ones + zeros) * special.expit([logit, -logit]), 1e-300)
    fitted = counts.assign(
        expected_ones=expected[0],
        expected_zeros=expected[1],
        pearson_chi2=((observed - expected) ** 2 / expected).sum(axis=0),
        deviance=2 * special.rel_entr(observed, expected).sum(axis=0),
    )
    if (thin := (expected < 5).mean()) > 0.2:
        notes.append(f"{thin:.0%} of the expected counts are under 5, so χ² is a rough reference.")
    index = pd.Index(names, name="parameter")
    return LogitFit(
        pd.Series(estimates, index, name="estimate"),
        pd.Series(errors, index, name="se"),
        fitted,
        float(fitted["pearson_chi2"].sum()),
        max(float(fitted["deviance"].sum()), 0.0),
        len(counts) - x.shape[1],
        (*notes, *_CAVEATS),
        _solved=(x, solution),
    )


def _elements(facets: pd.DataFrame, items: pd.Series) -> pd.DataFrame:
    """The facets' elements for each row of the table."""
    given = pd.DataFrame(facets).rename(index=str, columns=str)
    if (
        given.index.has_duplicates
        or given.columns.has_duplicates
        or "score" in given
        or given.empty
    ):
        raise DesignError(
            "facets= needs one row for each item, and one column for each facet, none of them "
            "called 'score'."
        )
    elements = given.reindex(items.astype(str))
    if len(absent := elements.index[elements.isna().any(axis=1)].unique()):
        raise DesignError(
            f"facets= lacks an element for item {listing(absent)}. Give a DataFrame with the items "
            "as its index and a column for each facet."
        )
    return elements.reset_index(drop=True)


def _design(terms: list[pd.DataFrame]) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Deviation-coded columns; the matrix that gives every level's effect; and their names."""
    blocks, codings, names, owners = [], [], [], []
    for term in terms:
        ways = [pd.factorize(term[name], sort=name == "score") for name in term]
        sizes = [len(levels) for _, levels in ways]
        axes = [np.vstack([np.eye(n - 1), -np.ones((1, n - 1))]) for n in sizes]
        coding: np.ndarray = np.ones((1, 1))
        for axis in axes:
            coding = np.kron(coding, axis)
        codings.append(coding)
        cell = (
            np.ravel_multi_index([c for c, _ in ways], sizes) if ways else np.zeros(len(term), int)
        )
        blocks.append(coding[cell])
        stem = ":".join(term) or "constant"
        names += [bracketed(stem, *labels) for labels in product(*(levels for _, levels in ways))]
        owners += [stem] * blocks[-1].shape[1]
    x = np.hstack(blocks)
    if found := aliases(x.T @ x):
        raise DesignError(
            f"The table cannot tell {listing(dict.fromkeys(owners[j] for j in found))} from the "
            "other effects. Score groups need items in common, and facets that interact need an "
            "item for every combination of elements; interactions=False needs fewer."
        )
    return x, linalg.block_diag(*codings), names
