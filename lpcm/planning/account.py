"""What a result rests on: its assumptions, and notes on them."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import listing
from lpcm._text import visit
from lpcm.design.layout import EFFECTS
from lpcm.planning.expectation import Expectation
from lpcm.planning.forecast import Forecast
from lpcm.planning.points import mean_total
from lpcm.planning.scenario import Scenario

_PRECISE = 5000  # persons; the error of numerical integration grows as the root of their number
_FEW = 15  # persons in a group
_WIDE = 3  # logits; an SD of change above this was more likely meant in points
_NO_EFFECT = "Every effect is assumed to be 0. Give their values with parameters=."
_ALIKE = (
    "change_sd=0 assumes that everybody in a group changes alike. Patients seldom do, so this "
    "power is likely too high."
)
_STRUCTURES = {
    "by_group": "a covariance for each group",
    "pooled": "one unstructured covariance",
    "structured": "a structured covariance",
}


def assumptions(truth: Scenario) -> dict[str, Any]:
    """Those that every test has."""
    layout, several = truth.layout, len(truth.layout.times) > 2
    return {
        "change_sd": _each(layout.groups, truth.change_sd),
        **({"change_correlation": truth.change_correlation} if several else {}),
        "dependence_sd": truth.dependence_sd,
        "dropout": _each(layout.groups, truth.dropout),
        "blanks": truth.blanks,
        "trait_mean": _each(layout.items, truth.traits.mean),
        "trait_sd": _each(layout.items, truth.traits.sd),
    }


def primary_assumptions(truth: Scenario) -> tuple[dict[str, Any], dict[str, str]]:
    """Their values and their sources."""
    values, groups, sources = dict[str, Any](), truth.layout.groups, dict(truth.sources)
    for term in EFFECTS:
        if own := {p.name: x for p, x in truth.changes.items() if p.term == term}:
            labels = [name.removeprefix(f"{term}[")[:-1] for name in own]
            values[term] = _each(labels, np.array(list(own.values())))
            sources[term] = ", ".join(dict.fromkeys(truth.sources[name] for name in own))
    values |= assumptions(truth) | {
        "baseline_correlation": _each(groups, truth.baseline_correlation),
        "dropout_odds_ratio": _each(groups, truth.dropout_odds_ratio),
        "entry": truth.entry,
    }
    return values, {name: sources.get(name, "default") for name in ("item_parameters", *values)}


def conditional_notes(expectation: Expectation, table: pd.DataFrame, n: int) -> list[str]:
    """For a test of `lpcm.fit`."""
    truth, alpha = expectation.scenario, expectation.question.alpha
    notes = [_NO_EFFECT] * (not any(truth.values.values()))
    shrinks = "Individual variation in change shrinks the estimates toward 0."
    notes.append(shrinks if truth.change_sd.any() else _ALIKE)
    if (level := table["level"]["model"]) > 1.2 * alpha:
        notes.append(
            f"The model-based test would reject a true null hypothesis {level:.0%} of the time, so "
            "its power is no reason to prefer it."
        )
    if table["quick"]["robust"] == 0:
        return [*notes, "There are too few persons for a robust test with these df."]
    return notes + _rough(n < max(_FEW * len(truth.layout.groups), 2 * len(expectation.shift)), n)


def primary_notes(forecast: Forecast, table: pd.DataFrame, n: int) -> list[str]:
    """For the primary analysis."""
    truth, question = forecast.scenario, forecast.question
    notes = [_NO_EFFECT] * (not any(truth.values.values())) + [_ALIKE] * (not truth.change_sd.any())
    if truth.change_sd.max() > _WIDE:
        notes.append(f"change_sd is in logits, not points, and {truth.change_sd.max():g} is huge.")
    tested = (truth.main_effect, truth.layout.times[question.time])
    if any(truth.sources[p.name] == "pilot" for p in truth.changes if (p.term, p.time) == tested):
        notes.append(
            "A pilot's estimate of the tested effect is a rough guide. State the smallest effect "
            "that matters, in points= or parameters=."
        )
    notes += [*_in_points(forecast), *truth.notes]
    if (small := forecast.small(n)) is None:
        return [*notes, "Too few persons would reach the primary visit for the model to test it."]
    notes.append(
        f"The analysis has randomized={question.randomized} and, at this size, "
        f"{_STRUCTURES[small.structure]}. Its estimates and errors are in "
        f"{'logits' if question.scale == 'trait' else 'points'}."
    )
    if len(truth.layout.groups) > 2:
        notes.append("Power is the chance that any arm is significant. Each arm's is listed too.")
    if table["level"].max() > 1.2 * question.alpha:
        robust, model = table["level"]
        notes.append(
            f"The robust test would reject a true null hypothesis {robust:.1%} of the time, and "
            f"the model-based one {model:.1%}. Power that is bought with false alarms is no gain."
        )
    return notes + _rough((n * forecast.shares * (1 - truth.dropout)).min() < _FEW, n)


def _in_points(forecast: Forecast) -> list[str]:
    """What the assumptions come to, in the figures that other trials publish."""
    cohort, layout, t = forecast.cohort, forecast.scenario.layout, forecast.question.time
    start, change = forecast.baseline_total, cohort.totals[:, :, t] - cohort.totals[:, :, 0]
    changes = [
        f"{mean_total(cohort, g, t) - start:z.1f} (SD {change[g].std():.1f})"
        + f" in {group}" * (len(layout.groups) > 1)
        for g, group in enumerate(layout.groups)
    ]
    notes = [
        "The assumed effects and SDs are listed in logits. In points out of "
        f"{layout.highest.sum()}, the total starts at {start:.1f} (SD "
        f"{cohort.totals[:, :, 0].std():.1f}). By {visit(layout.times[t])}, with nobody lost, it "
        f"changes by {listing(changes)}."
    ]
    if cohort.scenario.entry is not None:
        notes.append(f"The entry rule admits {cohort.admitted:.0%} of those screened.")
    return notes


def _rough(few: bool, n: int) -> list[str]:
    return [
        f"Quick power is rough with so {'many' if n > _PRECISE else 'few'} persons. Check it by "
        "simulation, with replications=."
    ] * bool(few or n > _PRECISE)


def _each(labels: Sequence[Hashable], values: np.ndarray) -> Any:
    by_label = dict(zip(labels, values.tolist(), strict=True))
    return by_label if np.ptp(values) > 1e-12 else float(values[0])
