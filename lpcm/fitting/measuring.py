"""What a fit answers to if it has item parameters on which to measure persons."""

from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.item_parameters import item_parameters
from lpcm.persons import questionnaire, tables
from lpcm.persons.calibration import Calibration
from lpcm.persons.location import Method


class Measuring:
    """The extractors of items and persons."""

    def _items(self) -> ConditionalCore:
        raise NotImplementedError

    def _calibration(self) -> Calibration:
        raise NotImplementedError

    @property
    def item_parameters(self) -> pd.DataFrame:
        """β_ih under the paper's normalisation (2), and the usual thresholds, with their errors.

        A threshold is the trait value at which a category is as likely as the one below it.
        """
        return item_parameters(self._items())

    def person_estimates(self) -> pd.DataFrame:
        """θ by ML and by Warm's method, with errors, for each person and visit with answers.

        All visits are on the baseline's scale, so θ includes trend and treatment. ML is ±inf for
        the lowest and the highest score.
        """
        return tables.person_estimates(self._calibration())

    def score_table(self, *, items: Sequence[str] | None = None) -> pd.DataFrame:
        """The θ of each raw score on the baseline's items, or on those in `items`."""
        return questionnaire.score_table(self._calibration(), items)

    def test_information(
        self, theta: ArrayLike | None = None, *, items: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """The expected score, information and error of one visit, at each θ (default -6 to 6)."""
        return questionnaire.information(self._calibration(), theta, items)

    def reliability(self, *, method: Method = "ml") -> pd.DataFrame:
        """Separation reliability at each visit, among the persons whose estimate is finite."""
        return tables.reliability(self._calibration(), method)
