"""What the paper's chain found, in plain words."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from lpcm._errors import listing
from lpcm._text import p_phrase
from lpcm.data.responses import attended
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses import questions
from lpcm.hypotheses.findings import Findings, primary_leads, primary_rows
from lpcm.hypotheses.wording.phrases import interval, occasion, quote

_NO_TEST = "No test of change can be computed from these data. The notes say why."


def has_treatment(findings: Findings) -> bool:
    return len(findings.data.groups) > 1 or bool(findings.data.doses)


def alone(findings: Findings) -> list[str]:
    """The paragraphs on change and on the treatment, where no other model concludes."""
    if not findings.results:
        return [_NO_TEST]
    return [change(findings), _treatment(findings) if has_treatment(findings) else ""]


def verdict(findings: Findings) -> str:
    """The paper's answer to the question that the primary analysis asks."""
    text = _treatment(findings) if has_treatment(findings) else change(findings)
    start = "The paper's model, that of Fischer & Ponocny, has everybody in a group change alike."
    return f"{start} {text if findings.results else _NO_TEST}"


def _tests(findings: Findings) -> dict[str, HypothesisTest]:
    return {questions.QUESTIONS[pair]: test for pair, test in findings.results.items()}


def _at_primary(effects: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    return effects[[time in (None, findings.primary) for time in effects["time"]]]


def _doubts(findings: Findings, term: str) -> str:
    """Who fails to establish something. The data do not, unless the primary analysis did."""
    rows = primary_rows(findings)
    found = (rows["p_holm"][rows["term"] == term] < findings.options["alpha"]).any()
    return (
        "Its test alone falls short of showing"
        if found and primary_leads(findings)
        else "The data do not establish"
    )


def change(findings: Findings) -> str:
    test, fit = _tests(findings).get(questions.CHANGE), findings.fits.get("trend_only")
    if test is None or fit is None:
        return "Overall change cannot be tested with these data. The notes say why."
    if np.isnan(test.pvalue):
        return f"There is no verdict on overall change. {' '.join(test.notes)}"
    effects = fit.effects
    shown = pd.concat([effects, _at_primary(effects, findings)]).iloc[-1]
    when = "" if shown.time is None else f" to {occasion(fit.data, shown.time)}"
    if shown.time is None and getattr(core_of(fit).model.options, "trend_shape", None) == "linear":
        when = " per unit of time"
    model = " in the paper's model" * (primary_leads(findings) and has_treatment(findings))
    size = f"{_whose(fit, shown.time)} change from baseline{when}{model} is {interval(shown)}"
    if len(finite := effects[np.isfinite(effects["estimate"])]) > 1:
        low, high = (
            finite.loc[at] for at in (finite["estimate"].idxmin(), finite["estimate"].idxmax())
        )
        size += (
            f"; over the follow-ups it runs from {low.estimate:+z.2f} "
            f"({occasion(fit.data, low.time)}) to {high.estimate:+z.2f} "
            f"({occasion(fit.data, high.time)})"
        )
    if test.pvalue < findings.options["alpha"]:
        return f"People changed ({quote(test)}). {size}."
    start = f"{_doubts(findings, 'trend')} an overall change ({quote(test)})"
    return f"{start}, and one is not ruled out. {size}."


def _whose(fit: Fit, time: Hashable) -> str:
    """The start of a sentence on the pooled change, naming the groups if some show no change."""
    data = fit.data
    seen = attended(data)
    later = seen[:, 1:].any(axis=1) if time is None else seen[:, data.times.index(time)]
    present = np.unique(data.group_index[later & seen[:, 0]])
    if 0 < len(present) < len(data.groups):
        names = listing(data.groups[g] for g in present)
        return f"In the group{'s' * (len(present) > 1)} seen then ({names}) and at baseline, the"
    return "Over all groups, the" if len(present) > 1 else "The"


def _treatment(findings: Findings) -> str:
    test, fit, leads = (
        _tests(findings).get(questions.TREATMENT),
        findings.main_fit,
        primary_leads(findings),
    )
    if test is None:
        reason = findings.left_out.get("common_effects", "The notes say why.")
        if leads:
            return f"That model has no test of the treatment here. {reason}"
        return f"The treatment could not be tested in this analysis. {reason}"
    if np.isnan(test.pvalue):
        return f"There is no verdict on the treatment. {' '.join(test.notes)}"
    effects = fit.effects.query("term == 'treatment'")
    shown, finite = _at_primary(effects, findings), effects.dropna(subset="ci_low")
    found = test.pvalue < findings.options["alpha"]
    shown = shown if len(shown) <= (1 if leads or not found else 4) else shown[:0]
    sizes = [f"The effect{_place(row, fit)} is {interval(row)}." for row in shown.itertuples()]
    if len(finite) and not sizes:
        sizes = [
            f"The 95% intervals of the effects reach from {finite['ci_low'].min():+#.2g} to "
            f"{finite['ci_high'].max():+#.2g} logits."
        ]
    infinite = effects[np.isinf(effects["estimate"])].drop(shown.index, errors="ignore")
    if len(infinite):
        places = listing(
            (f"that{_place(row, fit)} ({row.estimate:+})" for row in infinite.itertuples()), 4
        )
        sizes.append(f"Some effects have no finite estimate: {places}. The notes say why.")
    over = f" over all {len(effects)} effects" * (len(effects) > 1)
    if found:
        cause = "The treatment is the cause only if it was assigned at random."
        if findings.options["randomized"]:
            cause = "Given random assignment, the treatment is the cause."
        start = f"Change depends on the treatment ({quote(test, over)})."
        return " ".join([start, *sizes, cause * (not leads)]).strip()
    doubts = _doubts(findings, "treatment")
    start = f"{doubts} that change depends on the treatment ({quote(test, over)})."
    return " ".join(
        [start, *sizes, "An effect inside an interval is not ruled out." * (not leads)]
    ).strip()


def items(findings: Findings) -> str:
    """A claim about single items must also hold where groups have baselines of their own."""
    alpha, baseline, parts = findings.options["alpha"], findings.baseline, []
    paper = {question: test for question, test in _tests(findings).items() if test.pvalue < alpha}
    found, where, model = paper, "", "the model item_effects"
    if len(findings.data.groups) > 1:
        again = findings.own_baseline_results.items()
        found = {questions.QUESTIONS[pair]: test for pair, test in again if test.pvalue < alpha}
        where, model = ", with baselines of the groups' own", "analysis.own_baselines"
    if baseline is not None and baseline.table is not None and baseline.pvalue < alpha:
        differing = listing(baseline.table["item"][baseline.table["differs"]])
        parts.append(
            f"At baseline the groups differ on {differing}, beyond their general level "
            f"({quote(baseline)}). The paper's model item_effects takes that for change, so read "
            f"single items from {model}."
        )
    if test := found.get(questions.ITEMS_DIFFER):
        parts.append(
            f"Items seem to differ in their change ({quote(test)}{where}), so read a common effect "
            "as an average over items. Persons who differ in their change can also produce this."
        )
    rows = primary_rows(findings)
    known = questions.TREATMENT in paper or (
        primary_leads(findings) and (rows["p_holm"] < alpha).any()
    )
    if (test := found.get(questions.TREATMENT_ANY_ITEM)) and not known:
        parts.append(
            f"Item by item, there is evidence of a treatment effect ({quote(test)}{where}); see "
            f"the effects of {model}."
        )
    if (test := found.get(questions.ANY_CHANGE)) and len(paper) == 1:
        parts.append(f"Item by item, there is evidence of change ({quote(test)}{where}).")
    tested = {questions.QUESTIONS[pair] for pair in findings.own_baseline_results}
    if lapsed := [f'"{question}"' for question in paper if question in tested - set(found)]:
        parts.append(
            f"The paper's test of {' and of '.join(lapsed)} is significant, but not once the "
            "groups have baselines of their own."
        )
    return " ".join(parts)


def disagreement(findings: Findings) -> str:
    alpha = findings.options["alpha"]
    split = {
        question: test
        for question, test in _tests(findings).items()
        if min(test.p_model, test.p_robust) < alpha <= max(test.p_model, test.p_robust)
        and not np.isnan(test.p_robust)
    }
    if not split:
        return ""
    cases = "; ".join(
        f'"{question}" (model-based {p_phrase(test.p_model)}, robust {p_phrase(test.p_robust)})'
        for question, test in split.items()
    )
    if all(test.p_model < test.p_robust for test in split.values()):
        advice = (
            "The model-based one is too small when people differ in how much they change, so trust "
            "the robust one."
        )
    else:
        advice = "Treat such a result as borderline."
    return f"The two kinds of p-value disagree on {cases}. {advice}"


def _place(effect: Any, fit: Fit) -> str:
    what = f" per unit of {effect.group}" if fit.data.doses else f" of group {effect.group}"
    if effect.time is not None:
        return f"{what} at {occasion(fit.data, effect.time)}"
    linear = getattr(core_of(fit).model.options, "treatment_shape", None) == "linear"
    return what + " per unit of time" * linear
