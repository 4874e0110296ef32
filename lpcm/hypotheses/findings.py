"""The fits and tests of an analysis, before they are put into words."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import pandas as pd

from lpcm.data import Responses
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses.questions import QUESTIONS, SUBSTITUTE
from lpcm.mixed import MixedFit

_LIKERT = 11  # categories; an item with more is a total


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The numbers of an `Analysis`, which describes them."""

    data: Responses
    fits: Mapping[str, Fit]
    results: Mapping[tuple[str, str], HypothesisTest]
    left_out: Mapping[str, str]
    options: Mapping[str, Any]
    _: KW_ONLY
    mixed: MixedFit | None
    mmrm: MixedFit | None
    primary: Hashable
    primary_effects: pd.DataFrame
    observed: pd.DataFrame
    dropout: pd.DataFrame
    baseline: HypothesisTest | None
    own_baselines: Fit | None
    own_baseline_results: Mapping[tuple[str, str], HypothesisTest]
    sensitivity: pd.DataFrame | None = None
    tipping_point: float | None = None
    subgroups: Mapping[str, HypothesisTest] = field(default_factory=dict)
    noninferiority: pd.DataFrame | None = None
    responders: HypothesisTest | None = None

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
        """The chain's fit whose effects are shown: `common_effects`, or the nearest there is."""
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
            *_by_model(self, lambda fit: fit.notes),
            *(
                f"{null} against {alternative}: {note}"
                for (null, alternative), test in self.results.items()
                for note in test.notes
            ),
            *(
                f"{null} against {alternative}, with own baselines: {note}"
                for (null, alternative), test in self.own_baseline_results.items()
                for note in test.notes
            ),
            *(f"Subgroups by {name}: {x}" for name, t in self.subgroups.items() for x in t.notes),
            *(f"Responders: {x}" for x in (self.responders.notes[1:] if self.responders else ())),
        )


def fitting_warnings(findings: Findings) -> list[str]:
    """The fits' notes that deserve a warning."""
    return _by_model(findings, lambda fit: core_of(fit).warnings)


def leading_fit(mixed: MixedFit | None, mmrm: MixedFit | None) -> MixedFit | None:
    """The fit that the further steps of a plan rest on."""
    return mixed or mmrm


def primary_leads(findings: Findings) -> bool:
    """Whether the conclusion opens with a mixed fit: the trait's, or that of a lone total."""
    data = findings.data
    is_total = len(data.items) == 1 and len(data.categories[data.items[0]]) > _LIKERT
    has = findings.mixed is not None or (is_total and findings.mmrm is not None)
    return has and findings.options["inference"] == "robust"


def primary_rows(
    findings: Findings, model: str | None = None, unit: str | None = None
) -> pd.DataFrame:
    """One model's primary effects in one unit; by default the leading fit's, in its own."""
    if model is None:
        model, unit = ("mixed", "logits") if findings.mixed else ("mmrm", "points")
    table = findings.primary_effects
    return table[(table["model"] == model) & (table["unit"] == unit)].reset_index(drop=True)


def _by_model(findings: Findings, messages: Callable[[Any], Iterable[str]]) -> list[str]:
    """The fits' messages, each once, naming the models unless all of the chain's share it."""
    models: dict[str, list[str]] = {}
    for name, fit in {"mixed": findings.mixed, "mmrm": findings.mmrm, **findings.fits}.items():
        for message in messages(fit) if fit else ():
            models.setdefault(message, []).append(name)
    return [
        message if set(names) >= set(findings.fits) else f"{', '.join(names)}: {message}"
        for message, names in models.items()
    ]
