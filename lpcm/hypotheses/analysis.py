"""The result of the chain."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lpcm._text import Displayed, Page
from lpcm.data import Responses
from lpcm.fitting import Fit, HypothesisTest
from lpcm.hypotheses.conclusion import conclusion
from lpcm.hypotheses.narrative import results_section
from lpcm.hypotheses.questions import QUESTIONS, SUBSTITUTE


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Displayed):
    """The fits and tests of `lpcm.analyze`. Printed, it reads as a results section.

    Attributes:
        data: The responses.
        fits: The fits, by the name of their model.
        results: Each test in full, by (null, alternative).
        left_out: Why each missing model or test is missing.
        options: The arguments of `analyze`.
    """

    data: Responses
    fits: Mapping[str, Fit]
    results: Mapping[tuple[str, str], HypothesisTest]
    left_out: Mapping[str, str]
    options: Mapping[str, Any]

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each likelihood-ratio test, with the question that it answers."""
        rows = [
            (*pair, test.statistic, test.df, test.p_model, test.p_robust, QUESTIONS[pair])
            for pair, test in self.results.items()
        ]
        columns = ["null", "alternative", "statistic", "df", "p_model", "p_robust", "question"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def main_fit(self) -> Fit:
        """The fit whose effects are reported: `common_effects`, or the nearest that applies."""
        names = ("common_effects", "trend_only", SUBSTITUTE, "no_change")
        return next(self.fits[name] for name in names if name in self.fits)

    @property
    def conclusion(self) -> tuple[str, ...]:
        """The findings in plain words, a paragraph each."""
        return tuple(conclusion(self))

    @property
    def notes(self) -> tuple[str, ...]:
        """What reading, fitting and testing had to say."""
        reasons: dict[str, list[str]] = {}
        for name, reason in self.left_out.items():
            reasons.setdefault(reason, []).append(name)
        return (
            *self.data.notes,
            *(f"Left out: {', '.join(names)}. {reason}" for reason, names in reasons.items()),
            *self._by_model("notes"),
            *(
                f"{null} against {alternative}: {note}"
                for (null, alternative), test in self.results.items()
                for note in test.notes
            ),
        )

    def summary(self) -> Page:
        """The data used, the tests, the effects, the conclusion and the notes."""
        return results_section(self)

    def _by_model(self, attribute: str) -> list[str]:
        """The fits' messages, each once, naming the models unless all share it."""
        models: dict[str, list[str]] = {}
        for name, fit in self.fits.items():
            for message in getattr(fit, attribute):
                models.setdefault(message, []).append(name)
        return [
            message if len(names) == len(self.fits) else f"{', '.join(names)}: {message}"
            for message, names in models.items()
        ]
