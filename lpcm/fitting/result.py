"""The fit of a linear partial credit model."""

from collections.abc import Hashable, Mapping
from functools import cached_property

import pandas as pd
from numpy.typing import ArrayLike

from lpcm._text import Page, count
from lpcm.design.layout import EFFECTS
from lpcm.fitting.accounting import accounting, unused_notes
from lpcm.fitting.common_scale import calibration
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.estimates import Estimates
from lpcm.fitting.measuring import Measuring
from lpcm.fitting.score_effects import score_effects
from lpcm.persons import tables
from lpcm.persons.calibration import Calibration
from lpcm.persons.location import Method


class Fit(Estimates[ConditionalCore], Measuring):
    """A fitted linear partial credit model. `lpcm.fit` makes it."""

    @property
    def accounting(self) -> pd.DataFrame:
        """Every person, by group and visit: analysed, or why not."""
        return accounting(self.data, self._core.likelihood.pool.status)

    def person_change(self, *, method: Method = "warm") -> pd.DataFrame:
        """Each person's change from baseline, its error, and an exact test of no change.

        `p_exact` conditions on the sum of the two raw scores, and does not depend on `method`.
        """
        return tables.person_change(self._calibration(), method)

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
        return score_effects(self._core, baseline_score, dose, alpha)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was left out, what has no finite estimate or robust error, and why."""
        core = self._core
        return (*unused_notes(core.model), *core.remarks, *core.warnings, *core.lacking_errors())

    def summary(self) -> Page:
        """The size of the model, its parameters of change, and the notes."""
        page = Page()
        page.paragraph(
            f"Linear partial credit model: {count(self.n_params, 'parameter')}, conditional "
            f"log-likelihood {self.llf:.3f}. {self.nobs:,} of "
            f"{count(self.data.weights.sum(), 'person')} carry information."
            + (f" The control group is {self.data.groups[0]}." if self._core.has_control else "")
        )
        shown = [j for j, parameter in enumerate(self._core.parameters) if parameter.term != "item"]
        if shown:
            page.table(self._core.table().iloc[shown])
            kind = "robust" if self.inference == "robust" else "model-based"
            meaning = any(parameter.term in EFFECTS for parameter in self._core.parameters)
            page.paragraph(
                f"Intervals are 95%, {kind}."
                + " Effects are in logits; a positive one means higher scores." * meaning
            )
        else:
            page.table(self.item_parameters)
        page.bullets(self.notes)
        return page

    def _items(self) -> ConditionalCore:
        return self._core

    def _calibration(self) -> Calibration:
        return calibration(self._core)
