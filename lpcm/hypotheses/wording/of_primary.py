"""The primary effect in words, and what the other analyses say of it."""

from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import listing
from lpcm._text import p_phrase
from lpcm.design.labelled import at_time
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses import questions
from lpcm.hypotheses.findings import Findings, leading_fit, primary_leads, primary_rows
from lpcm.hypotheses.missing import missing_share
from lpcm.hypotheses.observed import gaps
from lpcm.hypotheses.primary import same_totals
from lpcm.hypotheses.wording.phrases import arm, interval, joined, occasion
from lpcm.mixed.course import AS_EFFECTS

_MOST_ROWS = 6  # effects that the conclusion spells out
_ROUGH = 8  # df


def verdict(rows: pd.DataFrame, alpha: float) -> bool | None:
    """Whether any effect is established; None if none is and some have no test."""
    if (rows["p_holm"] < alpha).any():
        return True
    return None if rows.empty or rows["p_holm"].isna().any() else False


def established(rows: pd.DataFrame, alpha: float) -> np.ndarray:
    """For each effect, whether it is."""
    return (rows["p_holm"] < alpha).to_numpy()


def who(findings: Findings, row: Any) -> str:
    """The arm or the dose of a row of effects, and its subscale."""
    name = f"a unit of {row.group}" if findings.data.doses else arm(row.group)
    parts = [name] * (row.term == "treatment") + [str(row.item)] * (row.item is not None)
    return " on ".join(parts) or "the sample"


def effect(findings: Findings) -> str:
    """The opening paragraph."""
    rows, data = primary_rows(findings), findings.data
    when = occasion(findings.data, findings.primary)
    if findings.options["primary"] is not None:
        when += ", the primary visit"
    elif len(data.times) > 2:
        seen = findings.dropout["seen"][at_time(findings.dropout, findings.primary)]
        everybody = " that all groups reached" if seen.all() else " of the groups with follow-ups"
        when += ", the last visit" + everybody * (len(data.groups) > 1)
    opening = f"At {when}, the {'mixed model' if findings.mixed else 'MMRM of the total score'}"
    points = list(primary_rows(findings, "mixed", "points").itertuples()) or [None] * len(rows)
    sizes = [_size(*pair, len(rows) > 1) for pair in zip(rows.itertuples(), points, strict=True)]
    names = [who(findings, row) for row in rows.itertuples()]
    if len(rows) == 1:
        parts = [f"{opening} puts {_subject(findings, names[0])} at {sizes[0]}."]
    else:
        each = [f"For {name}: {size}." for name, size in zip(names, sizes, strict=True)]
        subject = _subject(findings, "a unit of each dose" if data.doses else "each group")
        parts = [
            f"{opening} estimates {subject.rstrip(',')}.",
            *(each if len(each) <= _MOST_ROWS else [f"The table has all {len(each)} effects."]),
            f"The p-values allow for the {len(rows)} comparisons (Holm); the intervals do not.",
        ]
    parts += [_judgement(findings, rows), _units(findings, rows), _rough(findings, rows)]
    return " ".join(filter(None, [*parts, _control(findings)]))


def _units(findings: Findings, rows: pd.DataFrame) -> str:
    """Said only if an effect in points would get the other verdict."""
    points = primary_rows(findings, "mixed", "points")
    if points.empty or not (differ := _differing(findings, rows, points)).any():
        return ""
    if len(rows) > 1:
        names = listing(who(findings, row) for row in rows[differ].itertuples())
        return f"The tests are of the effects in logits; in points, {names} gets the other verdict."
    side = "is" if established(points, findings.options["alpha"])[0] else "is not"
    return f"The test is of the effect in logits; that in points {side} significant."


def _differing(findings: Findings, one: pd.DataFrame, other: pd.DataFrame) -> np.ndarray:
    """The effects that both test, with different verdicts."""
    alpha, tested = (
        findings.options["alpha"],
        np.isfinite(one["p"].to_numpy() + other["p"].to_numpy()),
    )
    return tested & (established(one, alpha) != established(other, alpha))


def _subject(findings: Findings, name: str) -> str:
    if findings.primary_effects["term"].iloc[0] == "trend":
        return "the mean change from baseline"
    if findings.data.doses:
        return f"the effect of {name} on the mean change"
    return f"the mean change of {name}, less that of {arm(findings.data.groups[0])},"


def _size(row: Any, points: Any, adjusted: bool) -> str:
    if np.isnan(row.estimate):
        return "no value, since the data leave it undetermined (see the notes)"
    text = interval(row, row.unit)
    if np.isinf(row.estimate):
        text = f"{row.estimate:+} logits (everybody in one group is at an end of the scale)"
    if points is not None and np.isfinite(points.ci_low):
        text += f", or {interval(points, 'points', False)}"
    elif points is not None and np.isfinite(points.estimate):
        text += f", or {points.estimate:+.1f} points"
    return text if np.isnan(row.p) else f"{text}; {'adjusted ' * adjusted}{p_phrase(row.p_holm)}"


def _judgement(findings: Findings, rows: pd.DataFrame) -> str:
    alpha, treatment = findings.options["alpha"], bool(rows["term"].iloc[0] == "treatment")
    level, found = f"at the {100 * alpha:g}% level", list(rows[rows["p_holm"] < alpha].itertuples())
    untested = [who(findings, row) for row in rows.itertuples() if np.isnan(row.p)]
    lacking = f"This model has no test for {listing(untested)}." * bool(untested)
    if len(untested) == len(rows):
        return lacking
    if not found:
        what = ("a difference in change" if treatment else "a change") + " elsewhere" * bool(
            lacking
        )
        text = f"That does not establish {what} {level}, nor rule out one inside an interval."
        return f"{lacking} {text}".strip()
    sides = [
        f"{word} scores" + f" for {listing(names)}" * (len(rows) > 1)
        for word, sign in (("lower", -1), ("higher", 1))
        if (names := [who(findings, row) for row in found if np.sign(row.estimate) == sign])
    ]
    cause = (
        "Given random assignment, the treatment is the cause."
        if findings.options["randomized"]
        else "The treatment is the cause only if it was assigned at random; if it was, say so "
        "(randomized=True, or --randomized) to adjust for the baseline."
    )
    what = "an effect" if treatment else "a change"
    text = f"That establishes {what} {level}, toward {joined(sides)}."
    return " ".join(filter(None, [text, cause * treatment, lacking]))


def _control(findings: Findings) -> str:
    """The change that the effects are measured against."""
    fit, data = leading_fit(findings.mixed, findings.mmrm), findings.data
    if fit is None or not core_of(fit).has_control or "trait" in (means := fit.means):
        return ""
    row = means.rename(columns=AS_EFFECTS).iloc[data.times.index(findings.primary)]
    if np.isnan(row.ci_low):
        return ""
    size = interval(row, "logits" if findings.mixed else "points", False)
    named = "" if str(data.groups[0]).lower() == "control" else f", {arm(data.groups[0])},"
    return f"The control{named} itself changed by {size}."


def _rough(findings: Findings, rows: pd.DataFrame) -> str:
    if not (rows["df"] < _ROUGH).any():
        return ""
    unit = "persons" if findings.options["cluster"] is None else "clusters"
    return f"This rests on few {unit} ({rows['df'].min():.1f} df), so it is rough."


def against_chain(findings: Findings) -> str:
    """Why the paper's test and the primary effect lead to different verdicts."""
    fit, rows, alpha = (
        leading_fit(findings.mixed, findings.mmrm),
        primary_rows(findings),
        findings.options["alpha"],
    )
    term = rows["term"].iloc[0]
    question = questions.TREATMENT if term == "treatment" else questions.CHANGE
    test = next(
        (t for pair, t in findings.results.items() if questions.QUESTIONS[pair] == question), None
    )
    ours = verdict(rows, alpha)
    if (
        fit is None
        or test is None
        or ours is None
        or np.isnan(test.pvalue)
        or ours == (test.pvalue < alpha)
    ):
        return ""
    reasons = []
    if test.df > len(rows):
        reasons.append(
            f"the paper's test weighs all {test.df} effects over the visits together, and the "
            f"primary analysis looks at {occasion(findings.data, findings.primary)} alone"
        )
    spread = fit.spread
    sds = spread["change_sd"][at_time(spread, findings.primary)].dropna()
    if "trait" not in spread and len(sds) and sds.max() > 1.25 * sds.min() + 0.1:
        reasons.append(
            f"the groups differ in how much their persons' change varies (SDs from {sds.min():.2f} "
            f"to {sds.max():.2f}), which the paper's model can mistake for a shift"
        )
    elif ours and len(sds) and sds.min() > 0.4:
        reasons.append("persons differ in their change, which pulls the paper's estimates toward 0")
    if term == "treatment" and (
        used := ["the baseline"] * fit.randomized + list(core_of(fit).steps.kinds)
    ):
        reasons.append(f"only the primary analysis adjusts for {joined(used)}")
    if missing_share(findings.data, findings.data.times.index(findings.primary)) > 0.1:
        reasons.append("only the primary analysis allows dropout to depend on earlier scores")
    why = "; ".join(reasons) or "both lie near the level, so the result is borderline"
    return f"The two verdicts differ, and the primary one is to be preferred: {why}."


def total(findings: Findings) -> str:
    """The conventional analysis beside the trait's, or beside the chain."""
    rows, ours = primary_rows(findings, "mmrm", "points"), primary_rows(findings, "mixed", "logits")
    if findings.mmrm is None or rows["p"].isna().all():
        return ""
    several, comparable = len(rows) > 1, len(ours) and ours["p"].notna().eq(rows["p"].notna()).all()
    differ = _differing(findings, ours, rows) if len(ours) else np.zeros(len(rows), bool)
    start = "The conventional analysis of the total score (MMRM)"
    start += f" at {occasion(findings.data, findings.primary)}" * (not primary_leads(findings))
    shorter = " Its total has only the items that all visits share, so its points are smaller."
    shorter *= not same_totals(findings.mixed, findings.mmrm)
    agrees = comparable and not differ.any()
    if several and agrees:
        return f"{start} reaches the same verdict.{shorter}"
    sizes = [
        f"{who(findings, row)}: " * several + _size(row, None, several)
        for row in (rows[differ] if differ.any() else rows.dropna(subset="p")).itertuples()
    ]
    verb = "agrees, with" if agrees else "gives, for" if several else "gives"
    text = f"{start} {verb} {'; and for '.join(sizes[:_MOST_ROWS])}.{shorter}"
    return f"{text} {_why_not_the_total(findings, differ)}" if differ.any() else text


def _why_not_the_total(findings: Findings, differ: np.ndarray) -> str:
    logits, points, totals = (
        primary_rows(findings, *kind)[differ]
        for kind in (("mixed", "logits"), ("mixed", "points"), ("mmrm", "points"))
    )
    p = np.array([logits["p_holm"], totals["p_holm"]])
    if (p.max(axis=0) < 3 * p.min(axis=0)).all():
        return "Its verdict differs, but both lie near the level: the result is borderline."
    if not _differing(findings, points, totals).any():
        return (
            "Its verdict differs, as does that of the mixed model's own effect in points. The "
            "scale bends near its ends, so groups that differ in spread or level can differ in "
            "mean points and not in mean logits, or the reverse. They answer different questions."
        )
    return (
        "Its verdict differs. It gives every total the same weight and all groups one spread, "
        "where the mixed model allows for the scale's ends and for blanks. A result that depends "
        "on this choice is borderline."
    )


def far_apart(findings: Findings) -> str:
    """A warning of regression to the mean."""
    found = [
        f"{arm(gap.group)} starts {abs(gap.points):.1f} points ({abs(gap.sds):.1f} SD) "
        f"{'above' if gap.points > 0 else 'below'} the control"
        + f" on {gap.trait}"
        * (gap.trait is not None)
        for gap in gaps(findings.observed)
    ]
    if not found or len(findings.data.times) < 2:
        return ""
    adjusted = findings.options["randomized"] and primary_leads(findings)
    return (
        f"The groups start far apart: {listing(found, 3)}. Regression to the mean can then look "
        "like an effect."
        + " The primary analysis adjusts for that, which is right only if the gap arose by chance."
        * adjusted
    )
