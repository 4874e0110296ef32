"""The fits and tests of an analysis, before they are put into words."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lpcm.data import Responses
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses.questions import QUESTIONS, SUBSTITUTE


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The numbers of an `Analysis`, which describes them."""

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
    def notes(self) -> tuple[str, ...]:
        """What reading, fitting and testing had to say."""
        reasons: dict[str, list[str]] = {}
        for name, reason in self.left_out.items():
            reasons.setdefault(reason, []).append(name)
        return (
            *self.data.notes,
            *(f"Left out: {', '.join(names)}. {reason}" for reason, names in reasons.items()),
            *_by_model(self.fits, lambda fit: fit.notes),
            *(
                f"{null} against {alternative}: {note}"
                for (null, alternative), test in self.results.items()
                for note in test.notes
            ),
        )


def fitting_warnings(findings: Findings) -> list[str]:
    """The fits' notes that deserve a warning."""
    return _by_model(findings.fits, lambda fit: core_of(fit).warnings)


def _by_model(fits: Mapping[str, Fit], messages: Callable[[Fit], Iterable[str]]) -> list[str]:
    """The fits' messages, each once, naming the models unless all share it."""
    models: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for message in messages(fit):
            models.setdefault(message, []).append(name)
    return [
        message if len(names) == len(fits) else f"{', '.join(names)}: {message}"
        for message, names in models.items()
    ]
