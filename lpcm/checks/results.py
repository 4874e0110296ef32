"""The kinds of `HypothesisTest` that checks return."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm._text import Page
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.estimates import core_of
from lpcm.fitting.hypothesis_test import Inference
from lpcm.fitting.restrictions import holm


@dataclass(frozen=True, eq=False, repr=False)
class ItemTests(HypothesisTest):
    """A test of each item, in `table`.

    `statistic` and `df` are those of the worst item, whose name is `worst`. The p-values are the
    smallest after Holm's adjustment, so they test that every item fits.
    """

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    worst: str = ""

    def flagged(self, alpha: float = 0.05) -> list[str]:
        """The items whose adjusted p-value is below `alpha`, worst first."""
        rows = _worst_first(self.table, self.inference)
        return list(dict.fromkeys(rows["item"][rows["p_holm"] < alpha]))

    def summary(self) -> Page:
        """The test and its notes, then the table."""
        page = super().summary()
        page.table(self.table)
        return page


@dataclass(frozen=True, eq=False, repr=False)
class AndersenTest(HypothesisTest):
    """The result of `andersen`.

    Attributes:
        table: Each subgroup's estimates, on a common normalisation, with their errors.
        subgroups: Each subgroup's informative persons, log-likelihood and finite parameters.
        items: A Wald test for each item, that its β are the same in all subgroups.
    """

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    subgroups: pd.DataFrame = field(default_factory=pd.DataFrame)
    items: pd.DataFrame = field(default_factory=pd.DataFrame)

    def summary(self) -> Page:
        """The test and its notes, then the subgroups."""
        page = super().summary()
        page.table(self.subgroups)
        return page


def require_fit(fit: Fit) -> ConditionalCore:
    """The core of a converged fit. Anything else is refused."""
    if not isinstance(fit, Fit):
        raise DesignError(
            f"A check takes the result of lpcm.fit, or an analysis's main_fit, not this "
            f"{type(fit).__name__}. lpcm.checks.run takes a mixed fit too."
        )
    core_of(fit).require_convergence()
    return core_of(fit)


def adjusted(p: pd.Series) -> np.ndarray:
    """Holm's adjustment over the tests that could be made."""
    values = p.to_numpy(float, copy=True)
    made = ~np.isnan(values)
    values[made] = holm(values[made])
    return values


def item_tests(name: str, table: pd.DataFrame, inference: Inference, notes: list[str]) -> ItemTests:
    """Sum up a table with `item`, `statistic`, `df`, `p_model` and `p_robust`."""
    if table["p_robust"].isna().all():
        inference = "model"
    table = table.assign(p_holm=adjusted(table[f"p_{inference}"]))
    worst = _worst_first(table, inference).iloc[0]
    p_model, p_robust = (np.fmin.reduce(adjusted(table[p])) for p in ("p_model", "p_robust"))
    return ItemTests(
        f"{name} (worst item {worst['item']}, Holm-adjusted)",
        float(worst["statistic"]),
        int(worst["df"]),
        float(p_model),
        float(p_robust),
        inference,
        tuple(dict.fromkeys(notes)),
        table,
        worst["item"],
    )


def _worst_first(table: pd.DataFrame, inference: Inference) -> pd.DataFrame:
    """By p-value, and by the statistic where p-values have underflowed to 0."""
    return table.iloc[np.lexsort([-table["statistic"].abs(), table[f"p_{inference}"]])]
