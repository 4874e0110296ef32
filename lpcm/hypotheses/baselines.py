"""Groups that differ on an item at baseline, which the paper's shared baseline takes for change."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from lpcm._errors import LpcmError
from lpcm._progress import stage
from lpcm.design.layout import Parameter, bracketed
from lpcm.fitting import Fit, HypothesisTest
from lpcm.fitting.conditional import ConditionalCore
from lpcm.fitting.estimates import core_of
from lpcm.fitting.estimation import estimate
from lpcm.fitting.extensions import FREED
from lpcm.fitting.model import Model
from lpcm.fitting.restrictions import holm
from lpcm.hypotheses import questions
from lpcm.hypotheses.comparison import compare
from lpcm.hypotheses.score_tests import ScoreTest, score_tests

Pair = tuple[str, str]


def baseline_test(core: ConditionalCore, alpha: float) -> HypothesisTest | None:
    """For each item, a score test that the groups answer it alike at baseline, given their score.

    One such item makes the rest look guilty, so the worst is freed and the others are tested again.
    None if there is nothing to compare.
    """
    data, options = core.data, core.model.options
    if len(data.groups) < 2 or len(data.items) < 2 or len(data.times) < 2 or options is None:
        return None
    scores = data.scores[:, :1].copy()
    first = replace(data, scores=scores, times=data.times[:1], doses={}, event_time=None)
    plain = replace(options, trend="none", treatment="none", time_values=None)
    found: dict[str, ScoreTest] = {}
    flagged: list[str] = []
    try:
        model = Model.of(first, plain)
        while True:
            fitted = estimate(own_levels(model, flagged), core.settings, drop_aliased=True)
            fitted.require_convergence()
            others = [item for item in data.items if item not in flagged]
            wider = own_levels(fitted.model, others)
            owner = np.array([p.item for p in wider.weights.parameters[fitted.n_params :]], object)
            blocks = [np.flatnonzero(owner == item) for item in others]
            found |= dict(zip(others, score_tests(fitted, wider, blocks), strict=True))
            p = {item: getattr(found[item], f"p_{core.inference}") for item in others}
            tested = [item for item in others if p[item] < alpha / len(data.items)]
            if not tested or 2 * (len(flagged) + 1) > len(data.items):
                break
            flagged.append(min(tested, key=lambda item: (p[item], -found[item].statistic)))
    except LpcmError:
        return None
    columns = ["item", "statistic", "df", "p_model", "p_robust"]
    table = pd.DataFrame([(item, *found[item][:4]) for item in data.items], columns=columns)
    table["p_holm"] = holm(table[f"p_{core.inference}"].to_numpy())
    table["differs"] = table["item"].isin(flagged)
    if table["p_holm"].isna().all():
        return None
    worst = table.loc[table["p_holm"].idxmin()]
    p_model, p_robust = (np.fmin.reduce(holm(table[p].to_numpy())) for p in columns[3:])
    name = f"Items at baseline, by group (worst item {worst['item']}, Holm-adjusted)"
    return HypothesisTest(
        name, worst.statistic, int(worst.df), p_model, p_robust, core.inference, (), table
    )


@stage("own baselines")
def own_baselines(
    fits: Mapping[str, Fit], results: Mapping[Pair, HypothesisTest], differ: bool, alpha: float
) -> tuple[Fit | None, dict[Pair, HypothesisTest]]:
    """Model 1 with an item level for each group, and in it each claim about single items again."""
    found = {pair: questions.QUESTIONS[pair] for pair, t in results.items() if t.pvalue < alpha}
    # What follows from another finding is not claimed.
    implied = [questions.ANY_CHANGE] * (len(found) > 1)
    implied += [questions.TREATMENT_ANY_ITEM] * (questions.TREATMENT in found.values())
    claims = [pair for pair, q in found.items() if q in questions.ON_ITEMS and q not in implied]
    largest = next((name for name in ("item_effects", "item_trend_only") if name in fits), None)
    if largest is None or len(fits[largest].data.groups) < 2 or not (claims or differ):
        return None, {}
    freed: dict[str, Fit] = {}
    again = {}
    try:
        for name in dict.fromkeys([largest, *(name for pair in claims for name in pair)]):
            core = core_of(fits[name])
            model = own_levels(core.model, list(core.data.items))
            freed[name] = Fit(estimate(model, core.settings, drop_aliased=True, near=core))
        for null, alternative in claims:
            again[null, alternative] = compare(freed[null], freed[alternative])
    except LpcmError:  # then no claim is made
        pass
    return freed.get(largest), again


def own_levels(model: Model, items: list[str]) -> Model:
    """Let each of these items be easier or harder in each group, at all visits alike."""
    data, (k, n_categories) = model.data, model.layout.used.shape
    model, group = model.split(data.group_index)
    steps = np.arange(n_categories) - model.exists.argmax(axis=1)[:, None]
    rows, columns, values, parameters = [], [], [], list[Parameter]()
    for i in map(data.items.index, items):
        h = np.flatnonzero(model.exists[i] & (steps[i] > 0))
        for g, label in list(enumerate(data.groups))[1:]:
            row = ((np.flatnonzero(group == g)[:, None] * k + i) * n_categories + h).ravel()
            rows.append(row)
            columns.append(np.full(len(row), len(parameters)))
            values.append(np.resize(steps[i, h], len(row)) * 1.0)
            name = bracketed("level", data.items[i], f"group={label}")
            parameters.append(Parameter(name, FREED, item=data.items[i]))
    if not parameters:
        return model
    entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
    matrix = sparse.csr_array(entries, (model.weights.offset.size, len(parameters)))
    return replace(model, weights=model.weights.extend(matrix, parameters))
