"""The findings of an analysis in plain words."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from lpcm._errors import listing
from lpcm._text import p_phrase, visit
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses import questions
from lpcm.hypotheses.findings import Findings

_KIND = {"robust": "robust", "model": "model-based"}


def conclusion(analysis: Findings) -> list[str]:
    """A paragraph each on change, the treatment, the items, and p-values that disagree."""
    if not analysis.results:
        return ["No test of change can be computed from these data. The notes say why."]
    alpha = analysis.options["alpha"]
    tests = {questions.QUESTIONS[pair]: test for pair, test in analysis.results.items()}
    paragraphs = [
        _change(tests.get(questions.CHANGE), analysis.fits.get("trend_only"), alpha),
        _treatment(tests.get(questions.TREATMENT), analysis, alpha),
        _items(tests, alpha),
        _disagreement(tests, alpha),
    ]
    return [text for text in paragraphs if text]


def _change(test: HypothesisTest | None, fit: Fit | None, alpha: float) -> str:
    if test is None or fit is None:
        return "Overall change cannot be tested with these data. The notes say why."
    if np.isnan(test.pvalue):
        return f"There is no verdict on overall change. {' '.join(test.notes)}"
    effects = fit.effects
    clearest = test.pvalue < alpha and len(effects) > 1 and effects["ci_low"].notna().any()
    shown = effects.loc[effects[f"p_{fit.inference}"].idxmin()] if clearest else effects.iloc[-1]
    when = "" if shown.time is None else f" to {visit(shown.time)}"
    if shown.time is None and getattr(core_of(fit).model.options, "trend_shape", None) == "linear":
        when = " per unit of time"
    size = f"{_whose(fit, shown.time)} change from baseline{when} is {_interval(shown)}"
    size += f", the clearest of {len(effects)} follow-ups." if clearest else "."
    if test.pvalue < alpha:
        return f"People changed ({_quote(test)}). {size}"
    return f"The data do not establish an overall change ({_quote(test)}), nor rule one out. {size}"


def _whose(fit: Fit, time: Hashable) -> str:
    """The start of a sentence on the pooled change, naming the groups if some were not seen."""
    data = fit.data
    visits = slice(1, None) if time is None else [data.times.index(time)]
    present = np.unique(data.group_index[(data.scores[:, visits] >= 0).any(axis=(1, 2))])
    if len(present) < len(data.groups):
        seen = listing(data.groups[g] for g in present)
        return f"In the {'group' if len(present) == 1 else 'groups'} seen then ({seen}), the"
    return "Over all groups, the" if len(data.groups) > 1 else "The"


def _treatment(test: HypothesisTest | None, analysis: Findings, alpha: float) -> str:
    fit = analysis.main_fit
    if test is None:
        if len(fit.data.groups) == 1 and not fit.data.doses:
            return ""
        reason = analysis.left_out.get("common_effects", "The notes say why.")
        return f"The treatment could not be tested in this analysis. {reason}"
    if np.isnan(test.pvalue):
        return f"There is no verdict on the treatment. {' '.join(test.notes)}"
    effects = fit.effects.query("term == 'treatment'")
    finite = effects.dropna(subset="ci_low")
    if len(effects) == 1:
        size = f"The effect{_place(effects.iloc[0], fit)} is {_interval(effects.iloc[0])}."
    elif len(finite) == 0:
        size = "No effect has an interval; the notes say why."
    elif test.pvalue < alpha:
        clearest = finite.loc[finite[f"p_{fit.inference}"].idxmin()]
        size = (
            f"The clearest of the {len(effects)} effects is that{_place(clearest, fit)}: "
            f"{_interval(clearest)}, not adjusted for being picked."
        )
    else:
        size = (
            f"The 95% intervals of the effects reach from {finite['ci_low'].min():+#.2g} to "
            f"{finite['ci_high'].max():+#.2g} logits."
        )
    if test.pvalue < alpha:
        return (
            f"Change depends on the treatment ({_quote(test)}). {size} The treatment is the cause "
            "only if it was assigned at random."
        )
    return (
        f"The data do not establish that change depends on the treatment ({_quote(test)}). {size} "
        "An effect inside an interval is not ruled out."
    )


def _items(tests: dict[str, HypothesisTest], alpha: float) -> str:
    found = {question: test for question, test in tests.items() if test.pvalue < alpha}
    parts = []
    if test := found.get(questions.ITEMS_DIFFER):
        parts.append(
            f"Items seem to differ in their change ({_quote(test)}), so read a common effect as an "
            "average over items. Persons who differ in their change can also produce this result."
        )
    if (test := found.get(questions.TREATMENT_ANY_ITEM)) and questions.TREATMENT not in found:
        parts.append(
            f"Item by item, there is evidence of a treatment effect ({_quote(test)}); see the "
            "effects of the model item_effects."
        )
    if (test := found.get(questions.ANY_CHANGE)) and len(found) == 1:
        parts.append(f"Item by item, there is evidence of change ({_quote(test)}).")
    return " ".join(parts)


def _disagreement(tests: dict[str, HypothesisTest], alpha: float) -> str:
    split = {
        question: test
        for question, test in tests.items()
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


def _quote(test: HypothesisTest) -> str:
    return f"{_KIND[test.inference]} {p_phrase(test.pvalue)}"


def _place(effect: Any, fit: Fit) -> str:
    what = f" per unit of {effect.group}" if fit.data.doses else f" of group {effect.group}"
    if effect.time is not None:
        return f"{what} at {visit(effect.time)}"
    linear = getattr(core_of(fit).model.options, "treatment_shape", None) == "linear"
    return what + " per unit of time" * linear


def _interval(effect: Any) -> str:
    if np.isnan(effect.ci_low):
        return f"{effect.estimate:+.3g} logits, with no interval (see the notes)"
    # Two decimals, or more where the unit makes the numbers small.
    digits = max(2, 1 - int(np.floor(np.log10(effect.ci_high - effect.ci_low))))
    estimate, low, high = (
        f"{x:+.{digits}f}" for x in (effect.estimate, effect.ci_low, effect.ci_high)
    )
    return f"{estimate} logits (95% interval {low} to {high})"
