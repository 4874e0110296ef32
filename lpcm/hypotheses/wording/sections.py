"""The tables of the primary analysis with their captions, for the terminal and the report alike."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from lpcm.design.labelled import at_time
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses.findings import Findings, leading_fit
from lpcm.hypotheses.wording.phrases import arm, occasion
from lpcm.hypotheses.wording.tables import plain
from lpcm.mixed.course import AS_EFFECTS
from lpcm.mixed.notes import description

_MOST_VISITS = 13


class Section(NamedTuple):
    title: str
    table: pd.DataFrame
    caption: str


def observed(findings: Findings) -> Section:
    caption, table = "Totals with each item scored from 0, prorated for blanks.", findings.observed
    if len(findings.data.times) == 1:
        table = table.drop(columns=["time", "n_paired", "mean_change"])
        return Section("Observed scores", plain(table), caption)
    later = ~at_time(table, findings.data.times[0])
    table = table.assign(mean_change=table["mean_change"].where(later))
    caption += " The mean change is that of the persons who also have a baseline."
    return _by_visit(findings, "Observed scores", table, caption, first=0)


def primary(findings: Findings) -> Section | None:
    table, fit, data = (
        findings.primary_effects,
        leading_fit(findings.mixed, findings.mmrm),
        findings.data,
    )
    if fit is None:
        return None
    several = table.groupby(["model", "unit"]).size().max() > 1
    columns = [
        "model",
        "group",
        "item",
        "estimate",
        "unit",
        "ci_low",
        "ci_high",
        "p_holm" if several else "p",
    ]
    meaning = "The mean change from baseline"
    if table["term"].iloc[0] == "treatment":
        meaning += ", per unit of dose" if data.doses else f", less that of {arm(data.groups[0])}"
    caption = f"{meaning}; positive means higher scores."
    return Section(
        f"Effect at {occasion(findings.data, findings.primary)}", plain(table[columns]), caption
    )


def spread(findings: Findings) -> Section | None:
    """The model's course of each arm."""
    fit = leading_fit(findings.mixed, findings.mmrm)
    if fit is None:
        return None
    table = fit.means.drop(columns=["mean", "change_se"]).rename(columns=AS_EFFECTS)
    table["change_sd"] = fit.spread["change_sd"]
    caption = f"In {'logits' if findings.mixed else 'points'}. {description(core_of(fit).steps)}"
    return _by_visit(findings, "Mean change under the model", table, caption)


def further(findings: Findings) -> Iterator[Section]:
    """Dropout, and the steps that were asked for."""
    unit, when = "logits" if findings.mixed else "points", occasion(findings.data, findings.primary)
    if (table := findings.dropout)[["gap", "gone"]].any(axis=None):
        caption = "Those who have just left were last seen at the visit before."
        caption += " Visits after the event are set aside." * ("after_event" in table)
        yield _by_visit(findings, "Who left when", table, caption)
    if findings.sensitivity is not None:
        columns = [
            "assumption",
            "group",
            "item",
            "estimate",
            "ci_low",
            "ci_high",
            "p_holm",
            "se",
            "se_jackknife",
        ]
        caption = (
            f"In {findings.sensitivity['unit'].iloc[0]}. The interval, the p-value and the first "
            "error are information-anchored: dropout costs as much information as when it is at "
            "random."
        )
        yield Section(
            f"Other assumptions about dropout, at {when}",
            plain(findings.sensitivity[columns]),
            caption,
        )
    if findings.noninferiority is not None:
        columns = ["model", "group", "item", "estimate", "bound", "margin", "p_holm", "noninferior"]
        level = 100 * (1 - findings.options["alpha"] / 2)
        caption = f"In points. The bound is one-sided at {level:g}%, and so is the p-value."
        yield Section(
            f"Non-inferiority at {when}", plain(findings.noninferiority[columns]), caption
        )
    for name, test in findings.subgroups.items():
        assert test.table is not None
        columns = ["subgroup", "group", "item", "n", "estimate", "ci_low", "ci_high"]
        yield Section(f"Subgroups by {name}, at {when}", plain(test.table[columns]), f"In {unit}.")
    if (test_of_shares := findings.responders) is not None and test_of_shares.table is not None:
        table = test_of_shares.table.rename(columns={"risk_difference": "estimate"})
        table[["share", "estimate", "ci_low", "ci_high"]] *= 100
        shown = plain(table, 1).rename(columns={"Share": "Percent", "Estimate": "Difference"})
        yield Section(f"Responders at {when}", shown.replace("n/a", ""), test_of_shares.notes[0])


def _by_visit(
    findings: Findings, title: str, table: pd.DataFrame, caption: str, first: int = 1
) -> Section:
    """Of a long series, some visits stand for all."""
    times = findings.data.times
    step = 1 + (len(times) - 1) // _MOST_VISITS
    shown = {*times[first and step :: step], times[-1], findings.primary}
    more = " Only some visits are shown; the exported tables have all." * (step > 1)
    return Section(title, plain(table[[time in shown for time in table["time"]]]), caption + more)
