"""The fit of a linear partial credit model."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property

import pandas as pd
from numpy.typing import ArrayLike

from lpcm._text import Page, count
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.cml.solver import Solution
from lpcm.design.layout import EFFECTS
from lpcm.fitting import persons
from lpcm.fitting.accounting import accounting, unused_notes
from lpcm.fitting.divergence import divergence_notes
from lpcm.fitting.estimates import Embedding, Estimates
from lpcm.fitting.item_parameters import item_parameters
from lpcm.fitting.model import Model
from lpcm.fitting.nesting import embed
from lpcm.fitting.person_scale import Method
from lpcm.fitting.sandwich import Sampling
from lpcm.fitting.score_effects import score_effects
from lpcm.fitting.settings import Settings


class Fit(Estimates):
    """A fitted linear partial credit model. `lpcm.fit` makes it."""

    _likelihood: ConditionalLikelihood

    def __init__(
        self,
        model: Model,
        likelihood: ConditionalLikelihood,
        solution: Solution,
        sampling: Sampling,
        settings: Settings,
        omissions: list[str],
        remarks: list[str],
    ) -> None:
        parameters = model.weights.parameters
        super().__init__(model.data, parameters, likelihood, solution, sampling, settings.inference)
        self._settings = settings
        self._model, self._omissions, self._remarks = model, omissions, remarks

    @property
    def item_parameters(self) -> pd.DataFrame:
        """β_ih under the paper's normalisation (2), and the usual thresholds, with their errors.

        A threshold is the trait value at which a category is as likely as the one below it.
        """
        return item_parameters(self)

    @property
    def accounting(self) -> pd.DataFrame:
        """Every person, by group and visit: analysed, or why not."""
        return accounting(self.data, self._likelihood.pool.status)

    def person_estimates(self) -> pd.DataFrame:
        """θ by ML and by Warm's method, with errors, for each person and visit with answers.

        All visits are on the baseline's scale, so θ includes trend and treatment. ML is ±inf for
        the lowest and the highest score.
        """
        return persons.person_estimates(self)

    def person_change(self, *, method: Method = "warm") -> pd.DataFrame:
        """Each person's change from baseline, its error, and an exact test of no change.

        `p_exact` conditions on the sum of the two raw scores, and does not depend on `method`.
        """
        return persons.person_change(self, method)

    def score_table(self, *, items: Sequence[str] | None = None) -> pd.DataFrame:
        """The θ of each raw score on the baseline's items, or on those in `items`."""
        return persons.score_table(self, items)

    def test_information(
        self, theta: ArrayLike | None = None, *, items: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """The expected score, information and error of one visit, at each θ (default -6 to 6)."""
        return persons.information(self, theta, items)

    def reliability(self, *, method: Method = "ml") -> pd.DataFrame:
        """Separation reliability at each visit, among the persons whose estimate is finite."""
        return persons.reliability(self, method)

    def score_effects(
        self,
        baseline_score: ArrayLike | Mapping[Hashable, ArrayLike] | None = None,
        *,
        dose: float = 1.0,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Trend and treatment effects in raw-score points, with intervals.

        Args:
            baseline_score: The expected score at baseline, with categories counted from 0: one,
                several, or a dict of them by trait. The default is the sample's median.
            dose: With doses, the cumulative dose that is compared with none.
            alpha: One minus the intervals' coverage.
        """
        return score_effects(self, baseline_score, dose, alpha)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was left out, what has no finite estimate or robust error, and why."""
        notes = [*unused_notes(self._model), *self._remarks, *self._warnings]
        return (*notes, *self._lacking_errors())

    def summary(self) -> Page:
        """The size of the model, its parameters of change, and the notes."""
        page = Page()
        page.paragraph(
            f"Linear partial credit model: {count(self.n_params, 'parameter')}, conditional "
            f"log-likelihood {self.llf:.3f}. {self.nobs:,} of "
            f"{count(self.data.weights.sum(), 'person')} carry information."
            + (f" The control group is {self.data.groups[0]}." if self._has_control else "")
        )
        shown = [j for j, parameter in enumerate(self._parameters) if parameter.term != "item"]
        if shown:
            table = pd.DataFrame({"parameter": self._names} | self._columns(self._all, 0.05))
            page.table(table.iloc[shown])
            kind = "robust" if self.inference == "robust" else "model-based"
            meaning = any(parameter.term in EFFECTS for parameter in self._parameters)
            page.paragraph(
                f"Intervals are 95%, {kind}."
                + " Effects are in logits; a positive one means higher scores." * meaning
            )
        else:
            page.table(self.item_parameters)
        page.bullets(self.notes)
        return page

    @cached_property
    def _warnings(self) -> list[str]:
        """The notes that deserve a warning."""
        if self.converged:
            return self._omissions + divergence_notes(self)
        stopped = self._stopped("Raise max_iter, or fit a model with fewer parameters.")
        return [*self._omissions, stopped]

    def _embed(self, smaller: Estimates) -> Embedding | None:
        if not isinstance(smaller, Fit):
            return None
        return embed(smaller._model, self._model, self._likelihood)
