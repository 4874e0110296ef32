"""The fit of a mixed model."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from lpcm._errors import DesignError
from lpcm._progress import stage
from lpcm._text import Page, count
from lpcm.design.labelled import at_time
from lpcm.design.layout import EFFECTS
from lpcm.fitting import HypothesisTest
from lpcm.fitting.common_scale import calibration
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.estimates import Estimates
from lpcm.fitting.measuring import Measuring
from lpcm.mixed import course, individuals, notes, points
from lpcm.mixed.core import MixedCore
from lpcm.mixed.dropout import Delta, sensitivity
from lpcm.mixed.imputation import Assumption
from lpcm.mixed.margin import Better, Unit, noninferiority
from lpcm.mixed.means import ADJUST
from lpcm.mixed.specification import Scale, Structure
from lpcm.mixed.subgroups import subgroups
from lpcm.mixed.tipping import Tipping
from lpcm.persons.calibration import Calibration
from lpcm.persons.questionnaire import finite_numbers


class MixedFit(Estimates[MixedCore], Measuring):
    """A fitted mixed model. `lpcm.mixed.fit` makes it.

    Effects are in logits, or in points with `scale="score"`. `llf` is the marginal log-likelihood
    at the two steps' estimates (for totals, the restricted one), and `n_params` counts the
    covariance's parameters too. Items and persons need `scale="trait"`.
    """

    @property
    def scale(self) -> Scale:
        """What was modelled: the "trait" or the total "score"."""
        return self._core.steps.specification.scale

    @property
    def covariance(self) -> Structure:
        """The kind of covariance that was fitted."""
        return self._core.steps.structure

    @property
    def randomized(self) -> bool:
        """Whether the baseline was adjusted for, as in a randomised trial."""
        return self._core.steps.specification.randomized

    @property
    def means(self) -> pd.DataFrame:
        """Each group's mean at each visit, and its change from baseline with a 95% interval.

        They are least-squares means: at the sample's average covariates, and each group's mean
        doses. `n` counts the persons seen.
        """
        return self._means.copy()

    @cached_property
    def _means(self) -> pd.DataFrame:
        with stage("the groups' means"):
            return course.means(self._core)

    @property
    def spread(self) -> pd.DataFrame:
        """For each group and visit, the persons' `sd`, and the `change_sd` since baseline.

        On the trait scale they are free of measurement error. What `adjust` explains is taken out.
        """
        return course.spread(self._core)

    def score_effects(self, *, dose: float = 1.0, alpha: float = 0.05) -> pd.DataFrame:
        """Mean effects in points of the total score, over the whole sample, with intervals.

        Each arm's change, in mean and in spread, is given to everybody's baseline. The total is
        that of the baseline's items, with categories counted from 0.

        Args:
            dose: With doses, the cumulative dose that is compared with none.
            alpha: One minus the intervals' coverage.
        """
        return points.score_effects(self._core, finite_numbers("dose", dose)[0], alpha)

    def person_change(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Each person's change from baseline at each visit that they attended, with an interval.

        It is the mean given their answers, so it is drawn toward their group's change, the more so
        the less persons differ. Do not test groups on these values.
        """
        self._items()
        return individuals.person_change(self._core, alpha)

    def sensitivity(self, assumption: Assumption, delta: Delta = 0) -> pd.DataFrame:
        """The effects under another assumption about those who left, in a table like `effects`.

        Both of its errors, the intervals and the p-values are information-anchored: dropout costs
        as much information as under missing at random. `se_jackknife` is the estimate's own error,
        which borrowing from the control makes smaller. A gap between two attended visits stays
        missing at random.

        Args:
            assumption: "mar", "jump_to_reference", "copy_reference" or "copy_increments".
            delta: Added to the treated arms' missing values, in the fit's unit; or a dict by group.
        """
        return sensitivity(self._core, assumption, delta)

    def tipping_point(
        self,
        assumption: Assumption = "mar",
        *,
        group: Hashable = None,
        time: Hashable = None,
        alpha: float = 0.05,
    ) -> float:
        """The `delta` nearest 0 at which the verdict at a visit changes; NaN if none changes it.

        Args:
            assumption: As for `sensitivity`.
            group: The one that gets the delta, which may be the control. By default all treated
                arms do. Of several effects, after Holm's adjustment, the verdict changes when an
                established one is lost, or a first one appears.
            time: The visit; by default the last that all groups reached.
            alpha: The verdict's level.
        """
        return Tipping.of(self._core, assumption, group, time).point(alpha)

    def subgroups(self, covariate: str, time: Hashable = None) -> HypothesisTest:
        """Test that the effect at a visit is the same in subgroups. `table` has each one's effect.

        A numeric covariate with more than ten values is cut at its median, and persons with a blank
        form a subgroup. The default visit is the last that all groups reached.
        """
        return subgroups(self._core, covariate, time)

    def noninferiority(
        self,
        margin: float,
        *,
        better: Better,
        unit: Unit = "points",
        time: Hashable = None,
        alpha: float = 0.025,
    ) -> pd.DataFrame:
        """For each treated arm, a one-sided test that it trails the control by under `margin`.

        `bound` is the interval's end on the worse side. `noninferior` follows `p_holm`.

        Args:
            margin: A positive number.
            better: Whether "lower" or "higher" scores are better.
            unit: The margin's: "points" of the total, or "logits".
            time: The visit; by default the last that all groups reached.
            alpha: The one-sided level.
        """
        return noninferiority(self._core, margin, better, unit, time, alpha)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was set aside or assumed, what has no finite estimate or robust error, and why."""
        core = self._core
        return (*notes.remarks(core.steps), *core.warnings, *core.lacking_errors())

    def summary(self) -> Page:
        """The model, its effects, the SDs of change, and the notes."""
        page, core, of_traits = Page(), self._core, self.scale == "trait"
        name = "Mixed model of the trait" if of_traits else "MMRM of the total score, by REML"
        page.paragraph(
            f"{name}: {count(self.nobs, 'person')}, {count(self.n_params, 'parameter')}. "
            + f"The control group is {self.data.groups[0]}. " * core.has_control
            + notes.description(core.steps)
        )
        if self.converged:
            shown = [parameter.term in (*EFFECTS, ADJUST) for parameter in core.parameters]
            page.table(core.table()[shown])
            kind = "robust" if self.inference == "robust" else "model-based"
            page.paragraph(
                f"Intervals are 95%, {kind}. Effects are in {'logits' if of_traits else 'points'}; "
                "a positive one means higher scores. Persons differ in their change by these SDs:"
            )
            spread = self.spread
            page.table(spread[~at_time(spread, self.data.times[0])].drop(columns="sd"))
        page.bullets(self.notes)
        return page

    def _items(self) -> ConditionalCore:
        if self._core.items is None:
            raise DesignError("A fit of totals has no items and no traits. Use scale='trait'.")
        return self._core.items.core

    def _calibration(self) -> Calibration:
        of_visits, items = calibration(self._items()), self._core.items
        assert items is not None
        condition = np.zeros(self.data.scores.shape[:2], np.int64)
        condition[items.person, items.time] = of_visits.condition[:, 0]
        at_baseline = self._core.model.layout.presented[0]
        return replace(of_visits, data=self.data, condition=condition, at_baseline=at_baseline)
